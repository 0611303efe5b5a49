"""Sends a sweep's groups of cases to Dask, which schedules them and reruns those of a worker that dies."""

import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache

try:
    from distributed import Client, as_completed, get_worker
except ImportError as error:
    raise ImportError("a sweep on a cluster needs Dask: install mipdeco with its extra `dask`") from error

from . import _native


def run(sweep: _native.Sweep, client: Client | str) -> None:
    """Stores each group's results as they arrive. A client that the caller passed stays open."""
    groups = sweep.groups()
    if not groups:
        return
    with Client(client, set_as_default=False) if isinstance(client, str) else nullcontext(client) as cluster:
        groups_a_worker = -(-len(groups) // max(len(cluster.nthreads()), 1))
        name = f"mipdeco-{uuid.uuid4().hex}"
        # The groups come with the most work first.
        futures = {
            cluster.submit(
                _run_group, group, groups_a_worker, _native.VERSION, key=(name, index), priority=-index
            ): index
            for index, group in enumerate(groups)
        }
        try:
            for future in as_completed(futures, loop=cluster.loop):
                try:
                    results = future.result()
                except Exception as error:
                    sweep.fail(futures[future], f"the cluster could not run this case: {error!r}")
                else:
                    sweep.store(results)
                future.release()
        finally:
            for future in futures:
                future.release()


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


def _run_group(group: str, groups_a_worker: int, version: str) -> str:
    if version != _native.VERSION:
        raise RuntimeError(f"the worker has mipdeco {_native.VERSION}, and the client {version}")
    worker = get_worker()
    with _creating:
        allotment = _allotment(worker.id, worker.state.nthreads)
    with allotment.take(max(worker.state.nthreads // groups_a_worker, 1)) as threads:
        return _native.run_group(group, threads)
