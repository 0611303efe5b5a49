"""Schedules and bounds on the families with limits within a time limit, beside HiGHS, SCIP and CPLEX."""

import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

from . import outcomes
from .formulations import CPLEX, HIGHS, SCIP, Case, Form, Peer
from .harness import Bench, is_installed
from .limited.cases import FAMILIES, SMALL_FAMILIES, Family
from .outcomes import Outcome
from .processes import FailedError, Measured
from .store import Key, problem_digest
from .tables import heading, percent, precise, row

GAP = 1e-4
LIMITS = [1.0, 10.0]
SMALL_LIMITS = [0.1, 0.2]
# These state the problem of `relays-6x30-plain` in other words, so the peers get that one alone.
RESTATED = ["relays-6x30-idle", "relays-6x30-fuse"]
# The tenth of a month is there to show how our own cost grows.
WITHOUT_PEERS = [*RESTATED, "house-4x288-band-dwell"]

METHOD = f"""\
The families of `pipelines/bench/limited`, with `--gap {GAP:g}`. A name ends in its seed. Our time limit is \
for the whole process, a peer's for its solve. Seconds and MB are those at the last limit.

A peer gets the *states* as variables, or has them *eliminated*. Under a ceiling, all nodes would give it \
tens of thousands of dense rows, so it gets those at the *hot spots* around the heaters. SCIP's search is \
sequential, so it has one core. Every schedule of a peer is simulated on the whole problem. \
No bound of any solver may lie above a schedule of any other."""


def chosen_families(bench: Bench) -> list[Family]:
    families = SMALL_FAMILIES if bench.small else FAMILIES
    return [it for it in families if bench.selection.takes(it.name, it.group, not it.is_sibling)]


@dataclass(frozen=True)
class Attempt:
    """One fresh solve by a peer."""

    case: Case
    peer: Peer
    form: Form
    limit: float

    def key(self, bench: Bench) -> Key:
        problem = self.case.problem
        circumstances = problem_digest(problem), self.peer.version, bench.threads, GAP, str(self.form)
        return Key(problem.stem, self.peer.name, self.limit, circumstances)


def compare(bench: Bench) -> None:
    limits = bench.selection.time_limits or (SMALL_LIMITS if bench.small else LIMITS)
    peers = [peer for peer in (HIGHS, SCIP, CPLEX) if peer.name in bench.peers and is_installed(peer.module)]
    cases = [Case(bench, family, seed) for family in chosen_families(bench) for seed in bench.selection.seeds]
    theirs: dict[Attempt, Outcome] = {}
    for peer in peers:
        attempts = [
            Attempt(case, peer, form, limit)
            for case in cases
            if peer.takes(case.family) and case.family.name not in WITHOUT_PEERS
            for form in case.forms(peer)
            for limit in limits
        ]
        theirs |= _measure_peer(bench, peer, attempts)

    columns = [f"{what} at {limit:g} s" for limit in limits for what in ("Objective", "Bound", "Gap")]
    heading("Problems with limits", METHOD, "Problem", "Solver", *columns, "Seconds", "MB")
    faults = []
    for case in cases:
        case_peers = [] if case.family.name in WITHOUT_PEERS else peers
        faults += _compare_case(bench, case, case_peers, limits, theirs)
    if faults:
        raise FailedError("\n".join(faults))


def _measure_peer(bench: Bench, peer: Peer, attempts: list[Attempt]) -> dict[Attempt, Outcome]:
    """Solves what the store lacks. The solves of a sequential peer have a core each."""
    found = {attempt: outcome for attempt in attempts if (outcome := bench.store.get(attempt.key(bench)))}
    models = {attempt: attempt.case.model(attempt.form) for attempt in attempts if attempt not in found}
    lanes = bench.threads if peer.is_sequential else 1
    lane = replace(bench, threads=bench.threads // lanes)

    def solve(attempt: Attempt) -> Measured:
        arguments = {"path": str(models[attempt]), "form": attempt.form, "limit": attempt.limit}
        return lane.peer_once(f"{peer.name}-limited", gap=GAP, threads=lane.threads, **arguments)

    with ThreadPoolExecutor(lanes) as pool:
        for attempt, run in zip(models, pool.map(solve, models), strict=True):
            found[attempt] = bench.store.put(attempt.key(bench), attempt.case.judge(run))
            print(f"{peer.title}: {attempt.case.problem.stem} at {attempt.limit:g} s", file=sys.stderr)
    return found


def _compare_case(
    bench: Bench, case: Case, peers: list[Peer], limits: list[float], theirs: dict[Attempt, Outcome]
) -> list[str]:
    """Prints a row for each solver, and returns their contradictions."""
    name = case.problem.stem
    shown: dict[str, list[Outcome]] = {}
    if bench.selection.has_ours:
        shown["mipdeco"] = [bench.outcome(case.problem, GAP, limit) for limit in limits]
    checked = dict(shown)
    for peer in peers:
        if not peer.takes(case.family):
            shown[peer.title] = [Outcome(remark="solves no MIQP")] * len(limits)
            continue
        by_form = {
            f"{peer.title}, {form}": [theirs[Attempt(case, peer, form, limit)] for limit in limits]
            for form in case.forms(peer)
        }
        best = min(by_form, key=lambda solver: by_form[solver][-1].rank)
        shown[best] = by_form[best]
        checked |= by_form
    for index, (solver, series) in enumerate(shown.items()):
        cells = [cell for outcome in series for cell in _cells(outcome)]
        row("" if index else name, solver, *cells, series[-1].seconds, series[-1].megabytes)
    answers = {
        f"{solver} at {limit:g} s": outcome
        for solver, series in checked.items()
        for limit, outcome in zip(limits, series, strict=True)
    }
    return [f"{name}: {fault}" for fault in outcomes.contradictions(answers)]


def _cells(outcome: Outcome) -> list[object]:
    return [precise(outcome.objective) or outcome.remark, precise(outcome.bound), percent(outcome.gap)]
