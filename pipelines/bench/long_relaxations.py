"""The relaxation of a week and of a building, beside HiGHS with the states as variables."""

import importlib.util
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from .formulations import HIGHS, Case, Form
from .harness import Bench, best_of, is_installed
from .limited.cases import BUILDING, SMALL_FAMILIES, WEEK
from .outcomes import Outcome
from .processes import Measured
from .store import Key, build_digest, problem_digest
from .tables import figure, heading, precise, row

# HiGHS's names. The last needs the package `highspy-extras`.
SIMPLEX, IPX, HIPO = "simplex", "ipx", "hipo"


def compare(bench: Bench) -> None:
    families = [it for it in SMALL_FAMILIES if it.is_linear] if bench.small else [WEEK, BUILDING]
    families = [it for it in families if bench.selection.takes(it.name, it.group)]
    if not families:
        return
    solvers = []
    if HIGHS.name in bench.peers and is_installed(HIGHS.module):
        solvers = [SIMPLEX, IPX, HIPO] if importlib.util.find_spec("highspy_extras") else [SIMPLEX, IPX]
    method = (
        "Our time is that of three processes, up to `relax`. HiGHS's is its solve alone, with the states as"
        " variables: by dual simplex, and by the interior point methods IPX and HiPO without crossover."
        f" The fastest counts. Each has {bench.peer_limit:g} s. The bounds differ where ours has rows that"
        " the export lacks, or the other way round."
    )
    columns = ["Ours, s", "MB", *(f"{solver}, s" for solver in solvers), "Times faster"]
    heading("Long relaxations", method, "Problem", "Our bound", "HiGHS's", *columns)
    for family in families:
        for seed in bench.selection.seeds:
            case = Case(bench, family, seed)
            ours = _ours(bench, case.problem) if bench.selection.has_ours else Outcome()
            theirs = _highs(bench, case, solvers)
            fastest = min(theirs, key=lambda outcome: outcome.rank, default=Outcome())
            bounds = precise(ours.bound), precise(fastest.bound)
            durations = map(_duration, theirs)
            row(
                case.problem.stem, *bounds, _duration(ours), ours.megabytes, *durations, _ratio(ours, fastest)
            )


def _duration(outcome: Outcome) -> str:
    is_cut_short = outcome.seconds is not None and not outcome.is_proven
    return ("over " if is_cut_short else "") + figure(outcome.seconds)


def _ratio(ours: Outcome, theirs: Outcome) -> str | None:
    if ours.seconds is None or theirs.seconds is None:
        return None
    ratio = figure(theirs.seconds / ours.seconds)
    if ours.is_proven:
        return ratio if theirs.is_proven else f"over {ratio}"
    return f"under {ratio}" if theirs.is_proven else "neither finished"


def _ours(bench: Bench, problem: Path) -> Outcome:
    circumstances = problem_digest(problem), build_digest(bench.binary), bench.threads
    key = Key(problem.stem, "mipdeco-relax", bench.peer_limit, circumstances)
    kept = None if bench.baseline else bench.store.get(key)
    if kept:
        return kept

    def up_to_relax() -> Measured:
        stages = [
            bench.afresh("discretize", problem),
            bench.ours("presolve", bench.folder),
            bench.ours("relax", bench.folder, "--time-limit", bench.peer_limit),
        ]
        seconds = sum(stage.seconds for stage in stages)
        return Measured(seconds, max(stage.megabytes for stage in stages), stages[-1].reply)

    run = best_of(up_to_relax, lambda measured: measured.seconds)
    outcome = Outcome(None, run.reply["lower_bound"], run.reply["converged"], run.seconds, run.megabytes)
    return bench.store.put(key, outcome)


def _highs(bench: Bench, case: Case, solvers: list[str]) -> list[Outcome]:
    """The sequential methods have a core each, side by side. HiPO has all, and need only beat their time."""
    if not solvers:
        return []
    circumstances = problem_digest(case.problem), HIGHS.version, bench.threads
    keys = {it: Key(case.problem.stem, f"highs-{it}", bench.peer_limit, circumstances) for it in solvers}
    found = {solver: outcome for solver, key in keys.items() if (outcome := bench.store.get(key))}
    if len(found) == len(solvers):
        return list(found.values())
    path = str(case.model(Form.STATES))

    def solve(solver: str, threads: int, limit: float) -> Outcome:
        lane = replace(bench, threads=threads)
        run = lane.peer_once("highs-relaxation", path=path, solver=solver, threads=threads, limit=limit)
        bound = run.reply["objective"]
        outcome = Outcome(None, bound, bound is not None, run.reply["seconds"], run.megabytes)
        return bench.store.put(keys[solver], outcome)

    with ThreadPoolExecutor(bench.threads) as pool:
        results = list(pool.map(lambda solver: solve(solver, 1, bench.peer_limit), [SIMPLEX, IPX]))
    if HIPO in solvers:
        times = [it.seconds for it in results if it.is_proven and it.seconds]
        results.append(solve(HIPO, bench.threads, min(times, default=bench.peer_limit)))
    return results
