from pathlib import Path

import nbformat
from nbclient import NotebookClient


def test_the_notebook_runs_and_reaches_the_thesis_values(tmp_path):
    notebook = nbformat.read(Path(__file__).parents[2] / "pipelines/stages.ipynb", as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 6
    assert any("on 256: 8400.558" in output.get("text", "") for output in outputs)
    assert "<iframe" in outputs[-1]["data"]["text/html"]
