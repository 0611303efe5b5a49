"""Gives a problem with limits to HiGHS, SCIP and CPLEX, each in the form that suits it."""

import csv
import importlib.metadata
import math
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from pathlib import Path

from .harness import Bench
from .limited import files, plates
from .limited.cases import Family
from .outcomes import Outcome
from .processes import ANY_ANSWER, FailedError, Measured

# Eliminating a model's few states gives dense rows. Up to this many binaries, HiGHS finds better schedules
# with them, and CPLEX has fewer variables to count towards its edition's limit. SCIP does better without.
FEW_BINARIES = 500
# Beyond this many, the dense rows take longer to write and read than any time limit here.
MOST_DENSE_BINARIES = 1200
# By how much a peer's schedule may pass a hard limit, in kelvin.
PASSING = 1e-4


class Form(StrEnum):
    STATES = "states"
    ELIMINATED = "eliminated"
    HOT_SPOTS = "hot spots"


@dataclass(frozen=True)
class Peer:
    name: str
    title: str
    module: str
    solves_miqp: bool = True
    is_sequential: bool = False

    def takes(self, family: Family) -> bool:
        return family.is_linear or self.solves_miqp

    @property
    def version(self) -> str:
        return importlib.metadata.version(self.module)


HIGHS = Peer("highs", "HiGHS", "highspy", solves_miqp=False)
SCIP = Peer("scip", "SCIP", "pyscipopt", is_sequential=True)
CPLEX = Peer("cplex", "CPLEX", "cplex")


class Case:
    """One problem of a family, with the files that the peers read. These are written when first needed."""

    def __init__(self, bench: Bench, family: Family, seed: int) -> None:
        self.family = family
        self._bench = bench
        self._tables = family.problem(seed)
        self._folder = bench.scratch / f"{family.name}-{seed}"
        self._folder.mkdir()
        self.problem = family.write(seed, self._folder)

    def forms(self, peer: Peer) -> list[Form]:
        if self.family.group == "ceiling":
            return [Form.HOT_SPOTS]
        if "heat" in self._tables:
            return [Form.ELIMINATED]
        binaries = self._tables["time"]["steps"] * self._tables["system"]["input"].width
        if self._bench.selection.has_all_forms and binaries <= MOST_DENSE_BINARIES:
            return [Form.STATES, Form.ELIMINATED]
        return [Form.ELIMINATED if peer != SCIP and binaries <= FEW_BINARIES else Form.STATES]

    def model(self, form: Form) -> Path:
        path = self._folder / f"{form.name}.lp"
        if path.exists():
            return path
        if form == Form.HOT_SPOTS:
            relaxed = files.write(plates.at_hot_spots(self._tables), self._folder / "hot-spots.toml")
            run_folder = self._discretize(relaxed)
        else:
            run_folder = self._run_folder
        flags = ["--full"] if form == Form.STATES else []
        self._bench.measure(self._bench.binary, "export", run_folder, "--out", path, *flags, "--json")
        return path

    def judge(self, run: Measured) -> Outcome:
        """A peer's answer. Its schedule counts as our simulation of the whole problem finds it."""
        reply = run.reply
        if "skipped" in reply:
            return Outcome(remark=reply["skipped"])
        bound = reply["lower_bound"]
        remark = "infeasible" if bound == math.inf else "no schedule"
        objective = None
        if reply["controls"]:
            objective = self._simulate(reply["controls"])
            remark = "breaks a limit"
        is_proven = reply["proven"] and objective is not None
        return Outcome(objective, bound, is_proven, reply["seconds"], run.megabytes, remark)

    def _simulate(self, controls: dict[str, float]) -> float | None:
        path = self._folder / "schedule.csv"
        _write_schedule(controls, path)
        command = "evaluate", self._run_folder, "--controls", path, "--json"
        reply = self._bench.measure(self._bench.binary, *command, exit_codes=ANY_ANSWER).reply
        if "error" in reply:
            raise FailedError(f"a peer's schedule for {self.problem.stem} was refused: {reply['error']}")
        if any(limit["margin"] < -PASSING for limit in reply["limits"] if not limit["soft"]):
            return None
        return float(reply["objective"])

    @cached_property
    def _run_folder(self) -> Path:
        return self._discretize(self.problem)

    def _discretize(self, problem: Path) -> Path:
        run_folder = problem.with_suffix("")
        self._bench.measure(self._bench.binary, "discretize", problem, "--out", run_folder, "--json")
        return run_folder


def _write_schedule(controls: dict[str, float], path: Path) -> None:
    """`controls` has the exported variables `w_k_l`, and `v_k_l` where intensities are free."""
    is_free = any(name.startswith("v_") for name in controls)
    with path.open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["interval", "location", "w", *(["v"] if is_free else [])])
        for name, value in controls.items():
            letter, interval, location = name.split("_")
            if letter == "w":
                on = round(value)
                intensity = [on * controls[f"v_{interval}_{location}"]] if is_free else []
                table.writerow([interval, location, on, *intensity])
