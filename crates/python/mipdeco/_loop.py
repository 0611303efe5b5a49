"""Control in closed loop."""

from __future__ import annotations

import math
import operator
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from . import _native
from ._errors import refusal
from ._problem import Problem, load
from ._results import Fields, Result, Status, Stop, announced
from ._scratch import Scratch
from ._settings import Limit, StrPath, to_json
from ._tables import real_array

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

    from ._results import Floats

    Readings = ArrayLike | Sequence[float | None]


class ControllerSettings(Limit, total=False):
    """The gap and the limits apply to each step."""

    gap: float
    node_limit: int | None
    terminal_weight: float
    observer_gain: float
    sensor_noise: float | Sequence[float]
    model_drift: float | Sequence[float]
    min_reading: float | Sequence[float]
    max_reading: float | Sequence[float]


class Decision(Fields):
    """What to apply now, and the plan that it begins. The status and the gap are those of the window."""

    interval: int
    time: float
    on: NDArray[np.bool_]
    intensities: Floats
    plan: Floats
    schedule: list[list[int]]
    names: list[str]
    status: Status
    stop: Stop | None
    objective: float
    lower_bound: float | None
    gap: float | None
    feasible: bool
    violations: list[dict[str, Any]]
    missing: list[str]
    nodes: int
    seconds: float
    notes: list[str]
    _shown = ("interval", "intensities", "status", "gap")

    def __init__(self, text: str) -> None:
        import numpy as np

        super().__init__(text)
        vars(self).update({key: np.array(vars(self)[key]) for key in ("on", "intensities", "plan")})


class Controller:
    """Decides one interval of a problem after another, each from a plan for the next `look_ahead`."""

    def __init__(self, problem: Problem, look_ahead: int, **settings: Unpack[ControllerSettings]) -> None:
        self._native = _native.Controller(load(problem), _count(look_ahead), to_json(settings))

    def step(
        self,
        state: Readings | None = None,
        *,
        outputs: Readings | Mapping[str, float | None] | None = None,
        source: ArrayLike | None = None,
        target: ArrayLike | None = None,
        price: ArrayLike | None = None,
        limits: Mapping[str, Mapping[str, ArrayLike]] | None = None,
        max_power: ArrayLike | None = None,
        groups: Mapping[str, Mapping[str, ArrayLike]] | None = None,
        series: Mapping[str, ArrayLike] | None = None,
    ) -> Decision:
        """Decides the next interval, from the measured `state`, from measured `outputs`, or from neither.

        `outputs` is a list, or a dict by name. A reading that is None, NaN, masked or absent is missing.

        The others are forecasts: one number, one for each coming interval, or a row for each. The last holds
        from then on. `limits` is like `{"comfort": {"min": 20}}`, `groups` like `{"hall": {"max_power": 2}}`,
        and `series` like `{"outdoor": [3, 2.5]}`. An error leaves the controller as it was.
        """
        if state is not None and outputs is not None:
            raise refusal("outputs", "there is also a state", "give one of the two")
        forecast = {
            "source": _rows("source", source),
            "target": _rows("target", target),
            "price": None if price is None else _vector("price", price),
            "limits": None if limits is None else _bounds(limits),
            "max_power": None if max_power is None else _vector("max_power", max_power),
            "groups": None if groups is None else _supplies(groups),
            "series": None if series is None else _series(series),
        }
        states = None if state is None else _readings("state", state)
        readings = None if outputs is None else _outputs(outputs, self.output_names)
        return announced(Decision(self._native.step(states, readings, to_json(forecast))))

    def applied(self, intensities: ArrayLike, on: ArrayLike | None = None) -> None:
        """Says what the plant really got in the interval that was decided last, if not the decision."""
        flags = None if on is None else [flag != 0 for flag in _vector("on", on)]
        self._native.applied(_vector("intensities", intensities), flags)

    def update(self, problem: Problem) -> None:
        """Goes on with new series, fields or rules, or a longer horizon. Time counts from the same start."""
        self._native.update(load(problem))

    def save(self) -> str:
        """All that it remembers, as JSON text."""
        return self._native.save()

    def restore(self, saved: str) -> None:
        """Goes on from where a controller of this problem was saved."""
        self._native.restore(saved)

    @property
    def remaining(self) -> int:
        """The intervals that are still to be decided."""
        return self._native.remaining()

    @property
    def state(self) -> Floats:
        """The state that the last plan started from."""
        return _array("state", self._native.state())

    @property
    def interval(self) -> int:
        """The interval that is decided next, counted from 1."""
        return self._native.interval()

    @property
    def output_names(self) -> list[str]:
        """In the order of `outputs`. Empty if they only have numbers."""
        return self._native.output_names()

    @property
    def notes(self) -> list[str]:
        return self._native.notes()


