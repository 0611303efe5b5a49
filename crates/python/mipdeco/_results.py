"""Results. Their attributes are the fields of the command's JSON; their arrays and tables come from memory
or the run folder. NumPy and PyArrow are imported on first use, which keeps the command's start short."""

from __future__ import annotations

import html
import json
import warnings
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar, cast

from . import _native
from ._scratch import Scratch, owner_of

if TYPE_CHECKING:
    import numpy as np
    import pyarrow as pa
    from numpy.typing import NDArray

    Floats = NDArray[np.float64]

Writer = Callable[[Path], object]
# A run folder, or what can write one.
Home = Path | _native.Solved | Writer
Status = Literal["optimal", "feasible", "infeasible", "unknown"]
Stop = Literal["time-limit", "node-limit", "interrupted", "precision"]


class Fields:
    """A JSON object's fields as attributes."""

    _shown: tuple[str, ...] = ()

    def __init__(self, text: str) -> None:
        self._json = text
        vars(self).update(json.loads(text))

    def to_dict(self) -> dict[str, Any]:
        """The fields that the command prints with `--json`."""
        fields: dict[str, Any] = json.loads(self._json)
        return fields

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({', '.join(f'{name}={getattr(self, name)!r}' for name in self._shown)})"
        )


_F = TypeVar("_F", bound=Fields)


def announced(result: _F) -> _F:
    """Warns the caller of a public function whose result an interrupt cut short."""
    if getattr(result, "stop", None) == "interrupted":
        warnings.warn("interrupted: this is the best schedule so far", RuntimeWarning, stacklevel=3)
    return result


def framed(page: str) -> str:
    """A whole HTML page, in a frame that keeps its styles and script from the notebook's."""
    style = "width: 100%; height: 48rem; border: 0; resize: vertical"
    source = html.escape(page).encode("ascii", "xmlcharrefreplace").decode()
    return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{source}"></iframe>'


