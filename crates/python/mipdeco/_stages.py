"""A whole run, and each stage alone."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, Unpack

from . import _native
from ._errors import refusal
from ._problem import Problem, is_table, load, write_table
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
from ._scratch import Scratch, owner_of, temporary_folder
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

_R = TypeVar("_R", bound=Stored)


if hasattr(os, "register_at_fork"):
    # A child must not hold the locks of the folders that its parent is writing.
    os.register_at_fork(
        before=_native.before_fork,
        after_in_parent=lambda: _native.after_fork(False),
        after_in_child=lambda: _native.after_fork(True),
    )


def _place(folder: StrPath | None) -> tuple[Path, Scratch | None]:
    """A run folder's path, and what keeps it alive if it is temporary."""
    if folder is None:
        scratch = Scratch()
        return scratch.path, scratch
    return Path(folder), owner_of(Path(folder))


@contextmanager
def _schedule_file(key: str, schedule: Any) -> Iterator[StrPath | None]:
    """A schedule as a file, whether it is given as one, as a data frame or as a result."""
    schedule = schedule.controls if isinstance(schedule, Controlled) else schedule
    if schedule is None or isinstance(schedule, str | os.PathLike):
        yield schedule
    elif is_table(schedule):
        with temporary_folder() as folder:
            write_table(schedule, file := folder / f"{key}.parquet")
            yield file
    else:
        remedy = "give a file, a result, or a data frame with the columns interval, location, w and v"
        raise refusal(key, f"this is a {type(schedule).__name__}", remedy)


def _stage(
    kind: type[_R], folder: StrPath, settings: Mapping[str, Any], outside: StrPath | None = None
) -> _R:
    path, owner = _place(folder)
    with _schedule_file("start", settings.get("start")) as start:
        text = _native.stage(kind._stage, path, outside, to_json({**settings, "start": start}))
    return kind(text, path, owner)


def solve(problem: Problem, out: StrPath | None = None, **settings: Unpack[Settings]) -> Result:
    """Takes a problem through all stages, skipping those that are up to date in the run folder `out`.

    `problem` is a file's path, a thesis instance's name, or a dict with a problem file's keys, which may
    hold NumPy arrays and SciPy matrices. Without `out`, the folder is temporary. The settings are the
    flags of `mipdeco run`, with `search=False` for `--no-search`; `defaults()` lists them.
    KeyboardInterrupt ends the search and returns the best schedule so far.
    """
    path, owner = _place(out)
    with _schedule_file("start", settings.get("start")) as start:
        text = load(problem).run(path, to_json({**settings, "start": start}))
    return announced(Result(text, path, owner))


def open(run_folder: StrPath) -> Result:
    """Loads a finished run."""
    path, owner = _place(run_folder)
    return Result(_native.open(path), path, owner)


def discretize(problem: Problem, out: StrPath | None = None, **settings: Unpack[Threads]) -> Discretized:
    """Turns a problem into matrices. Pass the result, or the folder `out`, to the next stage."""
    path, owner = _place(out)
    return Discretized(load(problem).discretize(path, to_json(settings)), path, owner)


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
    return announced(_stage(Searched, folder, settings))


def evaluate(folder: StrPath, controls: Any = None, **settings: Unpack[EvaluateSettings]) -> Evaluated:
    """Simulates the folder's schedule, or `controls`: a file, a data frame, or another result's controls."""
    with _schedule_file("controls", controls) as file:
        return _stage(Evaluated, folder, settings, file)
