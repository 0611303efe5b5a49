"""The problems that are measured."""

from dataclasses import dataclass
from pathlib import Path

from .harness import Bench

SMALL_SIZE = 4


@dataclass(frozen=True)
class Instance:
    """One of the thesis's family, with implicit Euler steps over 10 time units and a target of zero."""

    kind: str
    intervals: int = 32
    steps: int = 32
    cells: int = 32
    active: int = 1
    kappa: int = 0

    @property
    def name(self) -> str:
        initial = 2 if self.kind == "Pl" else 1
        grids = f"{self.steps}-{self.cells}-{self.intervals:02}"
        return f"D-IE-{self.active}-10-{grids}-u-{self.kappa}-{initial}-0-{self.kind}"

    def sized(self, bench: Bench) -> "Instance":
        if not bench.small:
            return self
        return Instance(self.kind, SMALL_SIZE, SMALL_SIZE, 2 * SMALL_SIZE, self.active, self.kappa)


def with_rules(bench: Bench, instance: Instance, rules: str) -> Path:
    """The instance as a problem file with a `[schedule]`."""
    bench.afresh("discretize", instance.name)
    text = next(bench.folder.rglob("problem.toml")).read_text()
    return write(bench, f"{text}\n[schedule]\n{rules}\n")


def plate(bench: Bench, *, intervals: int, grid: tuple[int, int], active: int, intensity: str) -> Path:
    """The thesis's plate, cooling from a lopsided state, with a grid of locations."""
    (across, up), cells = grid, 8 if bench.small else 32
    intervals = SMALL_SIZE if bench.small else intervals
    locations = [[(i + 1) / (across + 1), 2 * (j + 1) / (up + 1)] for i in range(across) for j in range(up)]
    return write(
        bench,
        f"""
[time]
horizon = 10.0
steps = {max(intervals, cells)}
control_intervals = {intervals}

[heat]
size = [1.0, 2.0]
cells = [{cells}, {2 * cells}]
diffusivity = 0.01
initial = "-100 * sin(pi*x) * sin(pi*y/2) * (0.5 + x*y/2)"

[actuators]
locations = {locations}
variance = 0.01
active = {active}
intensity = {intensity}

[objective]
final_target = 0.0
final_weight = 1.0
state_weight = 2.0
control_weight = {0.002 if "min" in intensity else 0.0}
""",
    )


def write(bench: Bench, text: str) -> Path:
    path = bench.scratch / "problem.toml"
    path.write_text(text)
    return path
