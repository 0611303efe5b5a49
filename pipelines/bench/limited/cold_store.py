"""A chill room with two compressors, and a freezer that must be defrosted. In hours, kilowatts and °C."""

import math
import random

from .files import Matrix, Tables

# The last state has no mass. It is the freezer's air, less what a defrost may add to it.
STATES = ["chill air", "chill goods", "freezer air", "freezer goods", "freezer air less allowance"]
CHILL_AIR, CHILL_GOODS, FREEZER_AIR, FREEZER_GOODS, ALLOWED_AIR = range(len(STATES))
# The last one does nothing. Its longest run is the longest time between two defrosts.
LOCATIONS = ["chiller 1", "chiller 2", "freezer", "defrost", "no defrost"]
CHILLER_1, CHILLER_2, FREEZER, DEFROST, NO_DEFROST = range(len(LOCATIONS))
HORIZON = 24
CHILLED = 3
FROZEN = -21


def problem(dice: random.Random, intervals: int) -> Tables:
    return {
        "time": {"horizon": HORIZON, "steps": intervals},
        "system": _rooms(dice),
        "actuators": _machines(dice),
        "objective": {"final_weight": 0, "price": _tariff(dice)},
        "schedule": {
            "min_up": [0.5, 0.5, 0.5, 0.5, 0],
            "max_up": [math.inf, math.inf, math.inf, 0.5, dice.choice([6.5, 7, 7.5, 8])],
            "switch_cost": [0.02, 0.02, 0.02, 0, 0],
            "initially_on": ["no defrost"],
            # The coil must drip before it cools again.
            "forbidden_moves": [["defrost", "freezer"]],
        },
        "limits": [
            {"outputs": [STATES[CHILL_AIR]], "min": 0.5, "max": 5},
            {"outputs": [STATES[ALLOWED_AIR]], "max": -17},
            {"outputs": [STATES[FREEZER_AIR]], "min": -27},
            {"outputs": [STATES[FREEZER_GOODS]], "max": -18},
            {"outputs": [STATES[CHILL_GOODS]], "max": CHILLED, "from": HORIZON},
            {"outputs": [STATES[FREEZER_GOODS]], "max": FROZEN, "from": HORIZON},
        ],
    }


def _near(dice: random.Random, value: float) -> float:
    return round(value * dice.uniform(0.93, 1.07), 3)


def _rooms(dice: random.Random) -> Tables:
    mass = Matrix(len(STATES), len(STATES))
    for state, capacity in {CHILL_AIR: 1, CHILL_GOODS: 15, FREEZER_AIR: 0.6, FREEZER_GOODS: 8}.items():
        mass.add(state, state, _near(dice, capacity))

    dynamics = Matrix(len(STATES), len(STATES))
    dynamics.link(CHILL_AIR, CHILL_GOODS, _near(dice, 2))
    dynamics.link(FREEZER_AIR, FREEZER_GOODS, _near(dice, 1.05))
    dynamics.add(ALLOWED_AIR, FREEZER_AIR, 1)
    dynamics.add(ALLOWED_AIR, ALLOWED_AIR, -1)

    ambient = dice.randint(17, 21)
    opening = dice.randint(6, 9)
    is_open = f"({opening} < t <= {opening + 12})"
    sources: list[float | str] = [0.0] * len(STATES)
    for air, walls, door in ((CHILL_AIR, 0.25, 2), (FREEZER_AIR, 0.095, 0.6)):
        loss = _near(dice, walls)
        dynamics.add(air, air, -loss)
        sources[air] = f"{loss} * {ambient} + {_near(dice, door)} * {is_open}"

    inputs = Matrix(len(STATES), len(LOCATIONS))
    inputs.add(CHILL_AIR, CHILLER_1, 1)
    inputs.add(CHILL_AIR, CHILLER_2, 1)
    inputs.add(FREEZER_AIR, FREEZER, 1)
    inputs.add(FREEZER_AIR, DEFROST, 1)
    inputs.add(ALLOWED_AIR, DEFROST, -2)
    return {
        "mass": mass,
        "dynamics": dynamics,
        "input": inputs,
        "output_names": STATES,
        "initial": [CHILLED, CHILLED, FROZEN, FROZEN, FROZEN],
        "source": sources,
    }


def _machines(dice: random.Random) -> Tables:
    chiller = {"intensity": _near(dice, -5), "power": _near(dice, 0.33)}
    freezer = {"intensity": _near(dice, -8), "power": _near(dice, 0.6)}
    defrost = {"intensity": 3.0, "power": 1.0}
    no_defrost = {"intensity": 1.0, "power": 0.0}
    ratings = [chiller, chiller, freezer, defrost, no_defrost]
    return {
        "locations": [{"name": name, **rating} for name, rating in zip(LOCATIONS, ratings, strict=True)],
        "groups": [
            {"locations": ["defrost", "no defrost"], "min_active": 1, "max_active": 1},
            {"locations": ["defrost", "freezer"], "max_active": 1},
        ],
    }


def _tariff(dice: random.Random) -> str:
    evening = dice.randint(15, 17)
    by_day = f"if({evening} <= t < {evening + 5}, {_near(dice, 0.42)}, {_near(dice, 0.27)})"
    return f"if(t < {dice.randint(5, 7)}, {_near(dice, 0.15)}, {by_day})"
