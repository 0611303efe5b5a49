"""The types of the keyword arguments. Their defaults and checks are the library's: see `defaults`."""

import json
import math
import os
import sys
from collections.abc import Mapping
from typing import Any, Literal, TypedDict

from . import _native
from ._errors import refusal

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
    start: StrPath | None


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
    if hasattr(value, "tolist"):
        return plain(place, value.tolist())
    if isinstance(value, int | float):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(f"{place}.{key}", item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [plain(place, item) for item in value]
    raise refusal(place, f"a {type(value).__name__} cannot stand here", "give a number, text, list or array")


def to_json(settings: Mapping[str, Any]) -> str:
    def finite(key: str, value: Any) -> Any:
        if isinstance(value, list):
            return [finite(key, item) for item in value]
        if isinstance(value, float) and math.isnan(value):
            raise refusal(f"{key} = nan", "this is not a number", "give a number")
        # JSON has no infinity, and as a limit the largest number means the same.
        return sys.float_info.max if value == math.inf else value

    given = {key: plain(key, value) for key, value in settings.items() if value is not None}
    return json.dumps({key: finite(key, value) for key, value in given.items()})
