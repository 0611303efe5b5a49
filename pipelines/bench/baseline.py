"""Another build of mipdeco, which gets each command right after ours, in a run folder of its own."""

import hashlib
import shutil
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .processes import ANY_ANSWER, Measured, measure
from .tables import heading, percent, precise, row

# The commands that start from a problem. The others go on from the run folder.
STARTS = ("run", "discretize", "control")


@dataclass
class Pair:
    problem: str
    command: str
    ours: Measured
    theirs: Measured


@dataclass
class Baseline:
    binary: Path
    our_folder: Path
    folder: Path
    pairs: dict[tuple[str, ...], Pair] = field(default_factory=dict)
    problem: str = ""
    contents: str = ""

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def follow(self, arguments: Sequence[object], environment: dict[str, str], ours: Measured) -> None:
        """Of repeated commands, each build's fastest counts."""
        self._note_problem(arguments)
        own = [self.folder if word == self.our_folder else word for word in arguments]
        theirs = measure([self.binary, *own], environment, ANY_ANSWER)
        key = (self.contents, *map(str, arguments))
        pair = self.pairs.setdefault(key, Pair(self.problem, _describe(arguments), ours, theirs))
        pair.ours = min(pair.ours, ours, key=lambda run: run.seconds)
        pair.theirs = min(pair.theirs, theirs, key=lambda run: run.seconds)

    def _note_problem(self, arguments: Sequence[object]) -> None:
        if arguments[0] in STARTS:
            source = arguments[1]
        elif "--controls" in arguments:
            source = arguments[arguments.index("--controls") + 1]
        else:
            return
        if isinstance(source, Path):
            self.problem = source.stem
            # Some parts write all their problems to one path.
            self.contents = hashlib.sha256(source.read_bytes()).hexdigest()
        else:
            self.problem = str(source)
            self.contents = ""

    def report(self) -> None:
        if not self.pairs:
            return
        method = (
            "Each command ran with our build, and then with the baseline."
            " The ratio is our time over the baseline's. Where both end at a time limit, compare the gaps."
        )
        columns = [
            f"{what}{whose}" for what in ("Objective", "Gap", "MB") for whose in (", ours", ", baseline")
        ]
        heading(
            "Beside the baseline", method, "Problem", "Command", "Ours, s", "Baseline, s", "Ratio", *columns
        )
        ratios = []
        for pair in self.pairs.values():
            runs = [pair.ours, pair.theirs]
            ratio = None
            if not any("error" in run.reply for run in runs):
                ratio = pair.ours.seconds / pair.theirs.seconds
                ratios.append(ratio)
            row(
                pair.problem,
                f"`{pair.command}`",
                *(run.seconds for run in runs),
                ratio,
                *("refused" if "error" in run.reply else precise(run.reply.get("objective")) for run in runs),
                *(percent(run.reply.get("gap")) for run in runs),
                *(run.megabytes for run in runs),
            )
        if ratios:
            mean = statistics.geometric_mean(ratios)
            print(f"\nThe ratios' geometric mean is {mean:.2f}, and the largest {max(ratios):.2f}.")


def _describe(arguments: Sequence[object]) -> str:
    """The command and its flags, without the problem and what all commands share."""
    words = [str(arguments[0])]
    rest = iter(arguments[2 if arguments[0] in STARTS else 1 :])
    for word in rest:
        if word in ("--out", "--controls", "--threads"):
            next(rest)
        elif word != "--json" and not isinstance(word, Path):
            words.append(str(word))
    return " ".join(words)
