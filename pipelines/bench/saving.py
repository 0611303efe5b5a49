"""Writes what a part prints to its page under `results`."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

RESULTS = Path(__file__).parent / "results"


class _Echo(io.StringIO):
    """Collects text, and passes it on to the terminal."""

    def __init__(self) -> None:
        super().__init__()
        self._terminal = sys.stdout

    def write(self, text: str) -> int:
        self._terminal.write(text)
        self._terminal.flush()
        return super().write(text)


@contextmanager
def page(part: str, command: str, machine: str) -> Iterator[None]:
    """A part that fails leaves its page as it was."""
    echo = _Echo()
    with redirect_stdout(echo):
        yield
    origin = f"Measured by `{command}`. With `--save` it writes this page. [The method](../README.md#method)."
    (RESULTS / f"{part}.md").write_text(f"# Benchmark `{part}`\n\n{origin}\n{machine}\n{echo.getvalue()}")
