"""The everyday plates, under a ceiling, a fuse or a tariff. In seconds, metres and degrees Celsius."""

import random
import tomllib

from .. import families
from .files import Tables

# How far the ceiling lies above the target, in kelvin. The finer a heater's control, the less room it needs.
HEADROOM = {"relays": (3.0, 6.0), "dimmers": (1.5, 3.0), "burners": (4.0, 6.0)}
# Far above what the heaters can reach.
IDLE_CEILING = 500
# In standard deviations of a heater's shape.
HOT_SPOT_RADIUS = 1.25


def plain(dice: random.Random, kind: str, locations: int, active: int, intervals: int) -> Tables:
    problem = tomllib.loads(families.plate(families.Shape(kind, locations, active, intervals), dice))
    target = dice.randint(56, 64)
    rise_time = dice.randrange(1100, 1400, 50)
    problem["objective"]["final_target"] = target
    problem["objective"]["state_target"] = f"min({target}, 20 + {target - 20} * t / {rise_time})"
    return problem


def under_ceiling(
    dice: random.Random,
    kind: str,
    locations: int,
    active: int,
    intervals: int,
    *,
    dwell: bool = False,
    fuse: bool = False,
) -> Tables:
    problem = plain(dice, kind, locations, active, intervals)
    headroom = round(dice.uniform(*HEADROOM[kind]), 1)
    problem["limits"] = [{"max": problem["objective"]["final_target"] + headroom}]
    if dwell:
        interval = problem["time"]["horizon"] / intervals
        problem["schedule"] = {"min_up": dice.choice([2, 3]) * interval, "min_down": 2 * interval}
    if fuse:
        _state_count_as_fuse(problem, dice)
    return problem


def quartet(dice: random.Random, variant: str) -> Tables:
    """One plate: `plain`, with an `idle` limit, with its count as a `fuse`, or with a `price`."""
    problem = plain(dice, "relays", 6, 2, 30)
    if variant == "idle":
        problem["limits"] = [{"max": IDLE_CEILING}]
    if variant == "fuse":
        _state_count_as_fuse(problem, dice)
    if variant == "price":
        # A relay that is on throughout costs about as much as the plain problem's tracking error.
        base = dice.uniform(0.0008, 0.0012) / problem["actuators"]["intensity"]
        start = dice.randrange(420, 840, 60)
        peak = dice.randint(3, 5)
        problem["objective"]["price"] = f"if({start} <= t < {start + 600}, {peak}, 1) * {base:.4g}"
    return problem


def at_hot_spots(problem: Tables) -> Tables:
    """A relaxation, in which the ceiling holds only near the heaters. Elsewhere it hardly ever binds."""
    actuators = problem["actuators"]
    squared_radius = HOT_SPOT_RADIUS**2 * actuators["variance"]
    discs = [f"(x - {x})^2 + (y - {y})^2 < {squared_radius}" for x, y in actuators["locations"]]
    limits = [limit | {"region": " or ".join(discs)} for limit in problem["limits"]]
    return problem | {"limits": limits}


def _state_count_as_fuse(problem: Tables, dice: random.Random) -> None:
    actuators = problem["actuators"]
    count = actuators.pop("active")
    del actuators["budget"]
    actuators["max_power"] = (count + dice.uniform(0.2, 0.6)) * actuators["intensity"]
