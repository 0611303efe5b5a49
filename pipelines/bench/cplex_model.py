"""An exported model, solved by CPLEX. The library is imported only then, since it may be absent."""

import time
from typing import Any

# CPLEX's error code for a problem past the Community Edition's 1,000 variables or constraints.
CPLEX_TOO_LARGE = 1016
TOO_LARGE = "past its edition's size limit"


def cplex_solve(path: str, gap: float, threads: int, limit: float, qtolin: int = -1) -> dict[str, object]:
    model = read(path, gap, threads, limit, qtolin)
    seconds = timed_solve(model)
    if seconds is None:
        return {"seconds": 0.0, "skipped": TOO_LARGE}
    solution = model.solution
    return {
        "seconds": seconds,
        "proven": is_proven(model),
        "objective": solution.get_objective_value() if solution.is_primal_feasible() else None,
        "lower_bound": max(solution.MIP.get_best_objective(), 0),
    }


def read(path: str, gap: float, threads: int, limit: float, qtolin: int) -> Any:
    import cplex

    model = cplex.Cplex()
    for silence in (model.set_log_stream, model.set_results_stream, model.set_warning_stream):
        silence(None)
    model.read(path)
    model.parameters.mip.tolerances.mipgap.set(gap)
    model.parameters.threads.set(threads)
    model.parameters.preprocessing.qtolin.set(qtolin)
    model.parameters.timelimit.set(limit)
    return model


def timed_solve(model: Any) -> float | None:
    """The seconds, or nothing if the model is too large for the edition."""
    import cplex

    start = time.perf_counter()
    try:
        model.solve()
    except cplex.exceptions.CplexSolverError as error:
        if error.args[2] != CPLEX_TOO_LARGE:
            raise
        return None
    return time.perf_counter() - start


def is_proven(model: Any) -> bool:
    status = model.solution.status
    return model.solution.get_status() in (status.MIP_optimal, status.optimal_tolerance)
