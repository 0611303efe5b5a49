"""Both observers on the house of `control`, with noisy thermometers."""

import json
import math
import random
import subprocess
from dataclasses import dataclass

from .control import DAY, INTERVAL, ROOMS, SEED, House
from .harness import Bench
from .processes import FailedError
from .tables import heading, row

NOISE = 0.1
# Each at least halves the error of the one before.
SWEEPS = 30


@dataclass(frozen=True)
class Plant:
    label: str
    # Its losses to the outside, as a multiple of the model's.
    leak: float = 1
    # The interval from which the first room's thermometer is silent.
    dies: float = math.inf


def _step(house: House, leak: float, state: list[float], heat: list[float], interval: int) -> list[float]:
    """By implicit Euler like the model, solved by Gauss and Seidel's method."""
    hours = (interval + 1) * INTERVAL / 3600
    outdoor = -1 - 4 * math.cos(2 * math.pi * (hours - 4) / 24) + 3 * math.sin(hours / 37)
    floors = zip(house.ground, house.watts, heat, strict=True)
    gains = [leak * loss * outdoor for loss in house.outside] + [10 * loss + w * v for loss, w, v in floors]
    more_losses = [(leak - 1) * loss for loss in house.outside] + [0.0] * ROOMS
    after = list(state)
    for _ in range(SWEEPS):
        for i, rates in enumerate(house.conductances):
            inertia = house.capacities[i] / INTERVAL
            inflow = sum(rate * after[j] for j, rate in enumerate(rates) if j != i)
            after[i] = (inertia * state[i] + gains[i] + inflow) / (inertia - rates[i] + more_losses[i])
    return after


def _observe(bench: Bench, plant: Plant, flags: list[str], intervals: int) -> tuple[float, float]:
    """The largest offset in kilowatts, and the root mean square of the first room's error."""
    house = House()
    saved = bench.scratch / "state.json"
    saved.unlink(missing_ok=True)
    command = [str(bench.binary), "control", str(house.write(bench.scratch, intervals)), "--look-ahead", "8"]
    command += ["--serve", "--state", str(saved), *flags]
    dice = random.Random(SEED)
    state = house.initial
    offsets, errors = [], []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdin and process.stdout
        for interval in range(intervals):
            first, *others = (dice.gauss(room, NOISE) for room in state[:ROOMS])
            readings = [first if interval < plant.dies else None, *others]
            print(json.dumps({"outputs": readings}), file=process.stdin, flush=True)
            answer = json.loads(process.stdout.readline() or "{}")
            if "intensities" not in answer:
                raise FailedError(f"a served step has no decision: {answer}")
            belief = json.loads(saved.read_text())
            offsets.append(abs(sum(belief["offset"])) / 1e3)
            errors.append(belief["state"][0] - state[0])
            state = _step(house, plant.leak, state, answer["intensities"], interval)
    return max(offsets), math.hypot(*errors) / math.sqrt(intervals)


def compare(bench: Bench) -> None:
    intervals = 20 if bench.small else 7 * DAY
    method = (
        f"A week of the four heated floors, with {NOISE} K of noise. The offset is summed over the house."
    )
    method += " The error is the root mean square of the estimate's in the first room."
    heading("Observers", method, "Plant", "Observer", "Largest offset, kW", "Error, K")
    plants = [
        Plant("the model"),
        Plant("loses 20% more", leak=1.2),
        Plant("the same, and that room's sensor dies after two days", leak=1.2, dies=2 * DAY),
    ]
    for plant in plants:
        for observer, flags in [("fixed gain", []), ("Kalman filter", ["--sensor-noise", str(NOISE)])]:
            row(plant.label, observer, *_observe(bench, plant, flags, intervals))
