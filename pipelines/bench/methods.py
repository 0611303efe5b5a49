"""What each search method earns: the plain and the limited families, with each one off in turn."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from . import everyday, families, limit_proofs, limits, outcomes
from .harness import Bench
from .instances import Instance, plate
from .limited import files, houses
from .outcomes import Outcome
from .processes import FailedError
from .tables import heading, percent, precise, row

# The names that mipdeco takes in the environment variable `MIPDECO_WITHOUT`.
METHODS = [
    "descent",
    "patterns",
    "anneal",
    "anneal-under-limits",
    "prefix-tree",
    "relaxation-tree",
    "row-tree",
    "neighbourhoods",
    "ripple",
    "parts",
]
# These take no part without limits, prices or a supply.
ON_ALL_TERMS = ["anneal-under-limits", "row-tree", "neighbourhoods", "parts"]
GAP = 1e-4
LIMIT = 2.0
SMALL_LIMIT = 0.1
# One of each kind and rule. The others are taken if they are asked for.
PLAIN = [*everyday.WITH_PEERS, "dimmers-6x30-dwell", "floor-4x96-dwell"]
# Trees earn their place on problems that end with a proof.
PROOFS = "proofs"
LIMITED_PROOFS = ["house-4x24-band", "relays-6x10-ceiling", "burners-6x6-ramp"]

# Smaller changes are taken for the scatter between runs.
LEAST_COST_CHANGE = 0.002
LEAST_BOUND_CHANGE = 0.05
LEAST_TIME_FACTOR = 1.3
LEAST_TIME_CHANGE = 0.1


@dataclass(frozen=True)
class Change:
    """What switching a method off does."""

    text: str
    is_loss: bool


def compare(bench: Bench) -> None:
    for limit in bench.selection.time_limits or [SMALL_LIMIT if bench.small else LIMIT]:
        _compare_within(replace(bench, baseline=None), limit)


def _compare_within(bench: Bench, limit: float) -> None:
    methods = bench.selection.methods or METHODS
    explanation = (
        f"Each column shows what changes without that method, with `--gap {GAP:g}`. Cost and bound are in"
        " percent of the objective with all methods, and time is that to a proof. An empty cell means"
        f" less than {LEAST_COST_CHANGE:.1%} of cost, {LEAST_BOUND_CHANGE:.0%} of bound and a factor of"
        f" {LEAST_TIME_FACTOR:g} in time."
    )
    heading(
        f"Without each method, at {limit:g} s",
        explanation,
        "Problem",
        "Objective",
        "Gap",
        "Seconds",
        *methods,
    )
    losses: dict[str, list[str]] = {method: [] for method in methods}
    gains: dict[str, list[str]] = {method: [] for method in methods}
    faults = []
    for problem, is_plain in _problems(bench):
        full = bench.outcome(problem, GAP, limit)
        answers = {"all methods": full}
        cells = []
        for method in methods:
            if is_plain and method in ON_ALL_TERMS:
                cells.append("")
                continue
            without = replace(bench, without=method).outcome(problem, GAP, limit)
            answers[f"all but {method}"] = without
            found = changes(full, without)
            cells.append(", ".join(change.text for change in found))
            if any(change.is_loss for change in found):
                losses[method].append(problem.stem)
            if any(not change.is_loss for change in found):
                gains[method].append(problem.stem)
        row(problem.stem, precise(full.objective) or full.remark, percent(full.gap), full.seconds, *cells)
        faults += [f"{problem.stem}: {fault}" for fault in outcomes.contradictions(answers)]

    explanation = "A method can do both on one problem, as when it trades the bound for the schedule."
    heading(f"What each method earns, at {limit:g} s", explanation, "Method", "Helps on", "Hinders on")
    for method in methods:
        row(method, ", ".join(losses[method]) or "none", ", ".join(gains[method]) or "none")
    if faults:
        raise FailedError("\n".join(faults))


def _problems(bench: Bench) -> Iterator[tuple[Path, bool]]:
    """Each with whether it is plain."""
    for seed in bench.selection.seeds:
        for shape in everyday.SMALL_SHAPES if bench.small else families.SHAPES:
            if bench.selection.takes(shape.name, everyday.GROUP, bench.small or shape.name in PLAIN):
                yield families.write(shape, seed, bench.scratch), True
        for family in limits.chosen_families(bench):
            if bench.selection.families or (family.name not in limits.RESTATED and family.group != "month"):
                yield family.write(seed, bench.scratch), False
        if bench.selection.takes(PROOFS, PROOFS, not bench.small):
            yield from _proofs(bench, seed)


def _proofs(bench: Bench, seed: int) -> Iterator[tuple[Path, bool]]:
    yield plate(bench, Instance("PlOp", 32), "{ min = -2500, max = 2500 }"), True
    yield plate(bench, Instance("PlOp", 16, active=2), "{ min = 0, max = 12 }"), True
    for shape in limit_proofs.SHAPES:
        if shape.name in LIMITED_PROOFS:
            yield limit_proofs.write(shape, seed, bench.scratch), False
    flats = houses.flats(random.Random(seed), rooms=6, intervals=24)
    yield files.write(flats, bench.scratch / f"flats-6x24-{seed}.toml"), False


def changes(full: Outcome, without: Outcome) -> list[Change]:
    if full.objective is None:
        return [] if without.objective is None else [Change("a schedule", is_loss=False)]
    if without.objective is None:
        return [Change(without.remark, is_loss=True)]
    if full.is_proven and without.is_proven:
        return _time_change(full.seconds or 0, without.seconds or 0)
    found = []
    if full.is_proven != without.is_proven:
        found.append(Change("no proof" if full.is_proven else "a proof", is_loss=full.is_proven))
    scale = abs(full.objective) or 1
    cost = (without.objective - full.objective) / scale
    if abs(cost) >= LEAST_COST_CHANGE:
        found.append(Change(f"cost {cost:+.1%}", is_loss=cost > 0))
    bound = ((without.bound or 0) - (full.bound or 0)) / scale
    if abs(bound) >= LEAST_BOUND_CHANGE:
        found.append(Change(f"bound {bound:+.1%}", is_loss=bound < 0))
    return found


def _time_change(full: float, without: float) -> list[Change]:
    is_clear = max(full, without) >= LEAST_TIME_FACTOR * min(full, without)
    if not is_clear or abs(without - full) < LEAST_TIME_CHANGE:
        return []
    return [Change(f"time × {without / full:.2g}", is_loss=without > full)]
