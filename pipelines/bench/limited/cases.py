"""The list of the families. A seed picks one problem of each."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from . import cold_store, files, houses, plates
from .files import Tables

DAY = 96


@dataclass(frozen=True)
class Family:
    name: str
    group: str
    build: Callable[[random.Random], Tables]
    is_linear: bool = False
    # Families that name the same dice are variants of one plate or one house.
    dice: str = ""
    # A sibling is there for tuning. The benchmarks take it only if it is asked for.
    is_sibling: bool = False

    def problem(self, seed: int) -> Tables:
        return self.build(random.Random(f"limited {self.dice or self.name} {seed}"))

    def write(self, seed: int, folder: Path) -> Path:
        return files.write(self.problem(seed), folder / f"{self.name}-{seed}.toml")


def _plate(
    kind: str, locations: int, active: int, intervals: int, *rules: str, is_sibling: bool = False
) -> Family:
    def build(dice: random.Random) -> Tables:
        dwell = "dwell" in rules
        fuse = "fuse" in rules
        return plates.under_ceiling(dice, kind, locations, active, intervals, dwell=dwell, fuse=fuse)

    name = "-".join([kind, f"{locations}x{intervals}", *rules, "ceiling"])
    return Family(name, "ceiling", build, is_sibling=is_sibling)


def _quartet(variant: str) -> Family:
    build = partial(plates.quartet, variant=variant)
    return Family(f"relays-6x30-{variant}", "quartet", build, dice="quartet")


def house(
    group: str, rooms: int, intervals: int, *rules: str, dice: str = "", is_sibling: bool = False
) -> Family:
    """The rules are `band` or `soft`, and any of `dwell` and `fuse`."""
    soft = "soft" in rules
    build = partial(
        houses.in_band,
        rooms=rooms,
        intervals=intervals,
        soft=soft,
        dwell="dwell" in rules,
        fuse="fuse" in rules,
    )
    name = "-".join(["house", f"{rooms}x{intervals}", *rules])
    return Family(name, group, build, is_linear=not soft, dice=dice, is_sibling=is_sibling)


WEEK = house("week", 4, 7 * DAY, "band", "dwell")
BUILDING = house("building", 40, DAY, "band")

FAMILIES = [
    _plate("relays", 6, 2, 30),
    _plate("relays", 6, 2, 60, "dwell"),
    _plate("relays", 12, 4, 30, "fuse", is_sibling=True),
    _plate("dimmers", 12, 4, 20),
    _plate("dimmers", 6, 2, 30, "dwell"),
    _plate("burners", 6, 2, 20, is_sibling=True),
    *map(_quartet, ["plain", "idle", "fuse", "price"]),
    house("day", 4, DAY, "band", "dwell", "fuse"),
    house("day", 12, DAY, "band", "dwell", is_sibling=True),
    house("day", 12, DAY, "soft"),
    Family(
        "house-6x96-target-price",
        "day",
        partial(houses.near_target, rooms=6, intervals=DAY),
        is_sibling=True,
    ),
    WEEK,
    house("week", 4, 7 * DAY, "soft", "fuse", is_sibling=True),
    BUILDING,
    Family(
        "cold-store-5x96",
        "cold-store",
        partial(cold_store.problem, intervals=DAY),
        is_linear=True,
    ),
    house("month", 4, 3 * DAY, "band", "dwell", dice="month"),
    house("month", 4, 30 * DAY, "band", "dwell", dice="month"),
]

# For checking that a benchmark works.
SMALL_FAMILIES = [_plate("dimmers", 4, 2, 3), house("day", 2, 36, "band"), house("day", 2, 36, "soft")]
