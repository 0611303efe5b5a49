"""The peers, each run as a process of its own: `python -m pipelines.bench.peers NAME JSON_ARGUMENTS`.

Each imports its library itself, so that no other counts towards its memory or needs to be installed.
"""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from . import limited_peers
from .cplex_model import cplex_solve

Reply = dict[str, object]


def scipy_presolve(cells: int, steps: int, kappa: int, schedule: list[list[int]]) -> Reply:
    import numpy as np

    from .scipy_model import LOCATIONS, Plate

    plate = Plate(cells, steps, kappa)
    start = time.perf_counter()
    quadratic = plate.presolve()
    seconds = time.perf_counter() - start
    w = np.array([float(location + 1 in active) for active in schedule for location in range(len(LOCATIONS))])
    return {"seconds": seconds, "objective": quadratic.value(w)}


def mesh_mould(folder: str, spacing: float, matrices: bool) -> Reply:
    import meshio

    from . import mould_model

    mould_model.write_mesh(Path(folder, "mould.msh"), spacing)
    if matrices:
        mould_model.write_matrices(Path(folder))
    return {"nodes": len(meshio.read(Path(folder, "mould.msh"), "gmsh").points)}


def scipy_mould(folder: str, schedule: list[list[int]]) -> Reply:
    import numpy as np

    from .mould import HEATERS, WATTS
    from .mould_model import Mould

    mould = Mould(Path(folder))
    v = np.array(
        [WATTS * (location + 1 in active) for active in schedule for location in range(len(HEATERS))]
    )
    start = time.perf_counter()
    return {"objective": mould.objective(v), "seconds": time.perf_counter() - start}


def piqp_relax(cells: int, steps: int) -> Reply:
    import numpy as np
    import piqp

    from .scipy_model import LOCATIONS, Plate

    quadratic = Plate(cells, steps, kappa=0).presolve()
    hessian = np.asfortranarray(2 * quadratic.hessian)
    budgets = np.asfortranarray(np.kron(np.eye(steps), np.ones(len(LOCATIONS))))
    solver = piqp.DenseSolver()
    start = time.perf_counter()
    # With one active location the budget implies `w ≤ 1`.
    solver.setup(hessian, 2 * quadratic.linear, budgets, np.ones(steps), x_l=np.zeros(len(hessian)))
    status = solver.solve()
    seconds = time.perf_counter() - start
    if status != piqp.PIQP_SOLVED:
        sys.exit(f"PIQP ended with {status}")
    return {"seconds": seconds, "objective": quadratic.value(solver.result.x)}


def cplex_within(path: str, gap: float, threads: int, limits: list[float], qtolin: int) -> Reply:
    """A fresh solve for each time limit, since a resumed one can report a bound that does not hold."""
    return {"replies": [cplex_solve(path, gap, threads, limit, qtolin) for limit in limits]}


def daqp_within(path: str, gap: float, threads: int, limits: list[float]) -> Reply:
    """DAQP has one thread, and reports no bound. It counts with the best of the curvatures."""
    from .daqp_model import CURVATURES, Model

    model = Model(path)

    def best(limit: float) -> float | None:
        found = (model.solve(gap, limit, curvature) for curvature in CURVATURES)
        return min((objective for objective in found if objective is not None), default=None)

    return {"replies": [{"objective": best(limit)} for limit in limits]}


def scip_solve(path: str, gap: float, threads: int, limit: float) -> Reply:
    from . import scip_model

    model = scip_model.read(path)
    model.setParams({"limits/gap": gap, "limits/time": limit, "lp/threads": threads})
    start = time.perf_counter()
    model.optimize()
    return {
        "seconds": time.perf_counter() - start,
        "proven": model.getStatus() in ("optimal", "gaplimit"),
        "objective": model.getObjVal() if model.getNSols() else None,
    }


