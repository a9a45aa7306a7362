"""Compiling kernels in a second process, while this one is busy with a larger one."""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from harqtail._jit import internals
from harqtail._jit.keeping import ledger

_PATIENCE_S = 120


@contextmanager
def meanwhile(module: str) -> Iterator[None]:
    """If anything within has to be compiled, run a module's ``main`` beside it, and wait for both.

    The module fills the cache. If it fails, that only leaves its kernels to be compiled here.
    """
    # A limit of one core is also how a server asks for no processes that it does not watch.
    alone = os.environ.get("LOKY_MAX_CPU_COUNT") == "1" or os.cpu_count() == 1
    if alone or ledger.failure or "cache" in internals.missing or not internals.has("events"):
        yield
        return
    from numba.core import event

    started: list[subprocess.Popen[bytes] | None] = []
    here = threading.get_ident()

    class Starter(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            if not started and threading.get_ident() == here:
                started.append(_start(module))

        def on_end(self, _: Any) -> None:
            """Only the first start matters."""

    try:
        with event.install_listener("numba:compile", Starter()):
            yield
        for process in filter(None, started):
            with suppress(subprocess.TimeoutExpired):
                process.wait(_PATIENCE_S)
    finally:
        for process in filter(None, started):
            process.kill()
            process.wait()


def _start(module: str) -> "subprocess.Popen[bytes] | None":
    """It must find this very copy of the package, so it takes this process's path."""
    script = f"import sys; sys.path[:] = sys.argv[1:]; from {module} import main; main()"
    command, none = [sys.executable, "-P", "-c", script, *map(str, sys.path)], subprocess.DEVNULL
    with suppress(OSError):
        return subprocess.Popen(command, stdin=none, stdout=none, stderr=none)
    return None
