"""The terminal: results go to standard output, everything else to standard error."""

import io
import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Protocol

from harqtail import _notices
from harqtail._errors import printable

_QUIET_S = 1.0


def prepare() -> None:
    """Let any text reach any terminal, and have the library's notices shown."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    _notices.listen(tell)


def tell(text: str) -> None:
    """Print a remark that is no part of the result."""
    print("\n".join(map(printable, text.split("\n"))), file=sys.stderr, flush=True)


def warn(text: str) -> None:
    """Print a warning."""
    tell(f"Warning: {text}")


def fail(text: str) -> None:
    """Print an error."""
    tell(f"Error: {text}")


def print_json(value: object) -> None:
    """Print one strict JSON value."""
    print(json.dumps(value, allow_nan=False))


class Answer(Protocol):
    """What ``dvp``, ``plan`` and ``compare`` find."""

    @property
    def warnings(self) -> tuple[str, ...]: ...
    def summary(self) -> str: ...
    def to_dict(self) -> dict[str, Any]: ...


def show(answer: Answer, *, as_json: bool) -> None:
    """Print an answer, and then its warnings."""
    if as_json:
        print_json(answer.to_dict())
    else:
        print(answer.summary(), flush=True)
    for text in answer.warnings:
        warn(text)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a callback for the share done. A bar appears on a terminal once the run is long."""
    began = time.monotonic()
    bar: Any = None
    with ExitStack() as stack:

        def update(share: float) -> None:
            nonlocal bar
            if bar is None and sys.stderr.isatty() and time.monotonic() - began > _QUIET_S:
                from rich.console import Console
                from rich.markup import escape
                from rich.progress import Progress

                bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
                bar.add_task(escape(printable(label)), total=1.0)
            if bar is not None:
                bar.update(bar.task_ids[0], completed=share)

        yield update
