"""A row of rooms with heated floors, under a tariff. In hours, kilowatts and degrees Celsius."""

import random
import statistics

from .files import Matrix, Tables

INTERVALS_AN_HOUR = 4
DWELL = {"min_up": 1.0, "min_down": 0.5}


def in_band(
    dice: random.Random,
    rooms: int,
    intervals: int,
    *,
    soft: bool = False,
    dwell: bool = False,
    fuse: bool = False,
) -> Tables:
    """The least bill that keeps each room within its band. A soft band comes with a cost of switching."""
    problem = _house(dice, rooms, intervals)
    problem["objective"] = {"final_weight": 0, "price": _tariff(dice)}
    day = f"{dice.choice([7.5, 8, 8.5])} <= t % 24 <= {dice.randint(21, 23)}"
    comfort = round(dice.uniform(19.2, 19.7), 1)
    band: Tables = {"name": "comfort", "min": f"if({day}, {comfort}, 17.5)", "max": 23.0}
    problem["limits"] = [band]
    problem["schedule"] = dict(DWELL) if dwell else {}
    if soft:
        band["weight"] = round(dice.uniform(0.4, 0.6), 2)
        problem["schedule"]["switch_cost"] = 0.01
    if fuse:
        intensity = problem["actuators"]["intensity"]
        supply = round((rooms // 2 + dice.uniform(0.2, 0.6)) * intensity, 2)
        problem["actuators"] = {"intensity": intensity, "max_power": supply}
    return problem


def flats(dice: random.Random, rooms: int, intervals: int) -> Tables:
    """Rooms within a band that share neither a wall nor a budget."""
    problem = in_band(dice, rooms, intervals)
    problem["system"] = _house(dice, rooms, intervals, has_walls=False)["system"]
    problem["actuators"] = {"intensity": problem["actuators"]["intensity"]}
    problem["limits"][0]["min"] = 18.8
    return problem


def near_target(dice: random.Random, rooms: int, intervals: int) -> Tables:
    """Each room's distance from its target, against the bill."""
    problem = _house(dice, rooms, intervals)
    targets = [
        f"if({dice.randint(5, 8)} <= t % 24 <= {dice.randint(17, 21)}, {dice.randint(20, 22)}, 18.5)"
        for _ in range(rooms)
    ]
    problem["objective"] = {
        "final_weight": 0,
        "state_target": targets,
        "state_weight": 1 / problem["time"]["horizon"] / rooms,
        "price": f"0.1 * ({_tariff(dice)})",
    }
    problem["schedule"] = dict(DWELL)
    return problem


def _house(dice: random.Random, rooms: int, intervals: int, *, has_walls: bool = True) -> Tables:
    """Each room has two states, its floor and its air. Half of the heaters may be on."""
    mass = Matrix(2 * rooms, 2 * rooms)
    dynamics = Matrix(2 * rooms, 2 * rooms)
    heaters = Matrix(2 * rooms, rooms)
    sensors = Matrix(rooms, 2 * rooms)
    losses = [round(dice.uniform(0.02, 0.045), 4) for _ in range(rooms)]
    outdoor = _weather(dice)
    sources: list[float | str] = []
    for room, loss in enumerate(losses):
        floor = 2 * room
        air = floor + 1
        mass.add(floor, floor, dice.uniform(1.2, 2.0))
        mass.add(air, air, dice.uniform(0.25, 0.45))
        # A room that loses much needs a floor that gives much, or it cannot last the first night.
        dynamics.link(floor, air, max(dice.uniform(0.15, 0.25), 6 * loss))
        if room > 0 and has_walls:
            dynamics.link(air, air - 2, dice.uniform(0.02, 0.05))
        dynamics.add(air, air, -loss)
        heaters.add(floor, room, 1.0)
        sensors.add(room, air, 1.0)
        sources += [0.0, f"{loss} * ({outdoor})"]
    intensity = round(dice.uniform(56, 62) * statistics.mean(losses), 2)
    return {
        "time": {"horizon": intervals / INTERVALS_AN_HOUR, "steps": intervals, "scheme": "crank-nicolson"},
        "system": {
            "mass": mass,
            "dynamics": dynamics,
            "input": heaters,
            "output": sensors,
            "initial": [22.0, 19.0] * rooms,
            "source": sources,
        },
        "actuators": {"active": rooms // 2, "budget": "at-most", "intensity": intensity},
    }


def _weather(dice: random.Random) -> str:
    """Cold nights, and mild and cold spells of a few days."""
    daily = f"{dice.uniform(3, 5):.1f} * cos(2 * pi * (t - {dice.randint(2, 4)}) / 24)"
    spells = f"{dice.uniform(1, 2):.1f} * sin(2 * pi * t / {dice.randint(100, 200)})"
    return f"{dice.uniform(3, 5):.1f} - {daily} + {spells}"


def _tariff(dice: random.Random) -> str:
    """Two peaks a day, and a ripple that leaves no two intervals at the same price."""
    morning = dice.randint(6, 8)
    evening = dice.randint(15, 17)
    is_peak = f"{morning} <= t % 24 < {morning + 3} or {evening} <= t % 24 < {evening + 5}"
    levels = f"{dice.uniform(0.36, 0.48):.2f}, {dice.uniform(0.15, 0.22):.2f}"
    return f"if({is_peak}, {levels}) + 0.02 * sin(t + {dice.uniform(0, 6):.1f})"
