"""A meshed solid, against SciPy."""

from pathlib import Path

from .harness import Bench, is_installed, relative_difference
from .processes import Measured
from .tables import heading, row

HORIZON, STEPS, WATTS, ROOM, TARGET = 3600.0, 60, 1500.0, 20.0, 120.0
CONDUCTIVITY, CAPACITY, TRANSFER, SPREAD, VOLUME = 35.0, 7850.0 * 470, 15.0, 0.015, 0.0143
HEATERS = [[x, y, 0.05] for x in (0.06, 0.15, 0.26, 0.35) for y in (0.06, 0.18)]
# Gives about 75,000 nodes.
SPACING = 0.00517


def goal(size: float) -> str:
    """Mean squares, in a norm in which a temperature of 1 has this squared size."""
    return f"""
time = {{ horizon = {HORIZON}, steps = {STEPS} }}
[objective]
final_target = {TARGET}
final_weight = {1 / size}
state_target = {TARGET}
state_weight = {1 / size / HORIZON}
"""


ACTUATORS = f'[actuators]\nactive = 4\nbudget = "at-most"\nintensity = {WATTS}\n'
AS_MATRICES = f"""{goal(CAPACITY * VOLUME)}{ACTUATORS}[system]
mass = "E.mtx"
dynamics = "A.mtx"
input = "B.mtx"
source = {{ file = "f.mtx" }}
initial = {ROOM}
"""
AS_MESH = f"""{goal(VOLUME)}{ACTUATORS}locations = {HEATERS}
variance = {SPREAD**2}
[heat]
mesh = "mould.msh"
conductivity = {CONDUCTIVITY}
heat_capacity = {CAPACITY}
initial = {ROOM}
boundary.all.convection = {{ coefficient = {TRANSFER}, ambient = {ROOM} }}
"""


def solve(bench: Bench, text: str) -> Measured:
    problem = Path(bench.scratch, "mould.toml")
    problem.write_text(text)
    return bench.solve(problem, "--no-search")


def prepare(bench: Bench, refinement: float, matrices: bool) -> int:
    spacing = SPACING * (8 if bench.small else 1) / refinement
    reply = bench.peer_once("mesh-mould", folder=str(bench.scratch), spacing=spacing, matrices=matrices).reply
    return int(reply["nodes"])


def compare(bench: Bench) -> None:
    if not all(map(is_installed, ("scipy", "gmsh", "meshio", "skfem"))):
        return
    method = "`run --no-search`, as a whole process. SciPy's time is that of eliminating the states alone."
    heading("A meshed mould", method, "Program", "Given", "Nodes", "Seconds", "MB", "Objective differs by")
    nodes = prepare(bench, 1, matrices=True)
    ours = solve(bench, AS_MATRICES)
    row("mipdeco", "matrices", nodes, ours.seconds, ours.megabytes, None)
    objective = ours.reply["objective"]
    peer = bench.peer_once("scipy-mould", folder=str(bench.scratch), schedule=ours.reply["schedule"])
    difference = relative_difference(objective, peer.reply["objective"], 1e-8)
    row("SciPy", "matrices", nodes, peer.reply["seconds"], peer.megabytes, difference)
    ours = solve(bench, AS_MESH)
    row("mipdeco", "the mesh", nodes, ours.seconds, ours.megabytes, None)


def growth(bench: Bench) -> None:
    if not all(map(is_installed, ("scipy", "gmsh", "meshio"))):
        return
    heading("Growth of the mould", "`run --no-search` from the mesh.", "Nodes", "Seconds", "MB")
    for refinement in (0.42, 1, 2.25):
        nodes, ours = prepare(bench, refinement, matrices=False), solve(bench, AS_MESH)
        row(nodes, ours.seconds, ours.megabytes)
