"""Writes the seeded problems with limits to a folder."""

import argparse
from pathlib import Path

from .cases import FAMILIES


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m pipelines.bench.limited", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("seeds", type=int, nargs="*", default=[0], metavar="SEED", help="default: 0")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for seed in arguments.seeds:
        for family in FAMILIES:
            print(family.write(seed, arguments.folder))


if __name__ == "__main__":
    main()
