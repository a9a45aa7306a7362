"""The rows that a sweep has finished, kept in a file that a kill cannot spoil.

The first line is a JSON object: the format's version, and a hash of all that bears on the
answers. Each later line is a JSON list of a point's number and its row. A row of 1.0.0 ends at
``reason``, and one of 1.1.0 at ``p999_ms``. Lines are only ever appended. One that was cut short is
ignored, and its point is solved again.

A later release must resume it. So the hash holds neither the release's number nor any default, and
any change to ``Row`` but a new last field needs a new format number and a migration from this one.
"""

import hashlib
import json
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from harqtail._errors import ScenarioError, printable, shown
from harqtail._files.output import check_writable
from harqtail._notices import say_once
from harqtail._studies.sweep.rows import Row

FORMAT = 1
_MARK = "harqtail_checkpoint"
_SYNC_S = 5.0
_FEWEST_FIELDS = Row._fields.index("flows")
_OLD_ROWS = "Rows of 1.0.0 have no delay columns. To fill them, delete the checkpoint."
_NO_KINDS = (
    "Rows of older releases give no kinds for flows and misses in a row, so those figures may be "
    "upper limits. To fill them, delete the checkpoint."
)


class Checkpoint:
    """The file of the sweep that ``identity`` describes. It is made with the first row."""

    def __init__(self, path: str | os.PathLike[str], identity: Any) -> None:
        if not isinstance(path, str | os.PathLike):
            raise ScenarioError(f"checkpoint = {shown(path)} is not a path.", "checkpoint")
        self._path = Path(path)
        check_writable(self._path)
        if self._path.exists() and not self._path.is_file():
            raise self._refusal("is not a regular file")
        digest = hashlib.sha256(json.dumps(identity).encode()).hexdigest()
        self._header = json.dumps({_MARK: FORMAT, "sweep": digest}).encode() + b"\n"
        self._file: BinaryIO | None = None
        self._headed, self._synced = False, time.monotonic()

    def read(self, size: int) -> Iterator[tuple[int, Row]]:
        """The rows that are there. Refuses a file of another sweep, or of any other kind."""
        if not self._path.exists():
            return
        with self._guard(), self._path.open("rb") as file:
            first = file.readline(1000)
            self._headed = first == self._header
            if not self._header.startswith(first):
                raise self._refusal(_mismatch(first))
            for line in file:
                try:
                    place, *values = json.loads(line)
                    row = Row(*values) if len(values) >= _FEWEST_FIELDS else Row()
                except (ValueError, TypeError, RecursionError):
                    continue
                if type(place) is int and 0 <= place < size and isinstance(row.dvp, float):
                    if len(values) <= Row._fields.index("mean_ms"):
                        say_once(_OLD_ROWS)
                    if len(values) < len(Row._fields) and (row.flows or row.misses_in_a_row):
                        say_once(_NO_KINDS)
                    yield place, row

    def add(self, rows: Iterable[tuple[int, Row]]) -> None:
        """Append rows. Those without an answer are quick to find again, and are left out."""
        text = "".join(f"{json.dumps([place, *row])}\n" for place, row in rows if not row.reason)
        if not text:
            return
        with self._guard():
            if self._file is None:
                self._file = self._path.open("ab" if self._headed else "wb")
                self._file.write(b"\n" if self._headed else self._header)  # ends a torn line
            self._file.write(text.encode())
            self._file.flush()
            if time.monotonic() - self._synced > _SYNC_S:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()

    def close(self) -> None:
        """Close the file."""
        if self._file:
            with self._guard():
                self._file.close()

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            name = printable(str(self._path))
            raise ScenarioError(f"Cannot use {name}: {error.strerror}.", "checkpoint") from None

    def _refusal(self, reason: str) -> ScenarioError:
        return ScenarioError(
            f"The checkpoint {printable(str(self._path))} {reason}. It was left as it is: delete "
            "it to start afresh, or choose another name.",
            "checkpoint",
        )


def _mismatch(header: bytes) -> str:
    try:
        version = json.loads(header)[_MARK]
    except (ValueError, TypeError, KeyError, RecursionError):
        return "is some other kind of file"
    if version != FORMAT:
        return f"has format {shown(version)}, and this version reads format {FORMAT}"
    return "is of another sweep: the scenario, values, method or input files differ"
