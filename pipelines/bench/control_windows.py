"""A controller's windows, each written as a problem of its own and given to the peers."""

import time
from pathlib import Path
from typing import Any

import numpy as np

import mipdeco

from .control import AGREEMENT, GAP, INTERVAL, ROOMS, House
from .cplex_model import cplex_solve
from .daqp_model import CURVATURES, Model

LIMIT = 2.0


def solve_all(folder: Path, intervals: int, look_ahead: int, peers: list[str]) -> dict[str, object]:
    house = House()
    controller = mipdeco.Controller(house.write(folder, intervals), look_ahead)
    decisions = [(controller.step(), controller.state) for _ in range(intervals - look_ahead)]
    results = {"mipdeco": [(decision.seconds, decision.objective) for decision, _ in decisions]}
    lasted, was_on, past = np.full(ROOMS, np.inf), np.zeros(ROOMS, bool), ""
    for first, (decision, state) in enumerate(decisions):
        window = house.write(folder, look_ahead, first, state.tolist(), past)
        run = mipdeco.solve(window, search=False)
        path = str(mipdeco.export(run, folder / "window.lp"))
        if "cplex" in peers:
            for name, (qtolin, threads) in CPLEX_SETTINGS.items():
                results.setdefault(name, []).append(_cplex(path, qtolin, threads))
        if "daqp" in peers:
            results.setdefault("DAQP", []).append(_daqp(path, decision.objective))
        lasted, was_on = np.where(decision.on == was_on, lasted, 0) + INTERVAL, decision.on
        past = f"initially_on = {(np.flatnonzero(was_on) + 1).tolist()}\nunchanged_for = {lasted.tolist()}"
    return {
        name: {"seconds": [it[0] for it in own], "objectives": [it[1] for it in own]}
        for name, own in results.items()
    }


CPLEX_SETTINGS = {"CPLEX, one thread": (0, 1), "CPLEX, all threads": (0, 0)}


def _cplex(path: str, qtolin: int, threads: int) -> tuple[Any, Any]:
    reply = cplex_solve(path, GAP, threads, LIMIT, qtolin)
    return reply["seconds"], reply["objective"]


def _daqp(path: str, optimum: float) -> tuple[float, Any]:
    """The best of the curvatures. It is told the size of the optimum, since its gap is absolute."""
    model, attempts = Model(path), []
    for curvature in CURVATURES:
        start = time.perf_counter()
        objective = model.solve(GAP, LIMIT, curvature, optimum)
        attempts.append((time.perf_counter() - start, objective))
    return min(attempts, key=lambda it: (it[1] is None or it[1] > optimum * (1 + AGREEMENT), it[0]))
