"""Problems as dicts. Their arrays pass as Arrow tables in the place of files, and get the same checks."""

import datetime
import os
from collections.abc import Mapping, Sized
from typing import Any

from . import _native
from ._errors import refusal
from ._settings import StrPath, plain
from ._tables import is_table, of_arrays, of_matrix, real_array, stream

Problem = StrPath | Mapping[str, Any]

# The keys whose values are lists of pairs. Any other array with several axes in a heat problem is a field.
_PAIRS = ("actuators.locations", "schedule.forbidden_moves")
# The names of keys whose tables are always over time, so that a series' index can only be the time.
_OVER_TIME = ("price", "max_power", "state_weight")
_FIELDS = (
    "initial",
    "source",
    "diffusivity",
    "conductivity",
    "heat_capacity",
    "shape",
    "region",
    "final_target",
    "state_target",
)


def load(problem: Problem) -> _native.Problem:
    if isinstance(problem, str | os.PathLike):
        return _native.Problem.load(problem)
    if not isinstance(problem, Mapping):
        raise refusal(
            "problem", f"this is a {type(problem).__name__}", "give a path, an instance name or a dict"
        )
    tables: dict[str, bytes] = {}
    # A frame that several keys read is one file, and gets one note. It is kept, so that its id stays its own.
    names: dict[int, tuple[str, Any]] = {}

    def replace(key: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {str(name): replace(f"{key}.{name}", it) for name, it in value.items() if it is not None}
        if isinstance(value, list | tuple):
            return [replace(f"{key}.{number}", item) for number, item in enumerate(value, 1)]
        if isinstance(value, datetime.timedelta) and key.endswith((".max_gap", ".repeat")):
            return f"{value.total_seconds()} s"
        if str(_index_type(value)).startswith("period"):
            value = value.to_timestamp()
        dimensions = 0 if key in _PAIRS else getattr(value, "ndim", 0)
        is_file = key.endswith(".file")
        if is_table(value) and key not in _PAIRS:
            table = value
        elif hasattr(value, "to_frame") and (is_file or _has_times(value) or key.endswith(_OVER_TIME)):
            table = value.to_frame("value") if getattr(value, "name", "") is None else value.to_frame()
        elif dimensions > 0 and (
            is_file or ("system" in problem and key.startswith(("system.", "objective.", "limits.")))
        ):
            table = of_matrix(key, value)
        elif dimensions > 1 or (dimensions == 1 and _lies_along_a_rod(key, problem)):
            table = _field(key, value, problem.get("heat"))
        else:
            return plain(key, value)
        name = f"problem: {key}"
        if table is value:
            name, _ = names.setdefault(id(value), (name, value))
        if name not in tables:
            tables[name] = stream(table)
        return name if is_file else {"file": name}

    sections = {str(name): replace(str(name), it) for name, it in problem.items() if it is not None}
    _name_zone(problem.get("time"), sections.get("time"))
    return _native.Problem.from_dict(sections, tables)


def _index_type(frame: Any) -> Any:
    return getattr(getattr(frame, "index", None), "dtype", None)


def _has_times(series: Any) -> bool:
    return getattr(_index_type(series), "kind", "") in ("m", "M")


def _name_zone(given: Any, written: Any) -> None:
    """A start's text has only its offset, but the zone that it came with knows when the clocks change."""
    zone = getattr(given.get("start"), "tzinfo", None) if isinstance(given, Mapping) else None
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        written.setdefault("zone", name)


def _lies_along_a_rod(key: str, problem: Mapping[str, Any]) -> bool:
    """Whether a plain array is a field, and not a list of numbers."""
    heat, section, name = problem.get("heat"), key.partition(".")[0], key.rpartition(".")[2]
    size = heat.get("size") if isinstance(heat, Mapping) else None
    objective = problem.get("objective")
    is_for_probes = section == "objective" and isinstance(objective, Mapping) and "outputs" in objective
    is_field = name in _FIELDS or (section == "limits" and name in ("min", "max"))
    return isinstance(size, Sized) and len(size) == 1 and is_field and not is_for_probes


def _field(key: str, array: Any, heat: Any) -> Any:
    """`array[i, j]` is the value at `(x[i], y[j])`, on an even grid from edge to edge, with any axes."""
    import numpy as np

    values = real_array(key, array, most_axes=3)
    try:
        size = [float(length) for length in heat["size"]]
        nodes = tuple(int(cells) + 1 for cells in heat["cells"])
    except (KeyError, TypeError, ValueError):
        remedy = "give each as a list of numbers; on a mesh, pass a table with coordinates"
        raise refusal(key, "an array needs heat.size and heat.cells", remedy) from None
    if values.ndim != len(size):
        fault = f"the array has {values.ndim} axes, and the body has {len(size)}"
        raise refusal(key, fault, "give it one axis for each entry of heat.size")
    if values.shape != nodes and sorted(values.shape) == sorted(nodes):
        axes = " and ".join("xyz"[: len(size)])
        fault = f"the array has the shape {values.shape}, and the body has {nodes} nodes along {axes}"
        raise refusal(key, fault, 'transpose it, or make it with meshgrid(x, y, indexing="ij")')
    along = (np.linspace(0, length, count) for length, count in zip(size, values.shape, strict=True))
    coordinates = zip("xyz", np.meshgrid(*along, indexing="ij"), strict=False)
    return of_arrays({**{axis: at.ravel() for axis, at in coordinates}, "value": values.ravel()})
