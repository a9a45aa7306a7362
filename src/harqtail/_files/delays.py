"""Measured delays: one for each packet, a histogram, or the output of ``ping``."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from harqtail._errors import ScenarioError
from harqtail._files import histogram, ping
from harqtail._files.cells import unit_in, words
from harqtail._files.measured import Measured, from_samples
from harqtail._files.table import MAX_BYTES, Table, read_table
from harqtail._files.text import Source
from harqtail._files.times import column_unit, durations_ms, holds_clock

_ROUND_TRIPS = {"rtt", "ping", "roundtrip", "trip"}
_DELAYS = {"delay", "delays", "latency", "latencies", "owd", *_ROUND_TRIPS}
_WHOLE_WAY = {"e2e", "end", "to", "total", "one", "way", "oneway", "packet", "measured", "in"}
_SEQUENCE = ("seq", "seqno", "seq_num", "sequence", "sequence_number", "sn", "icmp_seq")
_INSTANTS = {"timestamp", "ts", "send", "sent", "tx", "rx", "recv", "received", "arrival", "epoch"}
_LOST = re.compile(r"lost|loss|drop(ped)?|time[d ]*out|\+?inf(inity)?|∞", re.IGNORECASE)


def read_delays(
    path: str | Path, column: str | None, unit: str | None, binned: bool | None = None
) -> Measured:
    """Read a file of delays; ``binned`` says whether it is a histogram, if its content does not."""
    source = Source(path)
    if not source.is_workbook and ping.is_ping(source.preview()):
        if column or binned or unit not in (None, "ms"):
            raise ScenarioError(f"{source.name} is ping output: it has no columns, and is in ms.")
        return ping.parse(source.text(MAX_BYTES), source.name)
    table = read_table(source)
    chosen = None if column is None else table.column(column, "--column", "column")
    if binned is not False and (found := histogram.read(table, chosen, unit, bool(binned))):
        return found
    index = _delay_column(table) if chosen is None else chosen
    unit = column_unit(table, index, unit, "--unit", "unit")
    delays = durations_ms(table, index, unit)
    unread = np.flatnonzero(np.isnan(delays)).tolist()
    delays[[row for row in unread if _LOST.fullmatch(table.columns[index][row])]] = np.inf
    warnings = [*table.warnings(np.isnan(delays)), *_absent(table)]
    if negative := int(np.count_nonzero(delays < 0)):
        warnings.append(
            f"{table.name}: skipped {negative:,} negative delays. If they mark lost packets, "
            "write 'lost'; if the clocks differ, the other delays are off too."
        )
    origin = f"{table.name}, column {table.labels([index])}"
    measured = from_samples(delays[delays >= 0], origin, warnings)
    named = words(table.header[index])
    return replace(measured, round_trip=bool(_ROUND_TRIPS.intersection(named)))


def _delay_column(table: Table) -> int:
    """A column called just "delay" beats those that hold parts of it, like "queuing delay"."""
    numeric = [i for i in table.numeric() if not holds_clock(table, i)]
    names = {i: {w for w in words(table.header[i]) if not unit_in(w)} for i in numeric}
    delays = [i for i in numeric if names[i] & _DELAYS]
    candidates = (
        [i for i in delays if names[i] <= _DELAYS | _WHOLE_WAY]
        or delays
        or [i for i in numeric if i != table.find(*_SEQUENCE)]
    )
    if len(candidates) == 1 and (delays or not names[candidates[0]] & _INSTANTS):
        return candidates[0]
    either = ", or give --histogram" if len(numeric) == 2 else ""
    raise ScenarioError(
        f"{table.name} does not say which column holds the delays. Set --column to one of "
        f"{table.labels(candidates or range(len(table.header)))}{either}.",
        "column",
    )


def _absent(table: Table) -> list[str]:
    if (index := table.find(*_SEQUENCE)) is None:
        return []
    numbers = np.unique(table.numbers(index, whole=True))
    numbers = numbers[np.abs(numbers) < 1e15]
    if len(numbers) < 2 or np.median(np.diff(numbers)) != 1:
        return []
    span = int(numbers[-1] - numbers[0]) + 1
    absent = span - len(numbers)
    return (absent > 0) * [
        f"{table.name}: {absent:,} of {span:,} sequence numbers ({absent / span:.1%}) are absent, "
        "and were not counted as lost. If those packets were lost or late, the true tail is higher."
    ]
