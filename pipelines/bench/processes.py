"""Measures a child process.

It imports nothing large, since a child's peak memory starts at that of its parent.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

# `ru_maxrss` counts bytes on macOS, and kibibytes elsewhere.
MEMORY_UNIT = 1 if sys.platform == "darwin" else 1024
# mipdeco still prints its JSON if it has no schedule (1) or refuses the problem (2).
ANY_ANSWER = (0, 1, 2)
SUCCESS = (0,)


class FailedError(Exception):
    """A child process failed, or two answers that must agree do not."""


@dataclass(frozen=True)
class Measured:
    """A whole process, and the JSON object that it printed."""

    seconds: float
    megabytes: float
    reply: dict[str, Any]


def measure(
    command: Sequence[object], environment: dict[str, str], exit_codes: Sequence[int] = SUCCESS
) -> Measured:
    words = [str(word) for word in command]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        child = subprocess.Popen(words, stdout=output, stderr=errors, env=environment)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        lines = output.readlines()
        if child.returncode not in exit_codes or not lines:
            said = errors.read() or "".join(lines[-1:])
            raise FailedError(f"`{' '.join(words)}` ended with {child.returncode}\n{said}")
        return Measured(seconds, usage.ru_maxrss * MEMORY_UNIT / 1e6, json.loads(lines[-1]))
