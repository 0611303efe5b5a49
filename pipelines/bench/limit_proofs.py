"""Proofs of small problems with limits, beside CPLEX and, where they are linear, HiGHS."""

import random
import re
import tomllib
from pathlib import Path
from typing import Any

from . import families
from .families import Shape
from .harness import Bench, check_bounds, is_installed
from .tables import heading, row

GAP = 1e-4
LIMIT = 10.0
SEED = 0
SHAPES = [
    Shape("house", 3, 2, 12, "band"),
    Shape("house", 3, 2, 24, "band"),
    Shape("house", 4, 2, 24, "band"),
    Shape("house", 4, 2, 96, "band"),
    Shape("house", 4, 2, 12, "soft"),
    Shape("house", 4, 2, 48, "soft"),
    Shape("relays", 6, 2, 10, "ceiling"),
    Shape("relays", 6, 2, 14, "ceiling"),
    Shape("dimmers", 6, 2, 20, "supply"),
    Shape("burners", 6, 2, 6, "ramp"),
]

Reply = dict[str, Any]


def write(shape: Shape, seed: int, folder: Path) -> Path:
    """An everyday problem, with the constraints that its `rule` names."""
    dice, path = random.Random(f"limits {shape.name} {seed}"), families.write(shape, seed, folder)
    text = path.read_text()
    path.write_text(house(shape, dice, text) if shape.kind == "house" else plate(shape, dice, text))
    return path


def house(shape: Shape, dice: random.Random, text: str) -> str:
    """A comfort band at the least cost, under a tariff with two peaks."""
    price = (
        f"if(7 <= t < 10 or 16 <= t < 21, {dice.uniform(0.35, 0.5)}, 0.2) + 0.02 * sin(t + {dice.random()})"
    )
    is_soft = shape.rule == "soft"
    day = dice.uniform(20, 20.6) if is_soft else dice.uniform(18.5, 19.2)
    return f"""{text.partition("[objective]")[0]}
[objective]
final_weight = 0
price = "{price}"

[[limits]]
min = "if(8 <= t <= 22, {day}, 17)"
max = 23.5
{"weight = 0.2" if is_soft else ""}
"""


def plate(shape: Shape, dice: random.Random, text: str) -> str:
    """A ceiling on a plate that is coarse enough for the peers to have all its rows."""
    text = text.replace("cells = [30, 20]", "cells = [12, 8]").replace(
        "variance = 0.0016", "variance = 0.0036"
    )
    if shape.kind != "relays":
        most = tomllib.loads(text)["actuators"]["intensity"]["max"]
        ramp = (
            f"max_ramp = {dice.uniform(0.05, 0.1) * most * shape.intervals / 1800}"
            if shape.rule == "ramp"
            else ""
        )
        supply = f"max_power = {dice.uniform(1.05, 1.4) * most}\n{ramp}"
        text = re.sub("active = .*\nbudget = .*", supply, text)
    ceiling = dice.uniform(72, 78) if shape.kind == "relays" else dice.uniform(61, 64)
    return f'{text}\n[[limits]]\nmax = {ceiling}\nregion = "x > 0.05 and y > 0.05"\n'


def cells(reply: Reply, seconds: float, is_proven: bool) -> list[object]:
    objective, bound = reply.get("objective"), reply.get("lower_bound")
    if objective is None:
        return [reply.get("skipped", "infeasible" if is_proven else "no schedule"), None, None]
    return [f"{objective:.6g}", f"{max(1 - bound / objective, 0):.2%}", seconds if is_proven else None]


def compare(bench: Bench) -> None:
    limit = 0.5 if bench.small else LIMIT
    method = f"Seed {SEED} of each family, to a gap of {GAP:g} or for {limit:g} s."
    method += " Our time is the whole process, a peer's its solve."
    method += " HiGHS takes only the problems with a linear objective."
    heading(
        "Proofs under limits", method, "Problem", "Solver", "Objective", "Gap", "Proof, s", "Times our time"
    )
    for shape in [Shape("house", 3, 2, 12, "band")] if bench.small else SHAPES:
        problem, model = write(shape, SEED, bench.scratch), bench.scratch / "model.lp"
        ours = bench.afresh("run", problem, "--gap", GAP, "--time-limit", limit)
        is_proven = ours.reply["status"] == "optimal"
        row(shape.name, "mipdeco", *cells(ours.reply, ours.seconds, is_proven), None)
        bench.measure(bench.binary, "export", bench.folder, "--out", model, "--json")
        arguments = {"path": str(model), "gap": GAP, "threads": bench.threads}
        replies: dict[str, Reply] = {}
        if "cplex" in bench.peers and is_installed("cplex"):
            both = [
                bench.peer_once("cplex", qtolin=qtolin, limit=limit, **arguments).reply
                for qtolin in ((0,) if shape.kind == "house" else (0, 1))
            ]
            replies["CPLEX"] = min(both, key=rank)
        if "highs" in bench.peers and is_installed("highspy") and shape.rule == "band":
            replies["HiGHS"] = bench.peer_once("highs", limit=limit, **arguments).reply
        for peer, reply in replies.items():
            check_bounds(peer, reply, ours.reply)
            ratio = reply["seconds"] / ours.seconds if is_proven and "skipped" not in reply else None
            shown = ratio if ratio is None or reply["proven"] else f"over {ratio:.3g}"
            row("", peer, *cells(reply, reply["seconds"], reply.get("proven", False)), shown)


def rank(reply: Reply) -> tuple[float, float]:
    """A proof is best, and the sooner the better. Without one, the smaller gap is."""
    if reply.get("proven"):
        return 0, reply["seconds"]
    return 1, (reply.get("objective") or float("inf")) - reply.get("lower_bound", 0)
