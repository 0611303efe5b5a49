"""Proofs of optimality against CPLEX and SCIP, which read the reduced problem that `export` writes."""

from collections.abc import Iterator
from pathlib import Path

from .harness import Bench, is_installed
from .instances import Instance, plate
from .processes import FailedError, Measured
from .tables import figure, heading, row

GAP = 1e-6
# Peers meet integrality and constraints only to a tolerance, which moves their objectives a little.
AGREEMENT = 1e-4
MODULES = {"cplex": "cplex", "scip": "pyscipopt"}

INSTANCES = [
    *(Instance(kind, intervals) for kind in ("Pl", "PlOp") for intervals in (4, 8, 16, 32)),
    Instance("Pl", 8, active=2),
    Instance("Pl", 16, active=2),
    Instance("Pl", 8, active=3),
    Instance("PlOp", 4, active=2),
    Instance("PlOp", 8, active=2),
    Instance("PlOp", 4, active=3),
    Instance("Pl", 16, kappa=1),
    Instance("PlOp", 8, kappa=2),
]
# Intervals, active locations, and limits of the intensity that bind.
BOUNDED = [(16, 1, 0, 20), (8, 2, 0, 12), (8, 2, 6, 15), (16, 2, 0, 12), (8, 3, 3, 8)]


def problems(bench: Bench) -> Iterator[tuple[str, str | Path]]:
    for instance in INSTANCES[:1] if bench.small else INSTANCES:
        yield f"`{instance.sized(bench).name}`", instance.sized(bench).name
    for intervals, active, least, most in BOUNDED[:1] if bench.small else BOUNDED:
        sizes = Instance("PlOp", intervals, active=active).sized(bench)
        limits = f"{{ min = {least}, max = {most} }}"
        problem = plate(bench, sizes, limits)
        yield f"{sizes.intervals} intervals, {active} active, {least} ≤ v ≤ {most}", problem


def duration(seconds: float, is_proven: bool) -> str:
    return figure(seconds) if is_proven else f"over {figure(seconds)}"


def peer_cells(ours: Measured, theirs: Measured) -> list[object]:
    reply, is_ours_proven = theirs.reply, ours.reply["status"] == "optimal"
    if "skipped" in reply:
        return [reply["skipped"], None, None]
    objective = reply["objective"]
    beats_our_bound = objective is not None and objective < ours.reply["lower_bound"] * (1 - AGREEMENT)
    is_beaten = reply["proven"] and ours.reply["objective"] < objective * (1 - AGREEMENT)
    if beats_our_bound or is_beaten:
        raise FailedError(f"the peer's {reply} contradicts our {ours.reply}")
    ratio = reply["seconds"] / ours.seconds
    if is_ours_proven:
        speedup = duration(ratio, reply["proven"])
    else:
        speedup = f"under {figure(ratio)}" if reply["proven"] else "neither finished"
    return [duration(reply["seconds"], reply["proven"]), speedup, theirs.megabytes]


def compare(bench: Bench) -> None:
    peers = [peer for peer in bench.peers if peer in MODULES and is_installed(MODULES[peer])]
    method = (
        f"All prove a gap of {GAP:g} within {bench.peer_limit:g} s."
        " Our time is the whole process, presolve included. A peer's is its solve alone."
        " SCIP gets the objective as a sum of squares, and its settings for easy problems, without NLPs."
        " Its tree is sequential, so it gets the threads for its LPs."
    )
    columns = [column for peer in peers for column in (f"{peer.upper()}, s", "Times faster", "MB")]
    heading("Proofs", method, "Problem", "Objective", "Ours, s", "MB", *columns)
    model = bench.scratch / "model.lp"
    for label, problem in problems(bench):
        ours = bench.solve(problem, "--gap", GAP, "--time-limit", bench.peer_limit)
        bench.measure(bench.binary, "export", bench.folder, "--out", model, "--json")
        cells = [duration(ours.seconds, ours.reply["status"] == "optimal"), ours.megabytes]
        for peer in peers:
            theirs = bench.peer(peer, path=str(model), gap=GAP, threads=bench.threads, limit=bench.peer_limit)
            cells += peer_cells(ours, theirs)
        row(label, f"{ours.reply['objective']:.3f}", *cells)
