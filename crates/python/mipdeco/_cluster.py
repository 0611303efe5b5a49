"""Sends a sweep's groups of cases to the Dask workers that the dispatcher chooses, and stores the results."""

from __future__ import annotations

import threading
import uuid
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass

try:
    import cloudpickle
    from distributed import Client, Future, KilledWorker
except ImportError as error:
    raise ImportError("a sweep on a cluster needs Dask: install mipdeco with its extra `dask`") from error

from . import _native
from ._dispatch import FATAL_LOSSES, Dispatcher, Start
from ._schemes import OwnScheme

# How often to look for workers that have joined or left.
POLL_SECONDS = 0.25


def run(sweep: _native.Sweep, client: Client | str, schemes: dict[str, OwnScheme]) -> None:
    """Stores each group's results as they arrive. A client that the caller passed stays open."""
    if groups := sweep.groups():
        with Client(client, set_as_default=False) if isinstance(client, str) else nullcontext(client) as it:
            _Driver(sweep, groups, it, schemes).run()


@dataclass
class _Attempt:
    start: Start
    future: Future[str]
    # Dask would wait forever for a result that was lost with its worker.
    fetch_seconds: float = 2


class _Driver:
    def __init__(
        self, sweep: _native.Sweep, groups: list[str], client: Client, schemes: dict[str, OwnScheme]
    ) -> None:
        self._sweep, self._groups, self._client = sweep, groups, client
        self._task = _task(schemes)
        self._dispatcher = Dispatcher(len(groups))
        self._attempts: dict[int, _Attempt] = {}
        self._placeholders: dict[int, Future[int]] = {}
        self._has_news = threading.Event()

    def run(self) -> None:
        try:
            for group in range(len(self._groups)):
                self._announce(group)
            while self._placeholders or self._attempts:
                self._has_news.clear()
                # In this order, a worker whose death ended a task is no longer listed.
                done = {group for group, attempt in self._attempts.items() if attempt.future.done()}
                workers = self._client.nthreads()
                for attempt in list(self._attempts.values()):
                    if attempt.start.worker not in workers:
                        self._lose(attempt)
                    elif attempt.start.group in done:
                        self._collect(attempt)
                for start in self._dispatcher.starts(workers):
                    self._submit(start)
                self._has_news.wait(POLL_SECONDS if self._placeholders or self._attempts else 0)
        finally:
            for placeholder in self._placeholders.values():
                placeholder.release()
            for attempt in self._attempts.values():
                attempt.future.release()

    def _announce(self, group: int) -> None:
        """Shows a waiting group to an adaptive cluster, as a task that no worker can take."""
        self._placeholders[group] = self._client.submit(int, key=_key(), resources={"mipdeco-waiting": 1})

    def _submit(self, start: Start) -> None:
        arguments = self._groups[start.group], start.threads, _native.VERSION
        future = self._client.submit(self._task, *arguments, key=_key(), workers=[start.worker])
        future.add_done_callback(lambda _: self._has_news.set())
        self._attempts[start.group] = _Attempt(start, future)
        self._placeholders.pop(start.group).release()

    def _collect(self, attempt: _Attempt) -> None:
        group = attempt.start.group
        try:
            results = attempt.future.result(attempt.fetch_seconds)
        except KilledWorker:
            self._lose(attempt)
            return
        except Exception as error:
            if isinstance(error, TimeoutError) and attempt.future.status != "error":
                attempt.fetch_seconds *= 2
                return
            self._sweep.fail(group, f"the cluster could not run this case: {error!r}")
        else:
            self._sweep.store(results)
        self._attempts.pop(group).future.release()
        self._dispatcher.end(attempt.start)

    def _lose(self, attempt: _Attempt) -> None:
        group = attempt.start.group
        self._attempts.pop(group).future.release()
        if self._dispatcher.lose(attempt.start):
            self._announce(group)
        else:
            fault = f"{FATAL_LOSSES} workers died while they ran this case's group"
            self._sweep.fail(group, f"{fault}\n  remedy: give the workers more memory or a longer wall time")


def _key() -> str:
    return f"mipdeco-{uuid.uuid4().hex}"


def _task(schemes: dict[str, OwnScheme]) -> Callable[[str, int, str], str]:
    """A local function is pickled by value, so the scheduler can unpack it without this package.

    The schemes travel as bytes, which only a worker unpacks.
    """
    packed = cloudpickle.dumps(schemes)

    def run_group(group: str, threads: int, version: str) -> str:
        from mipdeco import __version__

        if version != __version__:
            raise RuntimeError(f"the worker has mipdeco {__version__}, and the client {version}")
        from mipdeco import _worker

        return _worker.run_group(group, threads, packed)

    return run_group
