"""Running jobs in warmed-up worker processes, within a budget of time, memory and concurrency.

Nobody knows beforehand whether a job is quick. So each starts at once, and one that turns out to
be long needs one of the long places, of which there is one fewer than workers. If none is free it
is put back until one is. One worker is thus always left for answers that follow a slider.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any, TypeVar

from harqtail import _notices
from harqtail._errors import ScenarioError
from harqtail._web import jobs
from harqtail._web.limits import Budget, RefusalError, busy
from harqtail._web.process import Worker
from harqtail._web.worker import Job

Emit = Callable[[dict[str, Any]], Awaitable[None]]
_Value = TypeVar("_Value")

_WATCH_GAP_S = 0.1
_ELSEWHERE = "Ask for less, or use the command line, which has no such limit."


class _PutBackError(Exception):
    """The job is long, and no long place is free."""


async def _ignore(event: dict[str, Any]) -> None:
    """Nobody follows the job's progress."""


class Pool:
    """The worker processes. Cancelling a task that awaits ``run`` stops its job."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._workers: set[Worker] = set()
        self._idle: asyncio.LifoQueue[Worker] = asyncio.LifoQueue()  # the last has warm caches
        self._long_places = asyncio.Semaphore(budget.workers - 1)
        self._chores: set[asyncio.Task[None]] = set()
        self._closed = False

    def open(self, errand: Job | None = None) -> None:
        """Start the workers in the background; jobs wait for the first.

        Once they are all ready, the ``errand`` runs in one more process, which no job waits for.
        It returns notes for the server's terminal.
        """
        self._start_chore(self._fill(errand))

    async def close(self) -> None:
        """Kill all workers."""
        self._closed = True
        for chore in self._chores:
            chore.cancel()
        await asyncio.gather(*self._chores, return_exceptions=True)
        await asyncio.gather(*(worker.kill() for worker in self._workers))

    async def run(self, job: Job, emit: Emit = _ignore) -> Any:
        """What the job returns. Its progress and notices go to ``emit`` meanwhile."""
        async with AsyncExitStack() as held:

            async def take_long_place() -> None:
                await self._turn(self._long_places.acquire())
                held.callback(self._long_places.release)

            try:
                return await self._attempt(job, emit, take_long_place)
            except _PutBackError:
                await emit({"notice": "Waiting for other long computations to end."})
            await take_long_place()
            return await self._attempt(job, emit, None)

    async def _attempt(
        self, job: Job, emit: Emit, take_long_place: Callable[[], Awaitable[None]] | None
    ) -> Any:
        async with self._borrowed() as worker:
            worker.send(job)
            began = time.monotonic()
            while True:
                kind, value = await worker.receive(_WATCH_GAP_S)
                if not worker.busy:
                    return _result(kind, value)
                if kind == "event":
                    await emit(value)
                spent_s = time.monotonic() - began
                await self._enforce(worker, spent_s)
                if take_long_place and spent_s > self._budget.quick_s:
                    if self._long_places.locked():
                        raise _PutBackError
                    await take_long_place()
                    take_long_place = None

    async def _enforce(self, worker: Worker, spent_s: float) -> None:
        if spent_s > self._budget.job_s:
            limit = f"{self._budget.job_s:g} s"
        elif worker.memory_bytes() > self._budget.memory_bytes:
            limit = f"{self._budget.memory_bytes / 1e9:g} GB of memory"
        else:
            return
        await worker.kill()
        raise ScenarioError(f"This needs more than the {limit} that a request gets. {_ELSEWHERE}")

    async def _turn(self, waiting: Awaitable[_Value]) -> _Value:
        try:
            async with asyncio.timeout(self._budget.job_s):
                return await waiting
        except TimeoutError:
            raise busy() from None

    @asynccontextmanager
    async def _borrowed(self) -> AsyncIterator[Worker]:
        while not (worker := await self._turn(self._idle.get())).alive:
            self._start_chore(self._restore(worker))
        try:
            yield worker
        finally:
            if worker.alive and not worker.busy:
                self._idle.put_nowait(worker)
            else:
                self._start_chore(self._restore(worker))

    async def _restore(self, worker: Worker) -> None:
        """Stop a worker's job, by asking or by force, and make up the pool again."""
        if worker.alive:
            worker.send(None)
            await worker.finish(self._budget.grace_s)
        if worker.alive:
            self._idle.put_nowait(worker)
        else:
            self._workers.remove(worker)
            await self._add()

    async def _fill(self, errand: Job | None) -> None:
        for _ in range(self._budget.workers):  # in turn: the first fills the compiler's cache
            await self._add()
        if errand:
            await self._run_apart(errand)

    async def _run_apart(self, errand: Job) -> None:
        worker = await Worker.start()
        self._workers.add(worker)  # so that closing kills it
        worker.send(errand)
        while worker.busy:
            kind, notes = await worker.receive()
        await worker.kill()
        self._workers.remove(worker)
        for note in notes if kind == "done" else ():
            _notices.say_once(note)

    async def _add(self) -> None:
        worker = await Worker.start()
        self._workers.add(worker)
        worker.send(jobs.warm_up)
        await worker.finish()
        self._idle.put_nowait(worker)

    def _start_chore(self, work: Coroutine[Any, Any, None]) -> None:
        if self._closed:  # a process started while the event loop shuts down would hang it
            work.close()
            return
        chore = asyncio.create_task(work)
        self._chores.add(chore)
        chore.add_done_callback(self._chores.discard)


def _result(kind: str, value: Any) -> Any:
    if kind == "done":
        return value
    if kind == "refused":
        raise ScenarioError(*value)
    raise RefusalError(500, "The computation broke off; the server's terminal may say why.")
