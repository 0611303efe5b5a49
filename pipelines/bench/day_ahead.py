"""A controller that looks a day ahead, on a house with soft bands and a tariff."""

import math
import statistics

from .harness import Bench
from .limited.cases import DAY, house
from .tables import heading, percent, precise, row

ROOMS = 4
STEP_LIMIT = 0.1
# Four hours, to show what the rest of the day is worth.
SHORT_LOOK_AHEAD = 16


def compare(bench: Bench) -> None:
    day = 18 if bench.small else DAY
    intervals = 2 * day
    method = (
        f"{ROOMS} rooms with soft bands, a fuse and a tariff, over {intervals} quarter-hours,"
        f" at {STEP_LIMIT:g} s a step. The gaps are those of the full windows, before the horizon's end"
        " shortens them. The cost is that of all that was applied."
    )
    columns = "Look-ahead", "Median gap", "Worst gap", "Median step, ms", "Longest, ms", "Cost", "MB"
    heading("A day ahead", method, "Problem", *columns)
    for seed in bench.selection.seeds:
        problem = house("loop", ROOMS, intervals, "soft", "fuse").write(seed, bench.scratch)
        for look_ahead in (day, day * SHORT_LOOK_AHEAD // DAY):
            flags = "--look-ahead", look_ahead, "--time-limit", STEP_LIMIT
            run = bench.afresh("control", problem, *flags)
            all_gaps = bench.peer_once("step-gaps", folder=str(bench.folder)).reply["gaps"]
            gaps = [math.inf if gap is None else gap for gap in all_gaps[: intervals - look_ahead + 1]]
            steps = run.reply["steps"]
            row(
                problem.stem,
                look_ahead,
                percent(statistics.median(gaps)),
                percent(max(gaps)),
                1e3 * steps["median_seconds"],
                1e3 * steps["worst_seconds"],
                precise(run.reply["objective"]),
                run.megabytes,
            )