def highs_solve(path: str, gap: float, threads: int, limit: float) -> Reply:
    import highspy

    model = highspy.Highs()
    model.silent()
    model.readModel(path)
    for option, value in {"mip_rel_gap": gap, "threads": threads, "time_limit": float(limit)}.items():
        model.setOptionValue(option, value)
    start = time.perf_counter()
    model.run()
    seconds, info = time.perf_counter() - start, model.getInfo()
    return {
        "seconds": seconds,
        "proven": model.getModelStatus() == highspy.HighsModelStatus.kOptimal,
        "objective": info.objective_function_value if info.primal_solution_status == 2 else None,
        "lower_bound": info.mip_dual_bound,
    }


def solve_dict(model: str, threads: int) -> Reply:
    """Our own package, which also needs a process of its own."""
    import numpy as np

    import mipdeco

    problem: dict[str, Any] = {
        "time": {"horizon": 8, "steps": 8},
        "actuators": {"active": 2, "budget": "at-most", "intensity": 1},
        "objective": {"final_weight": 0, "state_target": "min(t / 4, 1)", "state_weight": 1},
    }
    if model == "plate":
        problem["heat"] = {"size": [1, 1], "cells": [8, 8], "diffusivity": 0.01}
        problem["actuators"] |= {
            "locations": [[0.3, 0.3], [0.7, 0.3], [0.3, 0.6], [0.8, 0.7]],
            "variance": 0.02,
        }
    else:
        rooms = 0.1 * (np.eye(4, k=1) + np.eye(4, k=-1)) - np.diag([0.3, 0.4, 0.5, 0.35])
        problem["system"] = {"dynamics": rooms, "input": 0.6 * np.eye(4), "initial": np.linspace(0, 0.3, 4)}
    seconds = []
    for _ in range(201):
        start = time.perf_counter()
        if mipdeco.solve(problem, threads=threads).status != "optimal":
            sys.exit("there is no proof")
        seconds.append(time.perf_counter() - start)
    # The first call imports PyArrow.
    return {"median": float(np.median(seconds[1:])), "slowest": max(seconds[1:])}


def windows(folder: str, intervals: int, look_ahead: int, peers: list[str]) -> Reply:
    from .control_windows import solve_all

    return solve_all(Path(folder), intervals, look_ahead, peers)


def step_gaps(folder: str) -> Reply:
    """No peer, but PyArrow would add to the memory of all later children."""
    import pyarrow.parquet

    return {"gaps": pyarrow.parquet.read_table(Path(folder, "evaluate", "steps.parquet"))["gap"].to_pylist()}


def casadi_relax(cells: int, intervals: int, form: str, limit: float, schedule: list[list[int]]) -> Reply:
    from .casadi_model import Plate, sum_up

    plate = Plate(cells, intervals)
    w, seconds, converged = plate.relax(form == "full", limit)
    ours = [[float(location + 1 in active) for active in schedule] for location in range(len(w))]
    return {
        "seconds": seconds,
        "objective": plate.objective(w),
        "converged": converged,
        "sum_up": plate.objective(sum_up(w)),
        "of_our_schedule": plate.objective(ours),
    }


PEERS: dict[str, Callable[..., Reply]] = {
    "scipy": scipy_presolve,
    "mesh-mould": mesh_mould,
    "scipy-mould": scipy_mould,
    "piqp": piqp_relax,
    "cplex": cplex_solve,
    "cplex-limits": cplex_within,
    "daqp": daqp_within,
    "highs": highs_solve,
    "scip": scip_solve,
    "casadi": casadi_relax,
    "dict": solve_dict,
    "windows": windows,
    "step-gaps": step_gaps,
    "cplex-limited": limited_peers.cplex,
    "highs-limited": limited_peers.highs,
    "highs-relaxation": limited_peers.highs_relaxation,
    "scip-limited": limited_peers.scip,
}

if __name__ == "__main__":
    print(json.dumps(PEERS[sys.argv[1]](**json.loads(sys.argv[2]))))
