"""The measurements that need no peer."""

import math
from dataclasses import replace
from pathlib import Path

from .harness import Bench, is_installed
from .instances import Instance, plate, with_rules
from .processes import Measured
from .tables import heading, row

METHOD = "The time and the peak memory are those of the whole process."
RUN_COLUMNS = ["Problem", "Flags", "Status", "Objective", "Bound", "Gap", "Seconds", "MB"]
THESIS = [Instance("Pl"), Instance("PlOp")]


def solve(bench: Bench, label: str, problem: str | Path, flags: str = "") -> None:
    run = bench.solve(problem, *flags.split())
    objective, bound = (f"{run.reply[key]:.6f}" for key in ("objective", "lower_bound"))
    gap = f"{run.reply['gap']:.1e}"
    row(label, flags and f"`{flags}`", run.reply["status"], objective, bound, gap, run.seconds, run.megabytes)


def solve_instance(bench: Bench, instance: Instance, flags: str = "") -> None:
    name = instance.sized(bench).name
    solve(bench, f"`{name}`", name, flags)


def process(bench: Bench) -> None:
    heading("The thesis's largest instances", METHOD, *RUN_COLUMNS)
    for instance in THESIS:
        solve_instance(bench, instance, "--no-search")
        solve_instance(bench, instance)


def in_memory(bench: Bench) -> None:
    if not is_installed("mipdeco"):
        return
    method = "`mipdeco.solve` on a dict of 4 relays × 8 intervals, to a proof, over 200 calls in one process."
    heading("Small problems from Python", method, "Model", "Median, ms", "Slowest, ms")
    for model in ("plate", "matrices"):
        reply = bench.peer_once("dict", model=model, threads=bench.threads).reply
        row(model, 1e3 * reply["median"], 1e3 * reply["slowest"])


def rules(bench: Bench) -> None:
    heading("Proofs under switching rules", METHOD, *RUN_COLUMNS)
    for instance in (instance.sized(bench) for instance in THESIS):
        for rule in ("min_up = 1.25", "max_switches = 4"):
            solve(bench, f"`{instance.name}`, `{rule}`", with_rules(bench, instance, rule))


def frontier(bench: Bench) -> None:
    heading("Long horizons and harder proofs", METHOD, *RUN_COLUMNS)
    solve_instance(bench, Instance("Pl", 1024, 1024, cells=64), "--no-search")
    many = plate(bench, Instance("Pl", 64, 64, active=4).sized(bench), "5", side=8)
    solve(bench, "64 locations, 4 active, 64 intervals", many, "--gap 0.005 --time-limit 10")
    for kind in ("PlOp", "Pl"):
        solve_instance(bench, Instance(kind, 64, 64), "--gap 1e-6 --time-limit 60")
    for kind in ("Pl", "PlOp"):
        solve_instance(bench, Instance(kind, active=2), "--gap 1e-4 --time-limit 60")
    solve_instance(bench, Instance("PlOp", 256, 256), "--gap 0.02 --time-limit 10")


def write_waves(path: Path, intervals: int) -> None:
    """Three modes that take turns smoothly over 12 time units."""
    lines = ["t,a,b,c"]
    for time in (12 * k / intervals for k in range(intervals + 1)):
        weights = [
            math.exp(3 * math.sin(pace * time + 2 * mode)) for mode, pace in enumerate((0.9, 0.4, 0.7))
        ]
        lines.append(",".join(map(str, [time, *(weight / sum(weights) for weight in weights)])))
    path.write_text("\n".join(lines))


def cia(bench: Bench) -> None:
    columns = ["Intervals", "Rules", "Status", "Deviation", "Bound", "Seconds", "MB"]
    heading("Least deviation from three smooth relaxed controls", METHOD, *columns)
    relaxed, binary = bench.scratch / "relaxed.csv", bench.scratch / "binary.csv"
    for intervals in (30,) if bench.small else (120, 1200, 12000):
        write_waves(relaxed, intervals)
        for flags in ("", "--max-switches 5,2,3", "--max-switches 8", "--min-up 0.4"):
            run = bench.repeated(
                "round", "--controls", relaxed, "--out", binary, "--scheme", "cia", *flags.split()
            )
            values = (f"{run.reply[key]:.8f}" for key in ("deviation", "lower_bound"))
            row(intervals, flags and f"`{flags}`", run.reply["status"], *values, run.seconds, run.megabytes)


def growth(bench: Bench) -> None:
    stages = ["discretize", "presolve", "relax", "round", "evaluate"]
    method = f"`run --no-search`, with each factor over the first row of its diffusivity. {METHOD}"
    columns = [f"{stage}, s" for stage in stages]
    heading("Growth", method, "Instance", "Ten times the", *columns, "Seconds", "Factor", "MB", "Factor")
    for kappa in (0, 1):
        base = Instance("Pl", intervals=32, steps=320, kappa=kappa)
        base = replace(base, intervals=2, steps=20, cells=4) if bench.small else base
        grown = {
            "": base,
            "nodes": replace(base, cells=round(base.cells * math.sqrt(10))),
            "steps": replace(base, steps=10 * base.steps),
            "intervals": replace(base, intervals=10 * base.intervals),
        }
        first: Measured | None = None
        for what, instance in grown.items():
            run = bench.solve(instance.name, "--no-search")
            first = first or run
            totals = [
                run.seconds,
                run.seconds / first.seconds,
                run.megabytes,
                run.megabytes / first.megabytes,
            ]
            row(f"`{instance.name}`", what, *(run.reply["seconds"][stage] for stage in stages), *totals)
