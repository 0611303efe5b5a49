"""Seeded families of everyday problems: heaters that can only heat, and must follow a target.

`python -m pipelines.bench.families FOLDER [SEED]` writes one problem of each shape in `SHAPES`.
"""

import math
import random
import sys
from dataclasses import dataclass
from pathlib import Path

Entries = dict[tuple[int, int], float]


@dataclass(frozen=True)
class Shape:
    """Relays, dimmers and burners warm a plate. Houses and floors have a relay in each room."""

    kind: str
    locations: int
    active: int
    intervals: int
    rule: str = ""

    @property
    def name(self) -> str:
        return f"{self.kind}-{self.locations}x{self.intervals}" + (self.rule and f"-{self.rule}")


SHAPES = [
    Shape("relays", 6, 2, 30),
    Shape("relays", 6, 2, 60),
    Shape("relays", 6, 2, 60, "dwell"),
    Shape("relays", 6, 2, 60, "wear"),
    Shape("relays", 6, 2, 40, "switches"),
    Shape("relays", 12, 4, 30),
    Shape("relays", 20, 6, 30),
    Shape("relays", 20, 6, 192),
    Shape("dimmers", 6, 2, 15),
    Shape("dimmers", 6, 2, 30),
    Shape("dimmers", 6, 2, 30, "dwell"),
    Shape("dimmers", 12, 4, 20),
    Shape("dimmers", 16, 8, 20),
    Shape("burners", 6, 2, 20),
    Shape("burners", 8, 3, 30, "wear"),
    Shape("house", 4, 2, 24),
    Shape("house", 4, 2, 48, "switches"),
    Shape("house", 6, 3, 96, "dwell"),
    Shape("floor", 4, 3, 96, "dwell"),
    Shape("floor", 4, 3, 192, "dwell"),
]


def write(shape: Shape, seed: int, folder: Path) -> Path:
    dice, path = random.Random(f"{shape.name} {seed}"), folder / f"{shape.name}-{seed}.toml"
    path.write_text(building(shape, dice, path) if shape.kind in ("house", "floor") else plate(shape, dice))
    return path


def rules(shape: Shape, dice: random.Random, horizon: float, wear: float) -> str:
    interval = horizon / shape.intervals
    dwell = f"min_up = {dice.choice([3, 4]) * interval}\nmin_down = {dice.choice([1, 2, 3]) * interval}"
    choices = {
        "dwell": dwell,
        "wear": f"switch_cost = {wear}",
        "switches": f"max_switches = {dice.choice([6, 8])}",
    }
    return f"[schedule]\n{choices.get(shape.rule, '')}\n"


def plate(shape: Shape, dice: random.Random) -> str:
    """A metal plate warms by 40 K in 20 minutes, and holds that for 10."""
    width, height, variance = dice.uniform(0.5, 0.8), dice.uniform(0.35, 0.5), 0.0016
    rows = max(row for row in range(1, math.isqrt(shape.locations) + 1) if shape.locations % row == 0)
    columns = shape.locations // rows
    places = [
        [width * (i + dice.uniform(0.4, 0.6)) / columns, height * (j + dice.uniform(0.4, 0.6)) / rows]
        for j in range(rows)
        for i in range(columns)
    ]
    diffusivity = dice.uniform(2e-5, 7e-5)
    losses = [dice.uniform(2e-5, 6e-5), *(dice.uniform(4e-6, 1.6e-5) for _ in range(3))]
    sides = "\n".join(
        f"{side} = {{ robin = {{ coefficient = {loss / diffusivity}, ambient = 20 }} }}"
        for side, loss in zip(("left", "right", "bottom", "top"), losses, strict=True)
    )
    needed = width * height * 40 / 1200 / math.sqrt(2 * math.pi * variance)
    most = dice.uniform(1.3, 1.9) * needed / shape.active
    intensity = {
        "relays": f"{most}",
        "dimmers": f"{{ min = 0, max = {most} }}",
        "burners": f"{{ min = {dice.uniform(0.3, 0.5) * most}, max = {most} }}",
    }
    area = (width - 0.1) * (height - 0.1)
    return f"""[time]
horizon = 1800
steps = {2 * shape.intervals}
control_intervals = {shape.intervals}
scheme = "crank-nicolson"

[heat]
size = [{width}, {height}]
cells = [30, 20]
diffusivity = {diffusivity}
initial = 20

[heat.boundary]
{sides}

[actuators]
locations = {places}
variance = {variance}
active = {shape.active}
budget = "at-most"
intensity = {intensity[shape.kind]}

[objective]
region = "0.05 < x < {width - 0.05} and 0.05 < y < {height - 0.05}"
final_target = 60
final_weight = {1 / area}
state_target = "min(60, 20 + t / 30)"
state_weight = {1 / area / 1800}
control_weight = {0 if shape.kind == "relays" else 0.5 / 1800 / most**2}

{rules(shape, dice, 1800, 0.05)}"""


