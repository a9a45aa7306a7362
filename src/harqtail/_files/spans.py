"""Delays from a column of sending times and one of receiving times."""

from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from harqtail._errors import ScenarioError
from harqtail._files.cells import LOST, MS_PER_UNIT, unit_in, words
from harqtail._files.table import Table
from harqtail._files.times import clock_ms, column_unit, epoch_unit, holds_clock

_SENT = {"tx", "send", "sent", "sending", "sender", "transmit", "transmitted", "departure"}
_RECEIVED = {"rx", "recv", "rcv", "receive", "received", "receiving", "receiver", "arrival"}
# fmt: off
_TIME = {"t", "ts", "time", "times", "timestamp", "stamp", "epoch", "at", "unix", "utc", "wall",
         "packet", "pkt", "client", "server", "ue", "gnb", "app"}
# fmt: on


def time_columns(table: Table) -> tuple[list[int], list[int]]:
    """The columns that are named as times of sending, and of receiving."""
    sent, received = [], []
    for index, name in enumerate(table.header):
        said = {w.removesuffix("time") for w in words(name) if not unit_in(w)} - _TIME - {""}
        dated = len(said) < len(words(name)) or "time" in name.lower() or _is_dated(table, index)
        if dated and said and said <= _SENT:
            sent.append(index)
        elif dated and said and said <= _RECEIVED:
            received.append(index)
    return sent, received


def _is_dated(table: Table, index: int) -> bool:
    """Whether a column that is just called "sent" holds times, and not flags or counts."""
    cells = table.columns[index][:20]
    return any(len(cell) > 8 or "." in cell or "," in cell for cell in cells)


def spans_ms(table: Table, sent: int, received: int, unit: str | None) -> NDArray[np.float64]:
    """Each row's delay. It is infinite if the packet has no time of receiving, and else NaN."""
    clocks = holds_clock(table, sent), holds_clock(table, received)
    if clocks[0] != clocks[1]:
        raise ScenarioError(
            f"{table.name}: of the columns {table.labels([sent, received])}, only one holds times "
            "of day. Save both in the same form."
        )
    if clocks[0]:
        pairs = zip(table.columns[sent], table.columns[received], strict=True)
        starts, ends = clock_ms([cell for pair in pairs for cell in pair]).reshape(-1, 2).T
        spans, known, absent = ends - starts, np.isfinite(starts), np.zeros(len(ends), bool)
    else:
        first, last = _exact_ms(table, sent, unit), _exact_ms(table, received, unit)
        spans = np.array([float(b - a) for a, b in zip(first, last, strict=True)])
        known = np.array([not time.is_nan() for time in first])
        absent = np.array([not time.is_nan() and time <= 0 for time in last]) & (spans != 0)
        spans[np.isinf(spans)] = np.nan
    cells = table.columns[received]
    absent |= [cell.lower() in _ABSENT or bool(LOST.fullmatch(cell)) for cell in cells]
    return np.where(known & absent, np.inf, spans.round(9))


_ABSENT = ("", "-", "nan", "nat", "na", "n/a", "null", "none")


def _exact_ms(table: Table, index: int, unit: str | None) -> list[Decimal]:
    """A float would hold nanoseconds since 1970 only to a quarter of a microsecond."""
    unit = unit or unit_in(table.header[index]) or epoch_unit(table, index)
    unit = column_unit(table, index, unit, "--unit", "unit")
    scales = {name: Decimal(repr(scale)) for name, scale in MS_PER_UNIT.items()}
    return [Decimal(text) * scales[unit_in(own) or unit] for text, own in table.spelled(index)]
