"""Problems as dicts. Their arrays pass as Arrow tables in the place of files, and get the same checks."""

import os
from collections.abc import Mapping
from typing import Any

from . import _native
from ._errors import refusal
from ._settings import StrPath, plain
from ._tables import is_table, of_arrays, of_matrix, real_array, stream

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
        is_file = key.endswith(".file")
        if is_table(value) and key not in _PAIRS:
            table = value
        elif hasattr(value, "to_frame") and (is_file or _has_times(value)):
            table = value.to_frame("value") if getattr(value, "name", "") is None else value.to_frame()
        elif dimensions > 0 and (
            is_file or ("system" in problem and key.startswith(("system.", "objective.", "limits.")))
        ):
            table = of_matrix(key, value)
        elif dimensions > 1:
            table = _field(key, value, problem.get("heat"))
        else:
            return plain(key, value)
        tables[name := f"problem: {key}"] = stream(table)
        return name if is_file else {"file": name}

    sections = {str(name): replace(str(name), it) for name, it in problem.items() if it is not None}
    _name_zone(problem.get("time"), sections.get("time"))
    return _native.Problem.from_dict(sections, tables)


def _has_times(series: Any) -> bool:
    return getattr(getattr(getattr(series, "index", None), "dtype", None), "kind", "") in ("m", "M")


def _name_zone(given: Any, written: Any) -> None:
    """A start's text has only its offset, but the zone that it came with knows when the clocks change."""
    zone = getattr(given.get("start"), "tzinfo", None) if isinstance(given, Mapping) else None
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        written.setdefault("zone", name)


def _field(key: str, array: Any, heat: Any) -> Any:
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
    return of_arrays({"x": x.ravel(), "y": y.ravel(), "value": values.ravel()})