def building(shape: Shape, dice: random.Random, path: Path) -> str:
    """A row of rooms, each with its air and a heated mass, in hours and kilowatts."""
    rooms, is_floor = shape.locations, shape.kind == "floor"
    horizon = shape.intervals / 4 if is_floor else 24
    mass: Entries = {}
    dynamics: Entries = {}
    heaters: Entries = {}
    sources, targets = [], []

    def link(first: int, second: int, conductance: float) -> None:
        for row, column in ((first, second), (second, first)):
            dynamics[row, column] = conductance
            dynamics[row, row] = dynamics.get((row, row), 0) - conductance

    for room in range(rooms):
        air, heated, loss = 2 * room, 2 * room + 1, dice.uniform(0.02, 0.04)
        mass[air, air] = dice.uniform(0.1, 0.3) if is_floor else dice.uniform(0.25, 0.5)
        mass[heated, heated] = dice.uniform(0.3, 1) if is_floor else dice.uniform(1.2, 1.9)
        link(air, heated, dice.uniform(0.1, 0.3))
        if room > 0:
            link(air, air - 2, dice.uniform(0.01, 0.05))
        dynamics[air, air] -= loss
        heaters[heated, room] = loss * dice.uniform(35, 60) if is_floor else 1.7
        sources += [f"{loss} * (3 - 4 * cos(2 * pi * (t - 3) / 24))", "0"]
        day = f"{dice.randint(5, 8)} <= t % 24 < {dice.randint(18, 22)}"
        targets.append(f"if({day}, {dice.randint(20, 22)}, 18.5)")
    sensors = {(room, 2 * room): 1.0 for room in range(rooms)}
    matrices = {
        "mass": (2 * rooms, 2 * rooms, mass),
        "dynamics": (2 * rooms, 2 * rooms, dynamics),
        "input": (2 * rooms, rooms, heaters),
        "output": (rooms, 2 * rooms, sensors),
    }
    for key, (height, width, entries) in matrices.items():
        lines = ["%%MatrixMarket matrix coordinate real general", f"{height} {width} {len(entries)}"]
        lines += [f"{row + 1} {column + 1} {value}" for (row, column), value in entries.items()]
        path.with_name(f"{path.stem}-{key}.mtx").write_text("\n".join(lines) + "\n")
    files = "\n".join(f'{key} = "{path.stem}-{key}.mtx"' for key in matrices)
    return f"""[time]
horizon = {horizon}
steps = {shape.intervals}

[system]
{files}
initial = {[19, 22] * rooms}
source = {sources}

[actuators]
active = {shape.active}
budget = "at-most"
intensity = 1

[objective]
final_weight = 0
state_target = {targets}
state_weight = {1 / horizon / rooms}

{rules(shape, dice, horizon, 0.002)}"""


if __name__ == "__main__":
    destination = Path(sys.argv[1])
    destination.mkdir(parents=True, exist_ok=True)
    for each in SHAPES:
        print(write(each, int(sys.argv[2]) if len(sys.argv) > 2 else 0, destination))
