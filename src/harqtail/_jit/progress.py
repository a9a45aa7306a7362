"""Saying what is being compiled, and how far that is."""

import threading
import time
from typing import Any

from numba.core import event

from harqtail import _notices
from harqtail._jit.keeping import ledger

_GAP_S = 5.0
# By a kernel's module: what it is, and about how many of our functions go into it.
_KERNELS = {
    "harqtail._engines.cell.measure.advance": ("the cell's simulator", 160),
    "harqtail._engines.cell.measure.job": ("the cell's simulator", 0),
    "harqtail._engines.cell.measure.rare": ("the cell's rare-event method", 0),
    "harqtail._engines.link.plain": ("the link's simulator", 45),
    "harqtail._engines.link.rare.tagged": ("the link's rare-event method", 50),
}


class Announcer(event.Listener):  # type: ignore[misc]
    """Explains the pause when a kernel is not in the cache. Numba compiles one at a time."""

    def __init__(self) -> None:
        self._depth = self._done = 0
        self._finished = threading.Event()

    def on_start(self, compiling: Any) -> None:
        module = compiling.data["dispatcher"].py_func.__module__
        self._depth += 1
        if self._depth > 1 or not module.startswith("harqtail."):
            return
        what, functions = _KERNELS.get(module, ("a solver", 0))
        kept = "" if ledger.failure else " It is kept for later runs."
        _notices.say_once(f"Compiling {what} for this machine.{kept}")
        if functions:
            self._done, self._finished = 0, threading.Event()
            arguments = (what, functions, self._finished)
            threading.Thread(target=self._report, args=arguments, daemon=True).start()

    def on_end(self, compiling: Any) -> None:
        self._depth -= 1
        self._done += compiling.data["dispatcher"].py_func.__module__.startswith("harqtail.")
        if not self._depth:
            self._finished.set()

    def _report(self, what: str, functions: int, finished: threading.Event) -> None:
        began = time.monotonic()
        while not finished.wait(_GAP_S):
            state = f"{self._done} of about {max(functions, self._done + 1)} functions"
            _notices.say_once(f"Compiling {what}: {state} after {time.monotonic() - began:.0f} s.")
