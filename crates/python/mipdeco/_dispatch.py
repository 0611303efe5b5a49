"""Decides which group of a sweep starts on which worker, and which group is to blame for a lost worker.

Dask would send most groups to the first worker that joins, and charge a worker's death to all that it holds.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator, Mapping
from typing import NamedTuple

# A worker takes its share of the groups in this many turns, which leaves some for those that join later.
TURNS = 4
# A worker can also end through no fault of its group, as at a job's wall time.
FATAL_LOSSES = 3


class Start(NamedTuple):
    group: int
    worker: str
    threads: int


class Dispatcher:
    """Groups are known by their index, and start in its order."""

    def __init__(self, groups: int) -> None:
        self._groups = groups
        self._waiting = deque(range(groups))
        self._waiting_suspects: deque[int] = deque()
        self._running: defaultdict[str, dict[int, int]] = defaultdict(dict)
        self._losses: Counter[int] = Counter()

    def starts(self, workers: Mapping[str, int]) -> Iterator[Start]:
        """What can start now on these workers, each with its number of threads."""
        for worker, threads in sorted(workers.items(), key=lambda item: len(self._running[item[0]])):
            running = self._running[worker]
            if self._waiting_suspects and not running:
                # A suspect gets all threads, so that it runs alone.
                yield self._start(self._waiting_suspects.popleft(), worker, threads)
            turn = -(-self._groups // (TURNS * len(workers)))
            while self._waiting and len(running) < turn and (free := threads - sum(running.values())) > 0:
                yield self._start(self._waiting.popleft(), worker, max(free // (turn - len(running)), 1))

    def _start(self, group: int, worker: str, threads: int) -> Start:
        self._running[worker][group] = threads
        return Start(group, worker, threads)

    def end(self, start: Start) -> None:
        del self._running[start.worker][start.group]

    def lose(self, start: Start) -> bool:
        """Ends a group whose worker is gone, and says whether it will run again.

        It has run alone since its first loss, so no other group can cause the later ones.
        """
        self.end(start)
        self._losses[start.group] += 1
        runs_again = self._losses[start.group] < FATAL_LOSSES
        if runs_again:
            self._waiting_suspects.append(start.group)
        return runs_again
