"""Recorded arrival times."""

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


def read_trace(
    path: str | Path, column: str | None, unit: str | None
) -> tuple[NDArray[np.float64], tuple[str, ...]]:
    """Arrival times in ms, in rising order, and warnings.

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
    return np.sort(times), (*table.warnings(unused), *notes)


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
