"""An exported model, solved by CPLEX. The library is imported only then, since it may be absent."""

import time

# CPLEX's error code for a problem past the Community Edition's 1,000 variables or constraints.
CPLEX_TOO_LARGE = 1016


def cplex_solve(path: str, gap: float, threads: int, limit: float, qtolin: int = -1) -> dict[str, object]:
    import cplex

    model = cplex.Cplex()
    for silence in (model.set_log_stream, model.set_results_stream, model.set_warning_stream):
        silence(None)
    model.read(path)
    model.parameters.mip.tolerances.mipgap.set(gap)
    model.parameters.threads.set(threads)
    model.parameters.preprocessing.qtolin.set(qtolin)
    model.parameters.timelimit.set(limit)
    start = time.perf_counter()
    try:
        model.solve()
    except cplex.exceptions.CplexSolverError as error:
        if error.args[2] != CPLEX_TOO_LARGE:
            raise
        return {"seconds": 0.0, "skipped": "past its edition's size limit"}
    seconds = time.perf_counter() - start
    solution = model.solution
    return {
        "seconds": seconds,
        "proven": solution.get_status() in (solution.status.MIP_optimal, solution.status.optimal_tolerance),
        "objective": solution.get_objective_value() if solution.is_primal_feasible() else None,
        "lower_bound": max(solution.MIP.get_best_objective(), 0),
    }
