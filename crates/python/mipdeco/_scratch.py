"""Temporary folders that stay valid when what refers to them is copied, pickled or inherited by a fork."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

_living: WeakValueDictionary[Path, Scratch] = WeakValueDictionary()
_kept: set[Scratch] = set()


class Scratch:
    """A folder that goes when its last user does. A pickle or a deep copy gets a folder of its own."""

    def __init__(self, files: Mapping[str, bytes] | None = None) -> None:
        from multiprocessing.util import Finalize

        self.path = Path(tempfile.mkdtemp(prefix="mipdeco-")).absolute()
        # Unlike `weakref.finalize`, this does nothing in a forked child, and runs at the end of a
        # `multiprocessing` process too. With a negative priority it first waits for that module's children.
        self.remove = Finalize(self, shutil.rmtree, (self.path,), {"ignore_errors": True}, exitpriority=-1)
        _living[self.path] = self
        for name, contents in (files or {}).items():
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).write_bytes(contents)

    def __reduce__(self) -> tuple[Any, ...]:
        files = (file for file in self.path.rglob("*") if file.is_file())
        return Scratch, ({file.relative_to(self.path).as_posix(): file.read_bytes() for file in files},)


def owner_of(folder: Path) -> Scratch | None:
    """What keeps a folder alive, if it is temporary."""
    return _living.get(folder)


def keep_until_exit(folder: Path) -> None:
    """For a folder with a user whose end cannot be seen."""
    if scratch := owner_of(folder):
        _kept.add(scratch)


def _keep_all() -> None:
    for reference in _living.valuerefs():
        if scratch := reference():
            _kept.add(scratch)


if hasattr(os, "register_at_fork"):
    # The child may use any of them after the parent has let go.
    os.register_at_fork(before=_keep_all)
