"""What every part of the benchmark works with: our binary, the peers and the checks of their answers.

It imports nothing large, since a child's peak memory starts at that of its parent.
"""

import importlib.util
import json
import os
import shutil
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import outcomes, processes
from .baseline import Baseline
from .outcomes import Outcome
from .processes import ANY_ANSWER, SUCCESS, FailedError, Measured
from .selection import Selection
from .store import Key, Store, build_digest, problem_digest

REPEATS = 3
SHORT_SECONDS = 2.0
THREAD_VARIABLES = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"]
RUN_FOLDER = "run"


def best_of(attempt: Callable[[], Measured], seconds: Callable[[Measured], float]) -> Measured:
    first = attempt()
    repeats = [attempt() for _ in range(REPEATS - 1)] if seconds(first) < SHORT_SECONDS else []
    return min([first, *repeats], key=seconds)


@dataclass(frozen=True)
class Bench:
    binary: Path
    scratch: Path
    threads: int
    peers: list[str]
    peer_limit: float
    small: bool
    baseline: Baseline | None
    selection: Selection
    store: Store
    # The search method that is switched off.
    without: str = ""

    @property
    def folder(self) -> Path:
        return self.scratch / RUN_FOLDER

    @property
    def environment(self) -> dict[str, str]:
        variables = os.environ | dict.fromkeys(THREAD_VARIABLES, str(self.threads))
        variables.pop("MIPDECO_WITHOUT", None)
        if self.without:
            variables["MIPDECO_WITHOUT"] = self.without
        return variables

    def measure(self, *command: object, exit_codes: Sequence[int] = SUCCESS) -> Measured:
        return processes.measure(command, self.environment, exit_codes)

    def compared(self, *arguments: object, exit_codes: Sequence[int] = SUCCESS) -> Measured:
        """A command of ours, which the baseline gets too."""
        ours = self.measure(self.binary, *arguments, "--json", exit_codes=exit_codes)
        if self.baseline:
            self.baseline.follow([*arguments, "--json"], self.environment, ours)
        return ours

    def ours(self, *arguments: object, exit_codes: Sequence[int] = SUCCESS) -> Measured:
        return self.compared(*arguments, "--threads", self.threads, exit_codes=exit_codes)

    def repeated(self, *arguments: object) -> Measured:
        return best_of(lambda: self.ours(*arguments), lambda measured: measured.seconds)

    def afresh(
        self, command: str, problem: str | Path, *flags: object, exit_codes: Sequence[int] = SUCCESS
    ) -> Measured:
        """Starts from an empty run folder, so that no stage is skipped."""
        shutil.rmtree(self.folder, ignore_errors=True)
        if self.baseline:
            self.baseline.clear()
        return self.ours(command, problem, "--out", self.folder, *flags, exit_codes=exit_codes)

    def solve(self, problem: str | Path, *flags: object) -> Measured:
        return best_of(lambda: self.afresh("run", problem, *flags), lambda measured: measured.seconds)

    def outcome(self, problem: Path, gap: float, limit: float) -> Outcome:
        """Our run within a time limit. It is taken from the store, unless a baseline is to run beside it."""
        circumstances = problem_digest(problem), build_digest(self.binary), self.threads, gap, self.without
        key = Key(problem.stem, "mipdeco", limit, circumstances)
        kept = None if self.baseline else self.store.get(key)
        if kept:
            return kept
        run = self.afresh("run", problem, "--gap", gap, "--time-limit", limit, exit_codes=ANY_ANSWER)
        return self.store.put(key, outcomes.of_our_run(run))

    def peer_once(self, name: str, **arguments: object) -> Measured:
        return self.measure(sys.executable, "-m", f"{__package__}.peers", name, json.dumps(arguments))

    def peer(self, name: str, **arguments: object) -> Measured:
        """The reply's `seconds` leave out Python's start, the imports and the building of the model."""
        return best_of(
            lambda: self.peer_once(name, **arguments), lambda measured: float(measured.reply["seconds"])
        )


def is_installed(module: str) -> bool:
    found = importlib.util.find_spec(module) is not None
    if not found:
        advice = f"To add it: {sys.executable} -m pip install {module}"
        print(f"\nSkipped `{module}`, which is absent. {advice}", file=sys.stderr)
    return found


def relative_difference(ours: float, theirs: float, tolerance: float) -> str:
    difference = abs(ours - theirs) / abs(theirs)
    if difference > tolerance:
        raise FailedError(f"our objective {ours} is not within {tolerance} of the peer's {theirs}")
    return f"{difference:.0e}"


def check_bounds(peer: str, theirs: dict[str, Any], ours: dict[str, Any]) -> None:
    """Neither solver's bound may exceed the better objective."""
    replies = {peer: theirs, "mipdeco": ours}
    answers = {name: Outcome(it.get("objective"), it.get("lower_bound")) for name, it in replies.items()}
    if found := outcomes.contradictions(answers):
        raise FailedError(found[0])
