"""Getting a study's jobs done: here, on all cores, or on a cluster, with the same results.

A local run starts in this process and calls in worker processes only once it has proved long.
Simulations do not count towards that, since they use every core anyway. The processes are
loky's, which neither fork a threaded parent nor run the user's script again.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from harqtail._analysis.result import Result
from harqtail._analysis.settings import Settings
from harqtail._analysis.solve import solve
from harqtail._cluster import HEARTBEAT_S, Cluster, connect
from harqtail._scenario.scenario import Scenario

_Job = TypeVar("_Job")
_Answer = TypeVar("_Answer")
Pulse = Callable[[float], None] | None

_ALONE_S = 1.0
_LOADING_S = 2.0
"""Up to this much of the first job is put down to loading libraries."""
_BATCH_S = 0.2
_LARGEST_BATCH = 200


def solved(scenario: Scenario, settings: Settings, pulse: Pulse) -> Result:
    """Analyse one point. Ctrl-C ends the study, where it would only cut a lone simulation short."""
    solution = solve(scenario, replace(settings, progress=pulse) if pulse else settings)
    if solution.interrupted:
        raise KeyboardInterrupt
    return Result(scenario, solution)


class Workers:
    """Runs jobs, and calls ``heartbeat`` several times a second; what that raises is passed on."""

    def __init__(self, cluster: Cluster | None, heartbeat: Callable[[], None]) -> None:
        self._cluster, self._heartbeat = cluster, heartbeat
        self._pool: Any = None
        self._started: Future[Any] | None = None
        self._may_spawn = not multiprocessing.current_process().daemon
        self._alone_s, self._job_s, self._simulated = 0.0, _BATCH_S, False
        self._loading_s = _LOADING_S

    def results(
        self, function: Callable[[_Job, Pulse], _Answer], jobs: Iterable[_Job], *, ordered: bool
    ) -> Iterator[tuple[_Job, _Answer]]:
        """Each job with its answer. Jobs are drawn only a little ahead of the answers."""
        waiting = iter(jobs)
        running: dict[Future[Any], list[_Job]] = {}
        width = 0
        try:
            while True:
                if not width and self._shared():
                    width = 2 * (self._cluster.threads() if self._cluster else _cores())
                size = max(min(int(_BATCH_S / self._job_s), _LARGEST_BATCH), 1) if width else 1
                if len(running) < (width or 1) and (batch := list(islice(waiting, size))):
                    running[self._submit(function, batch, shared=width > 0)] = batch
                    continue
                if not running:
                    return
                future = self._finished(list(running)[: 1 if ordered else None])
                batch = running.pop(future)
                try:
                    answers, seconds = future.result()
                except BrokenExecutor:  # a process was killed, perhaps for want of memory
                    self.close()
                    answers, seconds = self._submit(function, batch, shared=False).result()
                self._job_s = (self._job_s + max(seconds / len(batch), 1e-6)) / 2
                yield from zip(batch, answers, strict=True)
        finally:
            for future in running if self._cluster else ():
                future.cancel()

    def close(self) -> None:
        """End the worker processes, and start no more."""
        self._may_spawn = False
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = self._started = None

    def _shared(self) -> bool:
        """Whether to hand jobs out. While the processes start up, short jobs are done here."""
        if self._may_spawn and self._alone_s > _ALONE_S:
            self._may_spawn = False
            self._spawn()
        started = self._started and (self._started.done() or self._job_s > _ALONE_S)
        return bool(self._cluster or (started and not self._simulated))

    def _spawn(self) -> None:
        from loky import ProcessPoolExecutor

        if _cores() < 2:
            return
        single = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        try:
            self._pool = ProcessPoolExecutor(
                _cores(), initializer=_serve, initargs=(os.getpid(),), env=single
            )
            self._started = self._pool.submit(_cores)
        except (OSError, NotImplementedError):  # a sandbox without processes or semaphores
            self.close()

    def _submit(self, function: Any, batch: list[Any], *, shared: bool) -> Future[Any]:
        if shared and (target := self._cluster or self._pool):
            try:
                return target.submit(partial(_run_batch, function, None), batch)
            except BrokenExecutor:
                self.close()
        self._simulated = False
        answers, seconds = _run_batch(function, self._pulse, batch)
        self._alone_s += 0 if self._simulated else max(seconds - self._loading_s, 0)
        self._loading_s = 0.0
        done: Future[Any] = Future()
        done.set_result((answers, seconds))
        return done

    def _pulse(self, _: float) -> None:
        self._simulated = True
        self._heartbeat()

    def _finished(self, futures: list[Future[Any]]) -> Future[Any]:
        while True:
            self._heartbeat()
            if found := next((future for future in futures if future.done()), None):
                return found
            wait(futures, HEARTBEAT_S, FIRST_COMPLETED)


@contextmanager
def workers(address: str | None, files: list[str], beat: Callable[[], None]) -> Iterator[Workers]:
    """The workers of one study: this machine's cores, or those of the cluster at an address."""
    with connect(address, files) as cluster:
        team = Workers(cluster, beat)
        try:
            yield team
        finally:
            team.close()


def _cores() -> int:
    from loky import cpu_count

    return int(cpu_count())


def _run_batch(function: Any, pulse: Pulse, batch: list[Any]) -> tuple[list[Any], float]:
    began = time.perf_counter()
    return [function(job, pulse) for job in batch], time.perf_counter() - began


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
