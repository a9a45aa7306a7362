"""A process that computes one job at a time, so that the server can stop any job by killing it.

Messages are pickles, each after its length. Standard input brings a job, or None to cancel the
current one. Standard output takes ``(kind, value)``: any number of ``event``, and then one of
``done``, ``refused`` (bad input), ``cancelled`` and ``failed`` (a fault of ours).
"""

import os
import pickle
import queue
import struct
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any, BinaryIO

from harqtail import _notices
from harqtail._errors import ScenarioError

Progress = Callable[[float], None]
Job = Callable[[Progress], Any]

LENGTH = struct.Struct("!Q")
_PROGRESS_GAP_S = 0.1


class _CancelledError(Exception):
    """Nobody waits for the job any more."""


def packed(message: object) -> bytes:
    """A message as it travels."""
    data = pickle.dumps(message)
    return LENGTH.pack(len(data)) + data


def main() -> None:
    """Serve jobs until standard input closes."""
    # Private copies, so that nothing that a job prints or starts can touch the messages.
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    jobs: queue.SimpleQueue[tuple[Job, threading.Event]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(source, jobs), daemon=True).start()
    sending = threading.Lock()

    def send(kind: str, value: object) -> None:
        with sending:  # notices come from other threads
            sink.write(packed((kind, value)))
            sink.flush()

    _notices.listen(lambda text: send("event", {"notice": text}))
    while True:
        job, cancelled = jobs.get()
        send(*_outcome(job, _reporter(send, cancelled)))


def _listen(source: BinaryIO, jobs: "queue.SimpleQueue[tuple[Job, threading.Event]]") -> None:
    cancelled = threading.Event()
    try:
        while head := source.read(LENGTH.size):
            if job := pickle.loads(source.read(*LENGTH.unpack(head))):
                cancelled = threading.Event()
                jobs.put((job, cancelled))
            else:
                cancelled.set()
    finally:
        os._exit(0)  # the server is gone; do not finish a job for nobody


def _reporter(send: Callable[[str, object], None], cancelled: threading.Event) -> Progress:
    due = time.monotonic() + _PROGRESS_GAP_S

    def progress(share: float) -> None:
        nonlocal due
        if cancelled.is_set():
            raise _CancelledError
        if time.monotonic() >= due:
            due = time.monotonic() + _PROGRESS_GAP_S
            send("event", {"progress": float(share)})

    return progress


def _outcome(job: Job, progress: Progress) -> tuple[str, object]:
    try:
        return "done", job(progress)
    except ScenarioError as error:
        return "refused", (str(error), error.key)
    except _CancelledError:
        return "cancelled", None
    except Exception:
        traceback.print_exc(file=sys.stderr)
        return "failed", None


if __name__ == "__main__":
    main()
