"""Schedules and bounds on everyday problems within a time limit, beside CPLEX and DAQP."""

import itertools
import statistics
from pathlib import Path
from typing import Any

from . import families
from .harness import Bench, check_bounds, is_installed
from .tables import heading, row

GAP = 1e-4
LIMITS = [1.0, 10.0]
GROUP = "everyday"
SMALL_SHAPES = [families.Shape("relays", 4, 2, 6)]
# Each peer's row takes about half a minute, so they get one problem of each kind.
WITH_PEERS = [
    "relays-6x30",
    "relays-6x60-wear",
    "relays-20x30",
    "dimmers-6x30",
    "dimmers-12x20",
    "burners-6x20",
    "house-4x48-switches",
]

Reply = dict[str, Any]


def cells(reply: Reply) -> list[object]:
    objective, bound = reply.get("objective"), reply.get("lower_bound")
    if objective is None:
        return [reply.get("skipped", "no schedule"), None, None]
    if bound is None:
        return [f"{objective:.5g}", "none", None]
    return [f"{objective:.5g}", f"{bound:.5g}", f"{1 - bound / objective:.2%}"]


def peer_replies(bench: Bench, peer: str, model: Path, limits: list[float]) -> list[Reply]:
    """One a limit. CPLEX counts with its better objective and bound, of `qtolin` on and off."""
    arguments = {"path": str(model), "gap": GAP, "threads": bench.threads, "limits": limits}
    if peer == "daqp":
        return list(bench.peer_once("daqp", **arguments).reply["replies"])
    both = [bench.peer_once("cplex-limits", qtolin=qtolin, **arguments).reply["replies"] for qtolin in (0, 1)]

    def better(replies: tuple[Reply, ...]) -> Reply:
        found = [reply for reply in replies if reply.get("objective") is not None]
        objective = min((reply["objective"] for reply in found), default=None)
        return {
            **replies[0],
            "objective": objective,
            "lower_bound": max(it.get("lower_bound", 0) for it in replies),
        }

    return [better(replies) for replies in zip(*both, strict=True)]


def compare(bench: Bench) -> None:
    limits = bench.selection.time_limits or ([0.1, 0.2] if bench.small else LIMITS)
    shapes = SMALL_SHAPES if bench.small else families.SHAPES
    shapes = [shape for shape in shapes if bench.selection.takes(shape.name, GROUP)]
    seeds = bench.selection.seeds
    peers = [peer for peer in ("cplex", "daqp") if peer in bench.peers and is_installed(peer)]
    columns = [f"{what} at {limit:g} s" for limit in limits for what in ("Objective", "Bound", "Gap")]
    method = f"Seed {', '.join(map(str, seeds))} of each family, with `--gap {GAP:g}`."
    method += " Our limit is for the whole process, a peer's for its solve."
    heading("Everyday problems", method, "Problem", "Solver", *columns, "MB")
    gaps = []
    model = bench.scratch / "model.lp"
    for shape, seed in itertools.product(shapes, seeds):
        problem = families.write(shape, seed, bench.scratch)
        runs = [bench.afresh("run", problem, "--gap", GAP, "--time-limit", limit) for limit in limits]
        ours = runs[-1].reply
        gaps.append([run.reply["gap"] for run in runs])
        row(shape.name, "mipdeco", *(cell for run in runs for cell in cells(run.reply)), runs[-1].megabytes)
        for peer in peers if bench.small or shape.name in WITH_PEERS else []:
            bench.measure(bench.binary, "export", bench.folder, "--out", model, "--json")
            replies = peer_replies(bench, peer, model, limits)
            check_bounds(peer, replies[-1], ours)
            row("", peer.upper(), *(cell for reply in replies for cell in cells(reply)), None)
    medians = (f"{statistics.median(column):.2%}" for column in zip(*gaps, strict=True))
    row("median", "mipdeco", *(cell for median in medians for cell in (None, None, median)), None)
