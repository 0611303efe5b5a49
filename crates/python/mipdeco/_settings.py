"""The types of the keyword arguments. Their defaults and checks are the library's: see `defaults`."""

import datetime
import json
import math
import os
import sys
from collections.abc import Mapping
from typing import Any, Literal, TypedDict

from . import _native
from ._errors import refusal
from ._tables import refuse_masked

StrPath = str | os.PathLike[str]
Scheme = Literal["maximum", "sum-up", "max-sum-up", "cia", "best"]


class Threads(TypedDict, total=False):
    threads: int | None


class Limit(Threads, total=False):
    time_limit: float


class PresolveSettings(Threads, total=False):
    presolve: Literal["auto", "convolution", "simple", "none"]


class RoundSettings(Limit, total=False):
    scheme: Scheme
    resolve: bool
    spatial: bool
    sigma1: float
    sigma2: float
    weighted: bool
    local_branching: int | None


class SearchSettings(Limit, total=False):
    gap: float
    node_limit: int | None
    start: Any  # a file, a data frame, arrays, or a result with a schedule


class EvaluateSettings(Threads, total=False):
    snapshots: int


class Settings(PresolveSettings, RoundSettings, SearchSettings, EvaluateSettings, total=False):
    search: bool


def defaults() -> Settings:
    """The default of every setting."""
    settings: Settings = json.loads(_native.defaults())
    return settings


def plain(place: str, value: Any) -> Any:
    """A value in the types that JSON and TOML have. `None` in a dict means that its key is left out."""
    if isinstance(value, str | bool):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, datetime.timedelta) and place.endswith("unit"):
        return value.total_seconds()
    if getattr(getattr(value, "dtype", None), "kind", "") in ("m", "M") and hasattr(value, "astype"):
        # In nanoseconds, NumPy would give a bare count.
        return plain(place, value.astype(f"{value.dtype.kind}8[us]").tolist())
    if hasattr(value, "tolist"):
        refuse_masked(place, value)
        return plain(place, value.tolist())
    if isinstance(value, int | float):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(f"{place}.{key}", item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [plain(place, item) for item in value]
    raise refusal(place, f"a {type(value).__name__} cannot stand here", "give a number, text, list or array")


def _for_json(key: str, value: Any) -> Any:
    if isinstance(value, list):
        return [_for_json(key, item) for item in value]
    if isinstance(value, dict):
        return {name: _for_json(key, item) for name, item in value.items()}
    if not isinstance(value, float):
        return value
    if math.isnan(value):
        raise refusal(f"{key} = nan", "this is not a number", "give a number")
    if math.isinf(value):
        # JSON has no infinity, and as a limit the largest number means the same.
        return math.copysign(sys.float_info.max, value)
    # A count may be written as 1e6.
    return int(value) if value.is_integer() and abs(value) < 2**63 else value


def to_json(settings: Mapping[str, Any]) -> str:
    given = {key: value for key, value in settings.items() if value is not None}
    return json.dumps({key: _for_json(key, plain(key, value)) for key, value in given.items()})
