"""Control in closed loop."""

from __future__ import annotations

import operator
from collections.abc import Mapping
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


class ControllerSettings(Limit, total=False):
    """The gap and the limits apply to each step."""

    gap: float
    node_limit: int | None
    terminal_weight: float
    observer_gain: float


class Decision(Fields):
    """What to apply now, and the plan that it begins. The status and the gap are those of the window."""

    interval: int
    time: float
    on: NDArray[np.bool_]
    intensities: Floats
    plan: Floats
    schedule: list[list[int]]
    status: Status
    stop: Stop | None
    objective: float
    lower_bound: float | None
    gap: float | None
    feasible: bool
    violations: list[dict[str, Any]]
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
        state: ArrayLike | None = None,
        *,
        outputs: ArrayLike | None = None,
        source: ArrayLike | None = None,
        target: ArrayLike | None = None,
        price: ArrayLike | None = None,
        limits: Mapping[str, Mapping[str, ArrayLike]] | None = None,
    ) -> Decision:
        """Decides the next interval, from the measured `state`, from measured `outputs`, or from neither.

        The others are forecasts: one number, one for each coming interval, or a row for each. The last holds
        from then on. `limits` is like `{"comfort": {"min": 20}}`. An error leaves the controller as it was.
        """
        if state is not None and outputs is not None:
            raise refusal("outputs", "there is also a state", "give one of the two")
        key, measured = ("state", state) if outputs is None else ("outputs", outputs)
        forecast: dict[str, Any] = {"source": _rows("source", source), "target": _rows("target", target)}
        if price is not None:
            forecast["price"] = _vector("price", price)
        if limits is not None:
            forecast["limits"] = _bounds(limits)
        values = None if measured is None else _vector(key, measured, most_axes=3)
        return announced(Decision(self._native.step(values, outputs is not None, to_json(forecast))))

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
    **settings: Unpack[ControllerSettings],
) -> ClosedLoop:
    """Runs a controller over the problem's horizon, on the model itself or on a second problem as the plant.

    With `observe`, it measures only the plant's outputs. Without `out`, the run folder is temporary.
    """
    scratch = Scratch() if out is None else None
    folder = scratch.path if scratch else Path(out or "")
    other = None if plant is None else load(plant)
    text = _native.control(load(problem), _count(look_ahead), other, observe, folder, to_json(settings))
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
