"""What `control --serve` adds to a step, on the house of `control`."""

import json
import statistics
import subprocess
import time

from .control import DAY, House
from .harness import REPEATS, Bench
from .processes import FailedError
from .tables import heading, row

LOOK_AHEAD = 8
# Readings need only be plausible: the step's own time is taken off.
LINE = json.dumps({"outputs": [20.1, 19.4, 20.3, 21.0]}).encode() + b"\n"


def _median_times(command: list[str], intervals: int) -> tuple[float, float]:
    """In seconds: what the sender waits beyond the step within the library, and that step."""
    inner, added = [], []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdin and process.stdout
        for _ in range(intervals):
            started = time.perf_counter()
            process.stdin.write(LINE)
            process.stdin.flush()
            text = process.stdout.readline()
            waited = time.perf_counter() - started
            answer = json.loads(text or "{}")
            if "seconds" not in answer:
                raise FailedError(f"a served step has no decision: {answer}")
            inner.append(answer["seconds"])
            added.append(waited - answer["seconds"])
    return statistics.median(added), statistics.median(inner)


def compare(bench: Bench) -> None:
    intervals = 20 if bench.small else 7 * DAY
    problem = House().write(bench.scratch, intervals)
    method = (
        "A week of the four heated floors, with a Kalman filter and a look-ahead of 8. The sender is Python."
    )
    method += " It waits for `Controller::step`, which times itself, and for what serving adds."
    heading("A served step", method, "State file", "Median step, ms", "Serving adds, ms")
    state = bench.scratch / "state.json"
    command = [str(bench.binary), "control", str(problem), "--look-ahead", str(LOOK_AHEAD), "--serve"]
    command += ["--sensor-noise", "0.1"]
    for label, flags in [("no", []), ("yes", ["--state", str(state)])]:
        attempts = []
        for _ in range(REPEATS):
            state.unlink(missing_ok=True)
            attempts.append(_median_times(command + flags, intervals))
        added, inner = min(attempts)
        row(label, 1e3 * inner, 1e3 * added)
