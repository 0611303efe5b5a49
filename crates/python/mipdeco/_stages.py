"""A whole run, and each stage alone."""

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, Unpack

from . import _native
from ._errors import refusal
from ._problem import Problem, load
from ._results import (
    Controlled,
    Discretized,
    Evaluated,
    Presolved,
    Relaxed,
    Result,
    Rounded,
    Searched,
    Stored,
    announced,
)
from ._settings import (
    EvaluateSettings,
    Limit,
    PresolveSettings,
    RoundSettings,
    SearchSettings,
    Settings,
    StrPath,
    Threads,
    to_json,
)
from ._tables import is_table, of_schedule, stream

_R = TypeVar("_R", bound=Stored)


if hasattr(os, "register_at_fork"):
    # A child must not hold the locks of the folders that its parent is writing.
    os.register_at_fork(
        before=_native.before_fork,
        after_in_parent=lambda: _native.after_fork(False),
        after_in_child=lambda: _native.after_fork(True),
    )


def _schedule(key: str, schedule: Any) -> tuple[StrPath | None, bytes | None]:
    """A schedule's file, or else its table, if it is given as a data frame, as arrays or as a result."""
    schedule = schedule.controls if isinstance(schedule, Controlled) else schedule
    if schedule is None or isinstance(schedule, str | os.PathLike):
        return schedule, None
    if is_table(schedule):
        return None, stream(schedule)
    if hasattr(schedule, "__array__"):
        return None, stream(of_schedule(key, {"either": schedule}))
    if isinstance(schedule, tuple) and [getattr(array, "ndim", 0) for array in schedule] == [2, 2]:
        schedule = dict(zip("wv", schedule, strict=True))
    if isinstance(schedule, Mapping) and schedule and schedule.keys() <= {"w", "v"}:
        return None, stream(of_schedule(key, dict(schedule)))
    remedy = "give a file, a result, an array, the pair (w, v), or a data frame like result.timetable"
    raise refusal(key, f"this is a {type(schedule).__name__}", remedy)


def _stage(
    kind: type[_R],
    folder: StrPath,
    settings: Mapping[str, Any],
    outside: StrPath | None = None,
    table: bytes | None = None,
) -> _R:
    return kind(_native.stage(kind._stage, folder, outside, to_json(settings), table), Path(folder))


def solve(problem: Problem, out: StrPath | None = None, **settings: Unpack[Settings]) -> Result:
    """Takes a problem through all stages, skipping those that are up to date in the run folder `out`.

    `problem` is a file's path, a thesis instance's name, or a dict with a problem file's keys, which may
    hold NumPy arrays and SciPy matrices. Without `out`, no file is written until the result's folder is
    asked for. The settings are the flags of `mipdeco run`, with `search=False` for `--no-search`;
    `defaults()` lists them. KeyboardInterrupt ends the search and returns the best schedule so far.
    """
    file, table = _schedule("start", settings.get("start"))
    given = to_json({**settings, "start": file})
    if out is None:
        return announced(Result(*load(problem).solve(given, table)))
    return announced(Result(load(problem).run(out, given, table), Path(out)))


def open(run_folder: StrPath) -> Result:
    """Loads a finished run."""
    return Result(_native.open(run_folder), Path(run_folder))


def discretize(problem: Problem, out: StrPath | None = None, **settings: Unpack[Threads]) -> Discretized:
    """Turns a problem into matrices. Pass the result, or the folder `out`, to the next stage."""
    into = partial(load(problem).discretize, settings=to_json(settings))
    return Discretized(into(out), into if out is None else Path(out))


def presolve(folder: StrPath, **settings: Unpack[PresolveSettings]) -> Presolved:
    """Eliminates the states, which leaves a quadratic in the intensities."""
    return _stage(Presolved, folder, settings)


def relax(folder: StrPath, **settings: Unpack[Limit]) -> Relaxed:
    """Solves the continuous relaxation."""
    return _stage(Relaxed, folder, settings)


def round(folder: StrPath, *, coarse: StrPath | None = None, **settings: Unpack[RoundSettings]) -> Rounded:
    """Rounds the folder's relaxation, or that of the run `coarse`, to a schedule."""
    return announced(_stage(Rounded, folder, settings, coarse))


def search(folder: StrPath, **settings: Unpack[SearchSettings]) -> Searched:
    """Searches for the optimal schedule and its proof. KeyboardInterrupt returns the best so far."""
    file, table = _schedule("start", settings.get("start"))
    return announced(_stage(Searched, folder, {**settings, "start": file}, table=table))


def evaluate(folder: StrPath, controls: Any = None, **settings: Unpack[EvaluateSettings]) -> Evaluated:
    """Simulates the folder's schedule, or `controls`: a file, a data frame, a result, `v` or `(w, v)`."""
    return _stage(Evaluated, folder, settings, *_schedule("controls", controls))
