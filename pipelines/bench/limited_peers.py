"""HiGHS, SCIP and CPLEX on an exported problem with limits. Each replies with its schedule too.

Each imports its library itself, so that no other counts towards its memory or needs to be installed.
"""

import itertools
import math
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from . import cplex_model

Reply = dict[str, object]

# SCIP and CPLEX write infinity as 1e20 or more.
INFINITE = 1e20


def highs(path: str, form: str, gap: float, threads: int, limit: float) -> Reply:
    import highspy

    model = _highs_model(path, mip_rel_gap=gap, threads=threads, parallel="on", time_limit=float(limit))
    start = time.perf_counter()
    model.run()
    seconds = time.perf_counter() - start
    info = model.getInfo()
    status = model.getModelStatus()
    has_schedule = info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = zip(model.allVariableNames(), model.allVariableValues(), strict=True) if has_schedule else []
    bound = math.inf if status == highspy.HighsModelStatus.kInfeasible else info.mip_dual_bound
    return _reply(seconds, status == highspy.HighsModelStatus.kOptimal, bound, values)


def highs_relaxation(path: str, solver: str, threads: int, limit: float) -> Reply:
    """No crossover, since we give no vertex either."""
    import highspy

    options = {"solver": solver, "run_crossover": "off", "threads": threads, "time_limit": float(limit)}
    model = _highs_model(path, solve_relaxation=True, **options)
    start = time.perf_counter()
    model.run()
    seconds = time.perf_counter() - start
    is_solved = model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return {"seconds": seconds, "objective": model.getInfo().objective_function_value if is_solved else None}


def _highs_model(path: str, **options: object) -> Any:
    import highspy

    model = highspy.Highs()
    model.silent()
    model.readModel(path)
    for option, value in options.items():
        if model.setOptionValue(option, value) == highspy.HighsStatus.kError:
            raise ValueError(f"HiGHS refuses {option} = {value}")
    return model


def scip(path: str, form: str, gap: float, threads: int, limit: float) -> Reply:
    from . import scip_model

    model = scip_model.read(path) if form != "states" and _has_products(path) else scip_model.read_as_is(path)
    if form == "hot spots":
        scip_model.separate_ceiling(model)
    model.setParams({"limits/gap": gap, "limits/time": limit, "lp/threads": threads})
    start = time.perf_counter()
    model.optimize()
    seconds = time.perf_counter() - start
    values = [(it.name, model.getVal(it)) for it in model.getVars()] if model.getNSols() else []
    return _reply(seconds, model.getStatus() in ("optimal", "gaplimit"), model.getDualbound(), values)


def _has_products(path: str) -> bool:
    """Whether the objective multiplies different variables, as it does once tracked states are eliminated."""
    with Path(path).open() as lines:
        return any(" * " in line for line in itertools.takewhile(lambda it: it != "Subject To\n", lines))


def cplex(path: str, form: str, gap: float, threads: int, limit: float) -> Reply:
    """A dense quadratic stays one: as linear rows, its products would be tens of thousands."""
    model = cplex_model.read(path, gap, threads, limit, qtolin=0)
    seconds = cplex_model.timed_solve(model)
    if seconds is None:
        return {"skipped": cplex_model.TOO_LARGE}
    solution = model.solution
    has_schedule = solution.is_primal_feasible()
    values = zip(model.variables.get_names(), solution.get_values(), strict=True) if has_schedule else []
    is_infeasible = solution.get_status() == solution.status.MIP_infeasible
    bound = math.inf if is_infeasible else solution.MIP.get_best_objective()
    return _reply(seconds, cplex_model.is_proven(model), bound, values)


def _reply(seconds: float, is_proven: bool, bound: float, values: Iterable[tuple[str, float]]) -> Reply:
    return {
        "seconds": seconds,
        "proven": is_proven,
        # No objective of these families is negative.
        "lower_bound": math.inf if bound >= INFINITE else max(bound, 0.0),
        "controls": {name: value for name, value in values if name.startswith(("w_", "v_"))},
    }
