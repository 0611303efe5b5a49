"""The closed loop on a house with four heated floors, beside CPLEX and DAQP on the same windows."""

import random
from pathlib import Path

from .harness import Bench, is_installed
from .processes import FailedError
from .tables import heading, row

SEED = 0
ROOMS = 4
DAY = 96
INTERVAL = 900
GAP = 1e-6
# Peers meet integrality only to a tolerance, which moves their objectives a little.
AGREEMENT = 1e-4

Matrix = list[list[float]]


class House:
    """In seconds, watts and degrees Celsius. The states are the rooms' air, and then their floors."""

    def __init__(self, seed: int = SEED) -> None:
        dice, rooms = random.Random(f"floors {seed}"), range(ROOMS)
        areas = [dice.uniform(low, low + 6) for low in (28, 17, 12, 6)]
        self.capacities = [4e4 * area for area in areas] + [1.2e5 * area for area in areas]
        self.outside = [dice.uniform(1.4, 1.8) * area for area in areas]
        self.ground = [0.25 * area for area in areas]
        self.watts = [dice.uniform(75, 115) * area for area in areas]
        self.initial = [dice.uniform(19, 21) + 2 * (state >= ROOMS) for state in range(2 * ROOMS)]
        self.conductances = _diagonal([-loss for loss in self.outside + self.ground])
        floors = [(room, ROOMS + room, 11 * areas[room]) for room in rooms]
        for a, b, rate in floors + [(room, (room + 1) % ROOMS, dice.uniform(8, 20)) for room in rooms]:
            for i, j in ((a, b), (b, a)):
                self.conductances[i][j] += rate
                self.conductances[i][i] -= rate

    def write(
        self, folder: Path, intervals: int, first: int = 0, state: list[float] | None = None, past: str = ""
    ) -> Path:
        """The problem from the interval `first` on. `past` holds more keys for `[schedule]`."""
        matrices = {
            "E": _diagonal(self.capacities),
            "A": self.conductances,
            "B": [[0.0] * ROOMS] * ROOMS + _diagonal(self.watts),
            "C": _diagonal([1.0] * 2 * ROOMS)[:ROOMS],
        }
        for name, matrix in matrices.items():
            entries = "\n".join(repr(line[column]) for column in range(len(matrix[0])) for line in matrix)
            head = f"%%MatrixMarket matrix array real general\n{len(matrix)} {len(matrix[0])}"
            (folder / f"{name}.mtx").write_text(f"{head}\n{entries}\n")
        hours = f"((t + {first * INTERVAL}) / 3600)"
        outdoor = f"(-1 - 4 * cos(2 * pi * ({hours} - 4) / 24) + 3 * sin({hours} / 37))"
        sources = [f"{loss} * {outdoor}" for loss in self.outside] + [f"{10 * loss}" for loss in self.ground]
        path = folder / "floors.toml"
        path.write_text(f"""
time = {{ horizon = {intervals * INTERVAL}, steps = {intervals} }}
actuators = {{ intensity = 1, active = 3, budget = "at-most" }}
[system]
mass = "E.mtx"
dynamics = "A.mtx"
input = "B.mtx"
output = "C.mtx"
initial = {state or self.initial}
source = {sources}
[objective]
final_weight = 0
state_weight = "1 / 3600"
state_target = ["if(6 <= {hours} % 24 < 22, 21, 19)", 18.5, "if(8 <= {hours} % 24 < 18, 21, 18)", 22]
[schedule]
min_up = 3600
min_down = 1800
{past}
""")
        return path


def _diagonal(entries: list[float]) -> Matrix:
    return [[entry * (i == j) for j in range(len(entries))] for i, entry in enumerate(entries)]


def compare(bench: Bench) -> None:
    day, year = (20, 40) if bench.small else (DAY, 365 * DAY)
    method = f"Four heated floors with dwell times, in quarter-hours, to a gap of {GAP:g}."
    columns = "Intervals", "Look-ahead", "Proven", "Median step, ms", "Worst, ms", "Process, s", "Memory, MB"
    heading("Closed loop", method, *columns)
    for intervals, look_ahead in [(day, 8), (day, 16), (year // 10, 8), (year, 8)]:
        problem = House().write(bench.scratch, intervals)
        flags = "--look-ahead", look_ahead, "--out", bench.folder
        ours = bench.compared("control", problem, *flags)
        steps = ours.reply["steps"]
        times = (1e3 * steps[key] for key in ("median_seconds", "worst_seconds"))
        row(intervals, look_ahead, steps["proven"], *times, ours.seconds, ours.megabytes)

    peers = [peer for peer in ("cplex", "daqp") if peer in bench.peers and is_installed(peer)]
    if not (is_installed("mipdeco") and is_installed("highspy")):
        return
    method = "Each full window of that day, as an exported problem. A peer's time is its solve alone."
    method += " Ours is that of `Controller.step` in Python."
    heading(
        "Windows of 16 intervals",
        method,
        "Solver",
        "Optimum found",
        "Median, ms",
        "Worst, ms",
        "Sum, ms",
        "Times our sum",
    )
    arguments = {"folder": str(bench.scratch), "intervals": day, "look_ahead": 16, "peers": peers}
    reply = bench.peer_once("windows", **arguments).reply
    ours = reply["mipdeco"]
    for name, theirs in reply.items():
        pairs = zip(ours["objectives"], theirs["objectives"], strict=True)
        excesses = [other / own - 1 for own, other in pairs if other is not None]
        if min(excesses, default=0) < -AGREEMENT:
            raise FailedError(f"{name} is {-min(excesses):.2%} below an optimum of ours")
        solved = f"{sum(excess <= AGREEMENT for excess in excesses)} of {len(ours['objectives'])}"
        spans = sorted(1e3 * seconds for seconds in theirs["seconds"])
        ratio = sum(theirs["seconds"]) / sum(ours["seconds"])
        row(name, solved, spans[len(spans) // 2], spans[-1], sum(spans), ratio)
