"""The server's handle on one worker process."""

import asyncio
import os
import pickle
import sys
from contextlib import suppress
from typing import Any, Self

import psutil

from harqtail._web import worker


class Worker:
    """A running ``worker.main``; ``busy`` says whether it still owes the end of a job."""

    def __init__(self, process: asyncio.subprocess.Process) -> None:
        self.busy = False
        self._process = process
        self._messages: asyncio.Queue[tuple[str, Any]] = asyncio.Queue()
        self._reading = asyncio.create_task(self._read())

    @classmethod
    async def start(cls) -> Self:
        """Start a process. It is in a session of its own, so Ctrl-C reaches only the server."""
        pipe = asyncio.subprocess.PIPE
        command = sys.executable, "-P", "-m", worker.__name__  # -P: import nothing from the cwd
        env = os.environ | {"LOKY_MAX_CPU_COUNT": "1"}  # or a plan would start unwatched processes
        return cls(
            await asyncio.create_subprocess_exec(
                *command, stdin=pipe, stdout=pipe, env=env, start_new_session=True
            )
        )

    @property
    def alive(self) -> bool:
        return not self._reading.done()

    def send(self, job: worker.Job | None) -> None:
        """Hand over a job, or None to ask the current one to stop."""
        assert self._process.stdin
        self._process.stdin.write(worker.packed(job))
        self.busy = True

    async def receive(self, within_s: float | None = None) -> tuple[str, Any]:
        """The next message, or ``silent`` if none comes in time, or ``died``."""
        try:
            async with asyncio.timeout(within_s):
                kind, value = await self._messages.get()
        except TimeoutError:
            return "silent", None
        self.busy = kind == "event"
        return kind, value

    async def finish(self, within_s: float | None = None) -> None:
        """Skip what is left of the current job's messages, and kill a job that takes too long."""
        try:
            async with asyncio.timeout(within_s):
                while self.busy:
                    await self.receive()
        except TimeoutError:
            await self.kill()

    def memory_bytes(self) -> int:
        """The resident memory of the process."""
        with suppress(psutil.Error):
            return int(psutil.Process(self._process.pid).memory_info().rss)
        return 0

    async def kill(self) -> None:
        """End the process at once."""
        with suppress(ProcessLookupError):
            self._process.kill()
        await self._process.wait()
        await asyncio.wait([self._reading])

    async def _read(self) -> None:
        source = self._process.stdout
        assert source
        with suppress(asyncio.IncompleteReadError):
            while True:
                (length,) = worker.LENGTH.unpack(await source.readexactly(worker.LENGTH.size))
                self._messages.put_nowait(pickle.loads(await source.readexactly(length)))
        self._messages.put_nowait(("died", None))
