"""Recorded arrival times."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harqtail._errors import ScenarioError
from harqtail._files.cells import unit_in, words
from harqtail._files.delays import program_of
from harqtail._files.foreign import refuse_foreign
from harqtail._files.table import Table, read_table
from harqtail._files.text import Source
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
_COUNTS = {"packets", "count", "frames", "pps", "bps", "kbps", "mbps", "throughput", "bitrate"}
_WIRESHARK_TIMES = ("Time", "frame.time_epoch", "frame.time_relative")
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
    """Read a capture, or a table. Columns that are neither times nor sizes are named as unused.

    Times are as recorded, except that clock and epoch times count from a whole second at their
    start. A column whose name says that it holds the gaps between arrivals is added up.
    """
    source = Source(path)
    if source.is_capture:
        return _from_capture(source, column, unit)
    if program := program_of(source):
        raise ScenarioError(
            f"{source.name} is {program} output, which holds delays. Give it to compare; an "
            "arrival trace is a capture, or a table of each packet's time.",
            "arrival_trace",
        )
    refuse_foreign(source)
    table = read_table(source)
    index = _time_column(table) if column is None else table.column(column, _COLUMN, "trace_column")
    _refuse_counts(table, index)
    label, notes = table.labels([index]), _several_senders(table)
    if holds_clock(table, index):
        times = clock_ms(table.columns[index])
    else:
        if table.header[index] in _WIRESHARK_TIMES and (table.find("protocol") or "." in label):
            unit = unit or "s"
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


def _from_capture(source: Source, flow: str | None, unit: str | None) -> Recording:
    from harqtail._files.captured_flow import read_flow

    times, sizes, warnings = read_flow(source, flow)
    if np.ptp(times) == 0 or np.ptp(times) > 1e15:
        raise ScenarioError(
            f"{source.name} must hold at least two different arrival times of one flow.",
            "arrival_trace",
        )
    warnings += [f"{source.name} has its own unit, so {_UNIT} has no effect."] * bool(unit)
    order = np.argsort(times, kind="stable")
    return Recording(source.name, times[order], sizes[order], "IP length", tuple(warnings))


def _refuse_counts(table: Table, index: int) -> None:
    """Rows at even steps, each with a number of packets or a rate, are no packets themselves."""
    names = {i: set(words(table.header[i])) for i in table.numeric() if i != index}
    counts = [i for i, said in names.items() if said & _COUNTS and not table.counts_up(i)]
    counts = [i for i in counts if np.any(table.numbers(i) != 1)]
    clock = holds_clock(table, index)
    steps = np.diff(clock_ms(table.columns[index]) if clock else table.numbers(index))
    even = len(steps) > 0 and np.allclose(steps, steps[0], rtol=0.05)
    if (counts and even) or {"interval", "start"} <= set(words(table.header[index])):
        raise ScenarioError(
            f"{table.name}: its rows are counts for intervals of time. Give a capture, or a "
            "table with a row for each packet.",
            "arrival_trace",
        )


def _several_senders(table: Table) -> list[str]:
    index = table.find("source", "src", "ip.src", "rnti", "ue", "device")
    count = 0 if index is None else len(set(table.columns[index]) - {""})
    text = f"{table.name} has the packets of {count:,} senders, which were all taken as one's."
    return [text] * (count > 1)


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
        or [i for i in numeric if not names[i] & (_DELAYS | _SIZES | _COUNTS)]
    )
    if not candidates:
        raise ScenarioError(
            f"{table.name} has no column of arrival times, only "
            f"{table.labels(range(len(table.header)))}. Give a capture, or each packet's time.",
            "arrival_trace",
        )
    if len(candidates) != 1:
        raise ScenarioError(
            f"{table.name} has several columns that could hold the arrival times. Set {_COLUMN} "
            f"to one of {table.labels(candidates)}.",
            "trace_column",
        )
    return candidates[0]
