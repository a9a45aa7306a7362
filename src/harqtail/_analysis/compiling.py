"""Compiling every kernel ahead of its use, by asking small questions that reach them all.

Numba compiles on one core, so each half of the work has a process. It runs this module, and
writes a line of JSON for each notice, each finished step and a failure.
"""

import json
import os
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from typing import IO, Any, NamedTuple

from harqtail import _notices
from harqtail._errors import ScenarioError
from harqtail._scenario.scenario import Scenario


class Question(NamedTuple):
    """A scenario's keys, and the settings of ``analyze``."""

    keys: dict[str, Any]
    settings: dict[str, Any]


class Step(NamedTuple):
    """Some kernels that are now kept in ``folders``, and whether they had to be compiled."""

    name: str
    compiled: bool
    seconds: float
    folders: list[str]


_EXACT = {"method": "exact"}
_PLAIN = {"method": "simulate", "packets": 2000}
# The precision ends these. A clock could end them before they reach their kernel.
_RARE = {"method": "simulate", "precision": 0.9, "time_limit_s": 3600}
_SHARING = {"phy": "nr", "packet_bytes": 8, "resource_blocks": 10, "mcs": 9}
_CONTENDING = {"tdd_pattern": "DDSUU", "rate_per_s": 100}
_FADING = {"doppler_hz": 500, "snr_db": 30, "max_attempts": 2, "deadline_ms": 20}
_CELL = {"bandwidth_mhz": 5, "period_ms": 20, "error_rates": [1e-4], "max_attempts": 2}

# A link's kernels come in two forms, with fades that last and without. Both are in one half, since
# two processes that write to one kernel's index can lose an entry.
HALVES: dict[str, dict[str, tuple[Question, ...]]] = {
    "link": {
        "the exact engine": (
            Question({}, _EXACT),
            Question(_SHARING, _EXACT),
            Question(_CONTENDING, _EXACT),
        ),
        "the link's simulator": (
            Question({}, _PLAIN),  # in lanes
            Question({"period_ms": 3}, _PLAIN),
            Question(_FADING, _PLAIN),
        ),
        "the link's rare-event method": (
            Question({"deadline_ms": 20}, _RARE),
            Question(_FADING, _RARE),
        ),
    },
    "cell": {
        "the cell's simulator": (Question(_CELL, _PLAIN), Question(_CELL, _RARE)),
    },
}


def compile_here(half: str) -> Iterator[Step]:
    """Compile or load one half's kernels. Raises ``ScenarioError`` once one cannot be kept."""
    from harqtail._analysis.analyze import analyze
    from harqtail._jit.keeping import ledger

    for name, questions in HALVES[half].items():
        began, saved = time.monotonic(), ledger.saved
        for keys, settings in questions:
            analyze(Scenario(**keys), **settings)
            check_cache()
        yield Step(name, ledger.saved > saved, time.monotonic() - began, sorted(ledger.folders))


def check_cache() -> None:
    """Raise ``ScenarioError`` if this process has had a kernel that it could not keep."""
    from harqtail._jit import internals
    from harqtail._jit.keeping import ledger

    if ledger.failure:
        raise ScenarioError(f"Compiled kernels cannot be kept: {ledger.failure}")
    if "cache" in internals.missing:
        raise ScenarioError(
            "Compiled kernels cannot be kept: with this version of Numba, harqtail cannot tell "
            "an old one from a new one. 'pip check' says if another Numba is needed."
        )
    if not ledger.folders:
        raise ScenarioError("No kernel was compiled. Is NUMBA_DISABLE_JIT set?")


def compile_all() -> Generator[Step, None, None]:
    """Compile both halves side by side, and yield the steps as they end."""
    lines: queue.SimpleQueue[str] = queue.SimpleQueue()
    with ExitStack() as stack:
        for half in HALVES:
            # -P: import nothing from the cwd. In a session of its own, Ctrl-C reaches only us.
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, half],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                start_new_session=True,
            )
            reader = threading.Thread(target=_read, args=(process, lines), daemon=True)
            reader.start()
            stack.enter_context(process)
            stack.callback(reader.join)
            stack.callback(process.kill)
        left = sum(map(len, HALVES.values()))
        while left:
            kind, value = json.loads(lines.get())
            if kind == "failure":
                raise ScenarioError(value)
            if kind == "notice":
                _notices.say_once(value)
            else:
                left -= 1
                yield Step(*value)


def _read(process: "subprocess.Popen[str]", lines: "queue.SimpleQueue[str]") -> None:
    assert process.stdout
    for line in process.stdout:
        lines.put(line)
    if status := process.wait():
        message = f"Compiling broke off with status {status}, perhaps for want of memory."
        lines.put(json.dumps(["failure", message]))


def _work(half: str, sink: IO[str]) -> None:
    def send(kind: str, value: object) -> None:
        sink.write(f"{json.dumps([kind, value])}\n")
        sink.flush()

    def relay(text: str) -> None:
        from harqtail._jit.keeping import ledger

        if not (ledger.failure and text == ledger.note):  # the failure will say it
            send("notice", text)

    def watch() -> None:
        os.read(0, 1)
        os._exit(1)  # the parent is gone

    threading.Thread(target=watch, daemon=True).start()
    _notices.listen(relay)
    try:
        for step in compile_here(half):
            send("step", step)
    except ScenarioError as error:
        send("failure", str(error))


if __name__ == "__main__":
    with os.fdopen(os.dup(1), "w") as messages:
        os.dup2(2, 1)  # so that nothing that is printed can pass for a message
        _work(sys.argv[1], messages)
