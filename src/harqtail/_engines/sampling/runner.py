"""Getting jobs done: on threads or through a mapper, within the time limit, with progress.

Jobs go out a few at a time, so that the clock, Ctrl-C and the progress callback are heard soon.
How they are grouped never changes a result: they are added up in order, and all decisions wait
for the end of a round.
"""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import islice
from typing import Any

Mapper = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]
"""``mapper(function, jobs)`` gives ``function(job)`` for each job, in order. Both pickle."""

_HEARTBEAT_S = 0.1
_GROUP_S = 0.25


class OutOfTimeError(Exception):
    """The time limit has passed."""


def cores() -> int:
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Runner:
    """Runs jobs. ``done`` is the share of the work that is finished, as far as the caller knows."""

    def __init__(
        self, mapper: Mapper | None, progress: Callable[[float], None] | None, limit_s: float
    ) -> None:
        self._mapper, self._progress = mapper, progress
        self._threads = ThreadPoolExecutor(cores(), thread_name_prefix="harqtail")
        self._began, self._shown = time.monotonic(), 0.0
        self._ready: set[Callable[[Any], Any]] = set()
        self.limit_s, self.usable, self.done = limit_s, 1.0, 0.0

    def close(self) -> None:
        """Drop the jobs that have not begun."""
        self._threads.shutdown(wait=False, cancel_futures=True)

    def allow(self, limit_s: float) -> None:
        """Start the clock again, with a new limit."""
        self._began, self.limit_s = time.monotonic(), limit_s

    def prepare(self, function: Callable[[Any], Any], trivial_job: Any) -> None:
        """Compile a function's kernels while the clock stands still."""
        if function not in self._ready:
            began, limit_s, self.limit_s = time.monotonic(), self.limit_s, float("inf")
            self._on_threads(function, [trivial_job])
            self._began, self.limit_s = self._began + time.monotonic() - began, limit_s
            self._ready.add(function)

    def all_results(self, function: Callable[[Any], Any], jobs: list[Any]) -> list[Any]:
        """The results of a few jobs, whatever the clock says."""
        return list((self._mapper or self._on_threads)(function, jobs))

    def round(
        self,
        function: Callable[[Any], Any],
        jobs: Iterable[Any],
        count: int,
        shares: tuple[float, float] | None,
    ) -> Iterator[Any]:
        """The results of ``count`` jobs, which take the progress through the given ``shares``."""
        for index, result in enumerate(self.results(function, jobs)):
            yield result
            if shares:
                self.done = shares[0] + (shares[1] - shares[0]) * (index + 1) / count

    def results(self, function: Callable[[Any], Any], jobs: Iterable[Any]) -> Iterator[Any]:
        """Each job's result, in order. Raises ``OutOfTimeError`` once some have been given."""
        waiting, least = iter(jobs), 32 if self._mapper else max(cores(), 2)
        size, late = least, False
        while group := list(islice(waiting, size)):
            if late:
                raise OutOfTimeError
            began = time.monotonic()
            yield from self.all_results(function, group)
            self.report()
            late = self.out_of_time
            fitting = size * _GROUP_S / max(time.monotonic() - began, 1e-4)
            size = least * max(min(int(fitting / least), 32), 1)

    @property
    def out_of_time(self) -> bool:
        """Whether the ``usable`` share of the time limit has passed."""
        return time.monotonic() - self._began >= self.limit_s * self.usable

    def report(self) -> None:
        """Tell the caller how far the run is: by work or by the clock, and never backwards."""
        elapsed = (time.monotonic() - self._began) / self.limit_s if self.limit_s else 1.0
        self._shown = min(max(self._shown, self.done, elapsed), 1.0)
        if self._progress:
            self._progress(self._shown)

    def _on_threads(self, function: Callable[[Any], Any], jobs: list[Any]) -> list[Any]:
        futures = [self._threads.submit(function, job) for job in jobs]
        while wait(futures, _HEARTBEAT_S).not_done:
            self.report()
        return [future.result() for future in futures]
