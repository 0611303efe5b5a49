"""Problems as dicts. Their arrays pass as Arrow tables in the place of files, and get the same checks."""

import os
from collections.abc import Mapping
from typing import Any

from . import _native
from ._errors import refusal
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
    tables: dict[str, bytes] = {}

    def replace(key: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {str(name): replace(f"{key}.{name}", it) for name, it in value.items() if it is not None}
        if isinstance(value, list | tuple):
            return [replace(f"{key}.{number}", item) for number, item in enumerate(value, 1)]
        dimensions = 0 if key in _PAIRS else getattr(value, "ndim", 0)
        if is_table(value) and key not in _PAIRS:
            table = value
        elif "system" in problem and key.startswith(("system.", "objective.")) and dimensions > 0:
            table = _matrix(key, value)
        elif dimensions > 1:
            table = _field(key, value, problem.get("heat"))
        else:
            return plain(key, value)
        tables[name := f"problem: {key}"] = stream(table)
        return {"file": name}

    sections = {str(name): replace(str(name), it) for name, it in problem.items() if it is not None}
    return _native.Problem.from_dict(sections, tables)


def is_table(value: Any) -> bool:
    """Whether this is a data frame or an Arrow table."""
    return hasattr(value, "__arrow_c_stream__") and hasattr(value, "columns")


def stream(table: Any) -> bytes:
    """A table as one batch in Arrow's streaming format."""
    import pyarrow as pa

    sink, whole = pa.BufferOutputStream(), pa.table(table).combine_chunks()
    with pa.ipc.new_stream(sink, whole.schema) as writer:
        writer.write_table(whole)
    return bytes(sink.getvalue())


def _field(key: str, array: Any, heat: Any) -> dict[str, Any]:
    """`array[i, j]` is the value at `(x[i], y[j])`, on an even grid from edge to edge."""
    import numpy as np

    values = real_array(key, array)
    try:
        width, height = map(float, heat["size"])
        nodes = tuple(int(cells) + 1 for cells in heat["cells"])
    except (KeyError, TypeError, ValueError):
        raise refusal(key, "an array needs heat.size and heat.cells", "give each as two numbers") from None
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


def _matrix(key: str, matrix: Any) -> Any:
    """Its entries that are not zero. A vector is one column."""
    import pyarrow as pa

    if hasattr(matrix, "tocoo"):
        matrix = matrix.reshape(matrix.shape[0], -1).tocsr().tocoo()
        entries, values = matrix.nonzero(), matrix.data[matrix.data != 0]
        values = real_array(key, values) if len(values) else pa.array([], pa.float64())
    else:
        matrix = real_array(key, matrix).reshape(len(matrix), -1)
        values = matrix[entries := matrix.nonzero()]
    row, column = (indices.astype("int64") + 1 for indices in entries)
    shape = {"rows": str(matrix.shape[0]), "columns": str(matrix.shape[1])}
    return pa.table({"row": row, "column": column, "value": values}, metadata=shape)
