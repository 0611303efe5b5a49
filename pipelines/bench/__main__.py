"""Runs the chosen parts of the benchmark and prints a Markdown table for each."""

import argparse
import fnmatch
import os
import platform
import shlex
import sys
import tempfile
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path

from . import (
    baselines,
    control,
    day_ahead,
    everyday,
    families,
    limit_proofs,
    limits,
    long_relaxations,
    methods,
    mould,
    nonlinear,
    observers,
    saving,
    served,
    solvers,
    targets,
)
from .baseline import Baseline
from .harness import RUN_FOLDER, Bench
from .limited.cases import FAMILIES, SMALL_FAMILIES
from .processes import FailedError
from .selection import Selection
from .store import Store

OURS = "mipdeco"
SOLVERS = [OURS, "cplex", "scip", "daqp", "highs"]
PARTS: dict[str, Callable[[Bench], None]] = {
    "everyday": everyday.compare,
    "limits-search": limits.compare,
    "limits-relax": long_relaxations.compare,
    "limit-proofs": limit_proofs.compare,
    "control-short": control.compare,
    "control-day": day_ahead.compare,
    "control-served": served.compare,
    "control-observers": observers.compare,
    "methods": methods.compare,
    "nonlinear": nonlinear.compare,
    "presolve": baselines.presolve,
    "relax": baselines.relax,
    "in-memory": targets.in_memory,
    "process": targets.process,
    "solvers": solvers.compare,
    "rules": targets.rules,
    "cia": targets.cia,
    "fine-presolve": baselines.fine_presolve,
    "frontier": targets.frontier,
    "growth": targets.growth,
    "mould": mould.compare,
    "mould-growth": mould.growth,
}
BUNDLES = {
    "limits": ["limits-search", "limits-relax"],
    "control": ["control-short", "control-day", "control-served", "control-observers"],
}
GROUPS = [everyday.GROUP, methods.PROOFS, *dict.fromkeys(family.group for family in FAMILIES)]


def words(text: str) -> list[str]:
    return text.split(",")


def integers(text: str) -> list[int]:
    return [int(word) for word in words(text)]


def durations(text: str) -> list[float]:
    seconds = sorted({float(word) for word in words(text)})
    if seconds[0] <= 0:
        raise ValueError(text)
    return seconds


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="just bench", description=__doc__)
    add = parser.add_argument
    bundles = "; ".join(f"{name} is {' and '.join(parts)}" for name, parts in BUNDLES.items())
    add("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all); {bundles}")
    add("--binary", type=Path, default=Path("target/release/mipdeco"))
    add("--baseline", type=Path, help="another build of mipdeco, which gets each command too")
    add("--threads", type=int, default=os.cpu_count(), help="for us and for every peer")
    add("--peer-limit", type=float, default=30, metavar="S", help="for each run of solvers and limits-relax")
    add("--solvers", type=words, default=SOLVERS, help=f"of {','.join(SOLVERS)}; only limits can omit ours")
    add("--small", action="store_true", help="tiny sizes, to check that the benchmark works")
    add("--save", action="store_true", help="write each part's tables to pipelines/bench/results")

    add = parser.add_argument_group("for everyday, limits and methods").add_argument
    add("--families", type=words, default=[], help=f"names, patterns as in 'house-*', or {','.join(GROUPS)}")
    add("--seeds", type=integers, default=[0], help="as in 0,1,2; for control-day too (default: 0)")
    add("--time-limits", type=durations, default=[], help="as in 1,10")

    add = parser.add_argument_group("for limits and methods").add_argument
    add("--methods", type=words, default=[], help=f"those to switch off, of {','.join(methods.METHODS)}")
    add("--all-forms", action="store_true", help="give the peers both forms of a house; the better counts")
    add("--store", type=Path, default=Path("runs/bench"), help="keeps the results (default: runs/bench)")
    add("--again", action="store_true", help="measure again what the store has")
    return parser


def parse_arguments() -> argparse.Namespace:
    parser = make_parser()
    arguments = parser.parse_args()
    choices = [
        ("part", arguments.parts, [*PARTS, *BUNDLES]),
        ("solver", arguments.solvers, SOLVERS),
        ("method", arguments.methods, methods.METHODS),
    ]
    for kind, given, known in choices:
        if unknown := [name for name in given if name not in known]:
            parser.error(f"there is no {kind} {unknown[0]}: choose from {', '.join(known)}")
    names = [shape.name for shape in families.SHAPES + everyday.SMALL_SHAPES]
    names += [family.name for family in FAMILIES + SMALL_FAMILIES]
    for pattern in arguments.families:
        if pattern not in GROUPS and not fnmatch.filter(names, pattern):
            parser.error(f"no family matches {pattern}: choose from {', '.join(GROUPS + names)}")
    if not arguments.binary.is_file():
        parser.error(f"there is no binary {arguments.binary}: run `cargo build --release`, or give --binary")
    if arguments.baseline and not arguments.baseline.is_file():
        parser.error(f"there is no baseline {arguments.baseline}")
    if arguments.save and (arguments.small or arguments.baseline):
        parser.error("--save is for full sizes without a baseline")
    return arguments


def processor() -> str:
    details = Path("/proc/cpuinfo")
    lines = details.read_text().splitlines() if details.exists() else []
    return next(
        (line.partition(":")[2].strip() for line in lines if "model name" in line), platform.machine()
    )


def command_for(part: str, arguments: argparse.Namespace) -> str:
    """The command that measures this part alone, without the paths of this machine."""
    parser = make_parser()
    command = ["just", "bench", part]
    for option in ("peer_limit", "solvers", "families", "seeds", "time_limits", "methods"):
        value = getattr(arguments, option)
        if value != parser.get_default(option):
            items = value if isinstance(value, list) else [value]
            texts = [f"{item:g}" if isinstance(item, float) else str(item) for item in items]
            command += ["--" + option.replace("_", "-"), ",".join(texts)]
    if arguments.all_forms:
        command.append("--all-forms")
    return shlex.join(command)


def run_part(part: str, arguments: argparse.Namespace, scratch: Path) -> None:
    baseline = None
    if arguments.baseline:
        baseline = Baseline(arguments.baseline.resolve(), scratch / RUN_FOLDER, scratch / "baseline")
    selection = Selection(
        families=arguments.families,
        seeds=arguments.seeds,
        time_limits=arguments.time_limits,
        methods=arguments.methods,
        has_ours=OURS in arguments.solvers,
        has_all_forms=arguments.all_forms,
    )
    bench = Bench(
        binary=arguments.binary.resolve(),
        scratch=scratch,
        threads=arguments.threads,
        peers=[solver for solver in arguments.solvers if solver != OURS],
        peer_limit=arguments.peer_limit,
        small=arguments.small,
        baseline=baseline,
        selection=selection,
        store=Store(arguments.store, measures_again=arguments.again),
    )
    try:
        PARTS[part](bench)
    finally:
        if baseline:
            baseline.report()


def main() -> int:
    arguments = parse_arguments()
    machine = f"{processor()}, {arguments.threads} of {os.cpu_count()} threads."
    print(machine)
    failures = 0
    for part in [part for name in arguments.parts or PARTS for part in BUNDLES.get(name, [name])]:
        page = saving.page(part, command_for(part, arguments), machine) if arguments.save else nullcontext()
        try:
            with page, tempfile.TemporaryDirectory() as scratch:
                run_part(part, arguments, Path(scratch))
        except FailedError as error:
            print(f"\nThe part `{part}` failed: {error}", file=sys.stderr)
            failures += 1
    return 1 if failures else 0


sys.exit(main())
