"""The terminal: results go to standard output, everything else to standard error."""

import io
import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import Any, Protocol, TextIO, cast

from harqtail import _notices
from harqtail._errors import printable

_QUIET_S = 1.0


def prepare() -> None:
    """Let any text reach any terminal, and have the library's notices shown."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    _notices.listen(tell)


class OutputError(Exception):
    """Standard output takes no more. It is no ``OSError``, which argparse would swallow."""

    def __init__(self, cause: OSError) -> None:
        super().__init__(f"Cannot write standard output: {cause.strerror or cause}.")
        self.reader_left = isinstance(cause, BrokenPipeError)


class _Output:
    """Standard output, whose failures can be told from those of any other file."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._guard():
            return self._stream.write(text)

    def flush(self) -> None:
        with self._guard():
            self._stream.flush()

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            _abandon(self._stream)
            raise OutputError(error) from None


def _abandon(stream: TextIO) -> None:
    """Drop what a stream still holds, or Python would fail on it once more at exit."""
    with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def checked_output() -> Iterator[None]:
    """Raise ``OutputError`` unless all that the block prints is written by its end."""
    output = _Output(sys.stdout or io.StringIO())  # there is none if it was closed
    with redirect_stdout(cast(TextIO, output)):
        try:
            yield
        finally:
            output.flush()


def tell(text: str) -> None:
    """Print a remark that is no part of the result. If it has nowhere to go, the work goes on."""
    try:
        print("\n".join(map(printable, text.split("\n"))), file=sys.stderr, flush=True)
    except OSError:
        _abandon(sys.stderr)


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
