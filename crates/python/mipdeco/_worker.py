"""Runs a group of cases on a Dask worker."""

import pickle
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from distributed import get_worker

from . import _native
from ._schemes import adapted


class _Allotment:
    """A worker's threads, which the groups that it runs at the same time divide among them."""

    def __init__(self, threads: int) -> None:
        self._free = threads
        self._changed = threading.Condition()

    @contextmanager
    def take(self, wanted: int) -> Iterator[int]:
        with self._changed:
            self._changed.wait_for(lambda: self._free > 0)
            taken = min(wanted, self._free)
            self._free -= taken
        try:
            yield taken
        finally:
            with self._changed:
                self._free += taken
                self._changed.notify_all()


_creating = threading.Lock()


@cache
def _allotment(_worker: str, threads: int) -> _Allotment:
    return _Allotment(threads)


def run_group(group: str, threads: int, packed_schemes: bytes) -> str:
    """Takes fewer threads, or waits, while the groups of another sweep have them."""
    worker = get_worker()
    with _creating:
        allotment = _allotment(worker.id, worker.state.nthreads)
    with allotment.take(threads) as taken:
        return _native.run_group(group, taken, adapted(pickle.loads(packed_schemes)))
