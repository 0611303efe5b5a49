"""Keeps outcomes between runs, so that a table can be filled in several short ones."""

import hashlib
import json
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

from .outcomes import Outcome


@dataclass(frozen=True)
class Key:
    case: str
    solver: str
    limit: float
    # All else that the outcome depends on: the problem's contents, the solver's build and its settings.
    circumstances: tuple[object, ...]

    @property
    def file_name(self) -> str:
        digest = hashlib.sha256(repr(self.circumstances).encode()).hexdigest()
        return f"{self.case}_{self.solver}_{self.limit:g}s_{digest[:12]}.json"


class Store:
    def __init__(self, folder: Path, *, measures_again: bool) -> None:
        self._folder = folder
        self._measures_again = measures_again
        self._fresh: set[Key] = set()

    def get(self, key: Key) -> Outcome | None:
        path = self._folder / key.file_name
        if not path.exists() or (self._measures_again and key not in self._fresh):
            return None
        return Outcome(**json.loads(path.read_text()))

    def put(self, key: Key, outcome: Outcome) -> Outcome:
        self._folder.mkdir(parents=True, exist_ok=True)
        draft = self._folder / f"{key.file_name}.part"
        draft.write_text(json.dumps(asdict(outcome)))
        draft.replace(self._folder / key.file_name)
        self._fresh.add(key)
        return outcome


def problem_digest(problem: Path) -> str:
    """Of the file, and of the matrices that are named after it."""
    paths = [problem, *sorted(problem.parent.glob(f"{problem.stem}-*.mtx"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


@cache
def build_digest(binary: Path) -> str:
    with binary.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