class Stored(Fields):
    """A result that stands for a run folder, and can be passed wherever its path can."""

    def _write_folder(self) -> Path:
        scratch = Scratch()
        self._save(scratch.path)
        self._attach(scratch.path, scratch)
        return scratch.path

    # Without `out`, the folder is written when it is first asked for.
    folder: Path = cast(Path, cached_property(_write_folder))
    notes: list[str]
    _stage: str
    _solved: _native.Solved | None = None

    def __init__(self, text: str, home: Home) -> None:
        super().__init__(text)
        if isinstance(home, Path):
            self._attach(home.absolute(), owner_of(home))
        elif isinstance(home, _native.Solved):
            self._solved, self._save = home, cast(Writer, home.save)
        else:
            self._save = home

    def _attach(self, folder: Path, owner: Scratch | None) -> None:
        # A temporary folder lives as long as any result in it.
        self.folder, self._owner, self._ids = folder, owner, _native.stage_ids(folder)
        self._solved = None
        vars(self).pop("_save", None)

    def __fspath__(self) -> str:
        return str(self.folder)

    def __getstate__(self) -> dict[str, Any]:
        return {"folder": self.folder, **vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self._owner is not None:
            self.folder = self._owner.path

    def table(self, name: str) -> pa.Table:
        """A table of the run folder, named as its file is: `"relax/controls"`, `"presolve/hessian"`."""
        import pyarrow as pa

        stage, _, table = name.removesuffix(".parquet").rpartition("/")
        stage = stage or self._stage
        streams = self._solved.table(stage, table) if self._solved else None
        streams = streams or _native.table(self.folder, stage, table, self._ids.get(stage))
        return pa.concat_tables(pa.ipc.open_stream(stream).read_all() for stream in streams)


class StageResult(Stored):
    seconds: float


class Controlled(Stored):
    """A result with controls. From a folder they are read at once, before a later run can change them."""

    def _attach(self, folder: Path, owner: Scratch | None) -> None:
        super()._attach(folder, owner)
        getattr(self, "controls", None)

    @cached_property
    def controls(self) -> pa.Table:
        """`interval, t_start, t_end, location, w, v`, one row an interval and location."""
        if self.to_dict()["objective"] is None:
            raise AttributeError(f"there are no controls: the status is {self.to_dict()['status']}")
        return self.table("controls")

    def _by_interval(self, column: str) -> Floats:
        locations = self.controls["location"][-1].as_py()
        return _floats(self.controls, column).reshape(-1, locations)

    @property
    def w(self) -> Floats:
        """The activities, with a row an interval and a column a location."""
        return self._by_interval("w")

    @property
    def v(self) -> Floats:
        """The intensities, with a row an interval and a column a location."""
        return self._by_interval("v")

    @property
    def times(self) -> Floats:
        """Each interval's start, and the last one's end."""
        import numpy as np

        return np.append(self._by_interval("t_start")[:, 0], self._by_interval("t_end")[-1, 0])

    def _repr_html_(self) -> str | None:
        """The report's page. Jupyter shows plain text if the folder has since changed."""
        is_current = _native.stage_ids(self.folder).get(self._stage) == self._ids.get(self._stage)
        return framed(_native.page(self.folder)) if is_current else None


class Scheduled(Controlled):
    """A result whose controls are a schedule, and no relaxation."""

    @cached_property
    def timetable(self) -> pa.Table:
        """As `export` writes it: a row an interval, with its time, any date, and a column a location."""
        return self.table("timetable")

    @cached_property
    def events(self) -> pa.Table:
        """A row a change, with its time, any date, the location, and its new state and intensity."""
        return self.table("events")


class Simulated(Stored):
    @cached_property
    def snapshots(self) -> pa.Table:
        """`level, time`, any `node`, the coordinates, and `value`. A matrix model has `state` instead."""
        return self.table("evaluate/snapshots")

    @property
    def snapshot_times(self) -> Floats:
        import numpy as np

        return np.unique(_floats(self.snapshots, "time"))

    @property
    def temperature(self) -> Floats:
        """Indexed by snapshot and each axis of a grid, or by snapshot and a mesh's node or a state."""
        columns = self.snapshots.column_names
        axes = [] if "node" in columns else [axis for axis in "xyz" if axis in columns]
        shape = [len(self.snapshots[axis].unique()) for axis in ("level", *axes[:-1])]
        return _floats(self.snapshots, "value").reshape(*shape, -1)


class Verdict(Scheduled):
    status: Status
    stop: Stop | None
    objective: float | None
    lower_bound: float | None
    gap: float | None
    schedule: list[list[int]] | None
    names: list[str]
    conflict: list[str]
    _shown = ("status", "objective", "lower_bound", "gap")


class Result(Verdict, Simulated):
    """A whole run."""

    problem: str
    dates: list[str] | None
    units: dict[str, str | None]
    source: Literal["round", "search", "evaluate"]
    relaxation: float | None
    relaxation_is_local: bool
    presolve: str | None
    scheme: str | None
    schemes: list[dict[str, Any]]
    nodes: int | None
    simulated: float | None
    terms: dict[str, float] | None
    energy: dict[str, float] | None
    limits: list[dict[str, Any]]
    seconds: dict[str, float]
    skipped: list[str]

    def __init__(self, text: str, home: Home) -> None:
        self._stage = json.loads(text)["source"]
        super().__init__(text, home)

    @property
    def history(self) -> pa.Table:
        """The search's `seconds, nodes, incumbent, bound, gap`."""
        return self.table("search/history")


class Discretized(StageResult):
    problem: str
    states: int
    steps: int
    intervals: int
    locations: int
    dates: list[str] | None
    units: dict[str, str | None]
    _stage = "discretize"
    _shown = ("problem", "states", "steps", "intervals", "locations")


class Presolved(StageResult):
    """The objective as `constant + 2 * linear @ v + v @ hessian @ v`, for a flattened `v`."""

    path: str
    variables: int
    constant: float | None
    _stage = "presolve"
    _shown = ("path", "variables")

    @property
    def linear(self) -> Floats:
        return _floats(self.table("linear"), "linear")

    @property
    def hessian(self) -> Floats:
        import numpy as np

        entries, matrix = self.table("hessian"), np.empty((self.variables, self.variables))
        rows, columns = (entries[index].to_numpy() - 1 for index in ("row", "column"))
        matrix[rows, columns] = matrix[columns, rows] = entries["value"].to_numpy()
        return matrix


class Relaxed(StageResult, Controlled):
    status: Literal["infeasible"] | None
    objective: float | None
    lower_bound: float | None
    is_local: bool
    iterations: int
    converged: bool
    stop: Stop | None
    _stage = "relax"
    _shown = ("objective", "lower_bound", "converged")


class Rounded(StageResult, Verdict):
    scheme: str | None
    schemes: list[dict[str, Any]]
    _stage = "round"


class Searched(StageResult, Verdict):
    nodes: int
    _stage = "search"


class Evaluated(StageResult, Scheduled, Simulated):
    objective: float
    terms: dict[str, float]
    energy: dict[str, float] | None
    limits: list[dict[str, Any]]
    feasible: bool
    violations: list[dict[str, Any]]
    intervals: int | None
    source: str
    _stage = "evaluate"
    _shown = ("objective", "feasible", "source")


def _floats(table: pa.Table, column: str) -> Floats:
    values: Floats = table[column].to_numpy().copy()
    return values