class ClosedLoop(Result):
    """A whole loop. `table("steps")` has each step's time and gap."""

    look_ahead: int
    steps: dict[str, Any]
    feasible: bool
    violations: list[dict[str, Any]]


def control(
    problem: Problem,
    look_ahead: int,
    out: StrPath | None = None,
    *,
    plant: Problem | None = None,
    observe: bool = False,
    noise: float = 0,
    seed: int = 0,
    **settings: Unpack[ControllerSettings],
) -> ClosedLoop:
    """Runs a controller over the problem's horizon, on the model itself or on a second problem as the plant.

    With `observe`, it measures only the plant's outputs, to which it adds Gaussian `noise` of that standard
    deviation. Without `out`, the run folder is temporary.
    """
    scratch = Scratch() if out is None else None
    folder = scratch.path if scratch else Path(out or "")
    other = None if plant is None else load(plant)
    sensors = to_json({"observe": bool(observe), "noise": noise, "seed": seed})
    text = _native.control(load(problem), _count(look_ahead), other, sensors, folder, to_json(settings))
    return announced(ClosedLoop(text, folder))


def _count(look_ahead: int) -> int:
    if not hasattr(look_ahead, "__index__") or not 0 < operator.index(look_ahead) < 2**63:
        raise refusal(f"look_ahead = {look_ahead!r}", "this is no count of intervals", "give 1 or more")
    return operator.index(look_ahead)


def _array(key: str, given: ArrayLike, most_axes: int = 2) -> Floats:
    import numpy as np

    values: Floats = real_array(key, np.atleast_1d(given) if np.isscalar(given) else given, most_axes)
    return values


def _vector(key: str, given: ArrayLike, most_axes: int = 1) -> list[float]:
    values: list[float] = _array(key, given, most_axes).ravel().tolist()
    return values


def _readings(key: str, given: Any) -> list[float]:
    return _vector(key, _with_nan(given), most_axes=3)


def _with_nan(given: Any) -> Any:
    """With NaN for each way to say that a value is missing."""
    import numpy as np

    if given is None or given is np.ma.masked or type(given).__name__ == "NAType":
        return math.nan
    if isinstance(given, list | tuple):
        return [_with_nan(item) for item in given]
    if isinstance(given, np.ma.MaskedArray) or getattr(given, "dtype", None) == np.dtype(object):
        return _with_nan(given.tolist())
    return given


def _outputs(given: Any, names: list[str]) -> list[float] | dict[str, float]:
    """A pandas Series counts by name if any of its labels is an output's."""
    is_labelled = hasattr(given, "iloc") and given.ndim == 1 and any(label in names for label in given.index)
    if not (isinstance(given, Mapping) or is_labelled):
        return _readings("outputs", given)
    readings = {str(name): _readings(f"outputs.{name}", value) for name, value in given.items()}
    for name, values in readings.items():
        if len(values) != 1:
            raise refusal(f"outputs.{name}", f"there are {len(values)} values", "give one reading")
    return {name: values[0] for name, values in readings.items()}


def _series(series: Mapping[str, ArrayLike]) -> dict[str, list[float]]:
    """An empty list withdraws a forecast."""
    if not isinstance(series, Mapping):
        raise refusal("series", "these are no values by name", 'write {"outdoor": [3, 2.5]}')
    return {
        name: [] if isinstance(it, list) and not it else _vector(f"series.{name}", it)
        for name, it in series.items()
    }


def _supplies(groups: Mapping[str, Mapping[str, ArrayLike]]) -> dict[str, Any]:
    if not isinstance(groups, Mapping) or not all(isinstance(it, Mapping) for it in groups.values()):
        raise refusal("groups", "these are no supplies by name", 'write {"hall": {"max_power": 2}}')
    return {
        name: {key: _vector(f"groups.{name}.{key}", it) for key, it in own.items()}
        for name, own in groups.items()
    }


def _rows(key: str, given: ArrayLike | None) -> Floats | None:
    if given is None:
        return None
    values = _array(key, given)
    return values.reshape(len(values), -1)


def _bounds(limits: Mapping[str, Mapping[str, ArrayLike]]) -> dict[str, Any]:
    if not isinstance(limits, Mapping) or not all(isinstance(it, Mapping) for it in limits.values()):
        raise refusal("limits", "these are no bounds by name", 'write {"comfort": {"min": 20}}')
    return {
        name: {side: _rows(f"limits.{name}.{side}", it) for side, it in own.items()}
        for name, own in limits.items()
    }
