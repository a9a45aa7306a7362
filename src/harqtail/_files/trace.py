"""Recorded arrival times."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harqtail._errors import ScenarioError
from harqtail._files.cells import unit_in, words
from harqtail._files.table import Table, read_table
from harqtail._files.times import clock_ms, column_unit, durations_ms, holds_clock, instants_ms

_COLUMN = "trace_column (--trace-column)"
_UNIT = "trace_unit (--trace-unit)"
_INSTANTS = {
    "t",
    "ts",
    "time",
    "times",
    "timestamp",
    "arrival",
    "arrivals",
    "send",
    "sent",
    "epoch",
}
_GAPS = {"gap", "gaps", "interarrival", "inter", "iat", "delta", "interval"}
_DELAYS = {"delay", "latency", "rtt", "jitter", "duration"}
_SIZES = {"bytes", "byte", "size", "sizes", "length", "len", "octets"}
_NOT_BYTES = {"bits", "bit", "kb", "kib", "kbytes", "mb", "queue", "buffer", "window", "total"}


@dataclass(frozen=True, eq=False)
class Recording:
    """Arrival times in ms, in rising order, and each packet's bytes if a column has them."""

    name: str
    times_ms: NDArray[np.float64]
    sizes: NDArray[np.float64] | None
    size_label: str
    warnings: tuple[str, ...]


def read_trace(path: str | Path, column: str | None, unit: str | None) -> Recording:
    """Read a table of arrivals. Columns that are neither times nor sizes are named as unused.

    Times are as recorded, except that clock and epoch times count from a whole second at their
    start. A column whose name says that it holds the gaps between arrivals is added up.
    """
    table = read_table(path)
    index = _time_column(table) if column is None else table.column(column, _COLUMN, "trace_column")
    label, notes = table.labels([index]), []
    if holds_clock(table, index):
        times = clock_ms(table, index)
    else:
        unit = column_unit(table, index, unit, _UNIT, "trace_unit")
        if _GAPS.intersection(words(table.header[index])):
            gaps = durations_ms(table, index, unit)
            times = np.where(gaps >= 0, np.cumsum(np.where(gaps >= 0, gaps, 0)), np.nan)
            notes.append(f"{table.name}: column {label} was read as the gaps between arrivals.")
        else:
            times = instants_ms(table, index, unit)
    unused = ~(np.abs(times) < 1e15)
    times = times[~unused]
    if len(times) < 2 or times.min() == times.max():
        raise ScenarioError(
            f"{table.name}: column {label} must hold at least two different arrival times.",
            "arrival_trace",
        )
    if back := int(np.count_nonzero(np.diff(times) < 0)):
        notes.append(
            f"{table.name}: the times in column {label} step back {back:,} times, and were "
            "sorted. If they are gaps between arrivals, put 'gap' in the column's name."
        )
    order = np.argsort(times, kind="stable")
    sized, sizes = _sizes(table, index, ~unused)
    others = [
        i for i, column in enumerate(table.columns) if i not in (index, sized) and any(column)
    ]
    if others:
        notes.append(
            f"{table.name}: every row counts as one packet, at the time in column {label}. Not "
            f"used: {table.labels(others)}."
        )
    return Recording(
        table.name,
        times[order],
        None if sizes is None else sizes[order],
        "" if sized is None else table.labels([sized]),
        (*table.warnings(unused), *notes),
    )


def _sizes(
    table: Table, time_column: int, rows: NDArray[np.bool_]
) -> tuple[int | None, NDArray[np.float64] | None]:
    """The one column that gives every packet's bytes, and its values."""
    names = {i: set(words(table.header[i])) for i in table.numeric() if i != time_column}
    named = [i for i, said in names.items() if said & _SIZES and not said & _NOT_BYTES]
    if len(named) != 1:
        return None, None
    sizes = table.numbers(named[0], whole=True)[rows]
    return (named[0], sizes) if (sizes >= 1).all() and not (sizes % 1).any() else (None, None)


def _time_column(table: Table) -> int:
    numeric = table.numeric()
    names = {i: set(words(table.header[i])) for i in numeric}
    timed = [i for i in numeric if holds_clock(table, i) or names[i] & _INSTANTS]
    with_unit = [i for i in numeric if unit_in(table.header[i]) or names[i] & _GAPS]
    candidates = (
        [i for i in timed if not names[i] & (_DELAYS | _GAPS)]
        or [i for i in with_unit if not names[i] & _DELAYS]
        or numeric
    )
    if len(candidates) != 1:
        raise ScenarioError(
            f"{table.name} has several columns that could hold the arrival times. Set {_COLUMN} "
            f"to one of {table.labels(candidates or range(len(table.header)))}.",
            "trace_column",
        )
    return candidates[0]
