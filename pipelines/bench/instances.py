"""The problems that are measured."""

from dataclasses import dataclass
from pathlib import Path

from .harness import Bench

SMALL_SIZE = 4
LOPSIDED = "-100 * sin(pi*x) * sin(pi*y/2) * (0.5 + x*y/2)"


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
    if instance.kind == "PlOp":
        return plate(
            bench, instance, "{ min = -2500, max = 2500 }", "100 * sin(pi*x) * sin(pi*y)", rules=rules
        )
    nodes = [index / instance.cells for index in range(2 * instance.cells)]
    across = max(abs(x**2 * (x - 1) * (x - 7 / 27)) for x in nodes if x < 1)
    up = max(abs(y**2 * (y - 2) * (y + 20 / 27)) for y in nodes)
    initial = f"-{100 / (across * up)} * x^2 * (x - 1) * (x - 7/27) * y^2 * (y - 2) * (y + 20/27)"
    return plate(bench, instance, "5", initial, rules=rules)


def plate(
    bench: Bench, sizes: Instance, intensity: str, initial: str = LOPSIDED, side: int = 3, rules: str = ""
) -> Path:
    """A problem file like the thesis's, with `side` × `side` locations."""
    places = [index / (side + 1) for index in range(1, side + 1)]
    path = bench.scratch / f"plate-{side**2}x{sizes.intervals}-{sizes.kind}-{sizes.active}-active.toml"
    path.write_text(f"""
[time]
horizon = 10.0
steps = {sizes.steps}
control_intervals = {sizes.intervals}

[heat]
size = [1.0, 2.0]
cells = [{sizes.cells}, {2 * sizes.cells}]
diffusivity = 0.01
initial = "{initial}"

[actuators]
locations = {[[x, 2 * y] for x in places for y in places]}
variance = 0.01
active = {sizes.active}
intensity = {intensity}

[objective]
final_target = 0.0
final_weight = 1.0
state_weight = 2.0
control_weight = {0.002 if sizes.kind == "PlOp" else 0.0}

[schedule]
{rules}
""")
    return path
