"""Rounding schemes of the user's own, for sweeps."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ._errors import refusal
from ._results import Fields

if TYPE_CHECKING:
    from ._results import Floats


class RelaxedControls(Fields):
    """What a scheme rounds. `shares` and `intensities` have a row an interval and a column a location."""

    shares: Floats
    intensities: Floats
    times: Floats
    min_active: int
    max_active: int
    _shown = ("shares", "min_active", "max_active")

    def __init__(self, text: str) -> None:
        import numpy as np

        super().__init__(text)
        vars(self).update({key: np.array(vars(self)[key]) for key in ("shares", "intensities", "times")})


OwnScheme = Callable[[RelaxedControls], Any]
NativeSchemes = dict[str, Callable[[str], list[list[bool]]]]


@dataclass(frozen=True)
class _Adapter:
    """A user's function, as the library calls it. What it raises becomes the error of its case."""

    function: OwnScheme

    def __call__(self, text: str) -> list[list[bool]]:
        import numpy as np

        relaxed = RelaxedControls(text)
        shape = relaxed.shares.shape
        on = np.asarray(self.function(relaxed))
        if on.shape != shape:
            raise ValueError(f"its result has the shape {on.shape}, and the shares have {shape}")
        if not np.isin(on, (0, 1)).all():
            raise ValueError("its result has other values than 0 and 1")
        flags: list[list[bool]] = on.astype(bool).tolist()
        return flags


def checked(schemes: Mapping[str, OwnScheme] | None) -> dict[str, OwnScheme]:
    given = {} if schemes is None else schemes
    if not isinstance(given, Mapping) or not all(
        isinstance(k, str) and callable(f) for k, f in given.items()
    ):
        raise refusal("schemes", "these are no functions by name", 'write {"mine": function}')
    return dict(given)


def adapted(schemes: Mapping[str, OwnScheme]) -> NativeSchemes:
    return {name: _Adapter(function) for name, function in schemes.items()}
