"""Problems as dicts. Their arrays are written as the files that a problem file would name, so that the one
reader checks them."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from . import _native
from ._errors import refusal
from ._scratch import temporary_folder
from ._settings import StrPath, plain

Problem = StrPath | Mapping[str, Any]

# The keys whose values are lists of pairs. Any other two-dimensional array of a heat problem is a field.
_PAIRS = ("actuators.locations", "schedule.forbidden_moves")


def load(problem: Problem) -> _native.Problem:
    if isinstance(problem, str | os.PathLike):
        return _native.Problem.load(problem)
    if not isinstance(problem, Mapping):
        raise refusal(
            "problem", f"this is a {type(problem).__name__}", "give a path, an instance name or a dict"
        )
    import tomli_w

    with temporary_folder() as folder:
        files = _Files(problem, folder)
        sections = {str(name): files.replace(str(name), it) for name, it in problem.items() if it is not None}
        return _native.Problem.from_toml(tomli_w.dumps(sections))


def is_table(value: Any) -> bool:
    """Whether this is a data frame or an Arrow table."""
    return hasattr(value, "__arrow_c_stream__") and hasattr(value, "columns")


def write_table(table: Any, path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    pq.write_table(pa.table(table), path)


class _Files:
    """Replaces a problem's arrays by files in a folder."""

    def __init__(self, problem: Mapping[str, Any], folder: Path) -> None:
        self._problem = problem
        self._folder = folder

    def replace(self, key: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {
                str(name): self.replace(f"{key}.{name}", it) for name, it in value.items() if it is not None
            }
        if isinstance(value, list | tuple):
            return [self.replace(f"{key}.{number}", item) for number, item in enumerate(value, 1)]
        dimensions = getattr(value, "ndim", 0)
        if key in _PAIRS:
            return plain(key, value)
        if is_table(value):
            write_table(value, path := self._path(key, "parquet"))
        elif "system" in self._problem and key.startswith(("system.", "objective.")) and dimensions > 0:
            _write_matrix(key, value, path := self._path(key, "mtx"))
        elif dimensions > 1:
            write_table(self._field(key, value), path := self._path(key, "parquet"))
        else:
            return plain(key, value)
        return {"file": str(path)}

    def _path(self, key: str, extension: str) -> Path:
        name = "".join(letter if letter.isalnum() else "-" for letter in key)
        return self._folder / f"{name}.{extension}"

    def _field(self, key: str, array: Any) -> dict[str, Any]:
        """`array[i, j]` is the value at `(x[i], y[j])`, on an even grid from edge to edge."""
        import numpy as np

        values = real_array(key, array)
        try:
            heat = self._problem["heat"]
            width, height = map(float, heat["size"])
            nodes = tuple(int(cells) + 1 for cells in heat["cells"])
        except (KeyError, TypeError, ValueError):
            raise refusal(
                key, "an array needs heat.size and heat.cells", "give each as two numbers"
            ) from None
        if values.shape != nodes and values.shape == nodes[::-1]:
            fault = f"the array has the shape {values.shape}, and the plate has {nodes} nodes along x and y"
            raise refusal(key, fault, 'transpose it, or make it with meshgrid(x, y, indexing="ij")')
        along = np.linspace(0, width, values.shape[0]), np.linspace(0, height, values.shape[1])
        x, y = np.meshgrid(*along, indexing="ij")
        return {"x": x.ravel(), "y": y.ravel(), "value": values.ravel()}


def real_array(key: str, array: Any) -> Any:
    import numpy as np

    values = np.asarray(array)
    if values.dtype.kind not in "biuf" or values.ndim not in (1, 2) or values.size == 0:
        fault = f"the array has the type {values.dtype} and the shape {values.shape}"
        raise refusal(key, fault, "give real numbers in one or two dimensions")
    return values.astype(float)


def _write_matrix(key: str, matrix: Any, path: Path) -> None:
    import numpy as np

    if hasattr(matrix, "tocoo"):
        import scipy.io

        scipy.io.mmwrite(path, matrix.tocsr().tocoo() * 1.0, precision=17, symmetry="general")
    else:
        values = real_array(key, matrix)
        header = f"%%MatrixMarket matrix array real general\n{len(values)} {values.size // len(values)}"
        np.savetxt(path, values.ravel(order="F"), fmt="%.17g", header=header, comments="")
