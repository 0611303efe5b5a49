"""What a solver has after a time limit, and whether several solvers' answers can all be true."""

import math
from dataclasses import dataclass

from .processes import Measured

# Peers meet integrality and constraints only to a tolerance, which moves their objectives a little.
AGREEMENT = 1e-4


@dataclass(frozen=True)
class Outcome:
    objective: float | None = None
    # Infinite if the solver claims that there is no schedule.
    bound: float | None = None
    is_proven: bool = False
    seconds: float | None = None
    megabytes: float | None = None
    # Why there is no objective.
    remark: str = "no schedule"

    @property
    def gap(self) -> float | None:
        if self.objective is None or self.bound is None:
            return None
        if self.bound >= self.objective:
            return 0.0
        return (self.objective - self.bound) / abs(self.objective) if self.objective else math.inf

    @property
    def rank(self) -> tuple[float, ...]:
        """A proof is best, and the sooner the better. Then comes the smaller gap, then the higher bound."""
        if self.is_proven:
            return 0, self.seconds or 0
        if self.gap is not None:
            return 1, self.gap
        if self.objective is not None:
            return 2, self.objective
        return 3, math.inf if self.bound is None else -self.bound


def of_our_run(run: Measured) -> Outcome:
    reply = run.reply
    if "error" in reply:
        return Outcome(remark="refused" if reply["kind"] == "input" else f"failed: {reply['kind']}")
    if reply["status"] == "infeasible":
        return Outcome(bound=math.inf, seconds=run.seconds, megabytes=run.megabytes, remark="infeasible")
    is_proven = reply["status"] == "optimal"
    return Outcome(reply["objective"], reply["lower_bound"], is_proven, run.seconds, run.megabytes)


def contradictions(outcomes: dict[str, Outcome]) -> list[str]:
    """Each bound that lies above anyone's schedule. The keys say whose the outcomes are."""
    objectives = {name: it.objective for name, it in outcomes.items() if it.objective is not None}
    if not objectives:
        return []
    finder = min(objectives, key=objectives.__getitem__)
    best = objectives[finder]
    return [
        f"the bound {outcome.bound} of {name} is above the schedule of {finder}, which costs {best}"
        for name, outcome in outcomes.items()
        if outcome.bound is not None and outcome.bound > best + AGREEMENT * abs(best)
    ]
