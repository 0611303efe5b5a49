"""A radiating plate, beside CasADi with Ipopt."""

from pathlib import Path

from .harness import Bench, is_installed, relative_difference
from .processes import FailedError
from .tables import heading, row

SIZE = (1.0, 2.0)
HORIZON, DIFFUSIVITY, AMBIENT, EMISSION = 8.0, 0.04, 300.0, 6e-10
LOCATIONS = [[x, y] for x in (0.2, 0.5, 0.8) for y in (0.4, 1.0, 1.6)]
VARIANCE, ACTIVE, INTENSITY = 0.02, 3, 400.0
# The target rises by this rate, times 1 + TILT·x·y.
RISE, TILT, STATE_WEIGHT = 35.0, 0.15, 0.3
AGREEMENT = 1e-6


def write(folder: Path, cells: int, intervals: int) -> Path:
    target = f"{AMBIENT} + {RISE} * {{}} * (1 + {TILT} * x * y)"
    path = folder / "radiating.toml"
    path.write_text(f"""
time = {{ horizon = {HORIZON}, steps = {intervals} }}
[heat]
size = {list(SIZE)}
cells = [{cells}, {2 * cells}]
diffusivity = {DIFFUSIVITY}
initial = {AMBIENT}
reaction = "-{EMISSION} * (u^4 - {AMBIENT}^4)"
boundary.all.neumann = 0
[actuators]
locations = {LOCATIONS}
variance = {VARIANCE}
active = {ACTIVE}
budget = "at-most"
intensity = {INTENSITY}
[objective]
final_target = "{target.format(HORIZON)}"
state_target = "{target.format("t")}"
state_weight = {STATE_WEIGHT}
""")
    return path


def compare(bench: Bench) -> None:
    cells, intervals = (4, 4) if bench.small else (32, 32)
    problem = write(bench.scratch, cells, intervals)
    method = f"{cells} × {2 * cells} cells, {len(LOCATIONS)} relays and {intervals} intervals."
    method += " Our time is that of three processes, up to `relax`. Ipopt's is its solve."
    columns = (
        "Solver",
        "Relaxation",
        "Differs by",
        "Seconds",
        "Times our time",
        "MB",
        "Rounded",
        "After the search",
    )
    heading("A radiating plate", method, *columns)
    stages = [
        bench.afresh("discretize", problem),
        bench.ours("presolve", bench.folder),
        bench.repeated("relax", bench.folder),
    ]
    seconds, relaxed = sum(stage.seconds for stage in stages), stages[-1].reply["objective"]
    rounded, searched = (bench.ours(stage, bench.folder).reply for stage in ("round", "search"))
    objectives = (f"{reply['objective']:.2f}" for reply in (rounded, searched))
    row("mipdeco", f"{relaxed:.4f}", None, seconds, 1, stages[-1].megabytes, *objectives)
    if not is_installed("casadi"):
        return
    limit, arguments = 900.0, {"cells": cells, "intervals": intervals, "schedule": searched["schedule"]}
    for form in ("reduced", "full"):
        peer = bench.peer_once("casadi", form=form, limit=limit, **arguments)
        reply, name = peer.reply, f"CasADi, {form}"
        relative_difference(searched["objective"], reply["of_our_schedule"], AGREEMENT)
        if not reply["converged"]:
            row(name, "unfinished", None, f"over {reply['seconds']:.0f}", None, peer.megabytes, None, None)
            continue
        if searched["objective"] > reply["sum_up"] * (1 + AGREEMENT):
            raise FailedError(f"our schedule is worse than sum-up rounding of Ipopt's: {reply}")
        difference = relative_difference(relaxed, reply["objective"], AGREEMENT)
        timing = reply["seconds"], reply["seconds"] / seconds, peer.megabytes
        row(name, f"{reply['objective']:.4f}", difference, *timing, f"{reply['sum_up']:.2f}", None)
        # Only the better form counts.
        limit = max(reply["seconds"], 10)
