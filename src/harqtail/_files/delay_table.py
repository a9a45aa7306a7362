"""A table with a row for each packet: its delay, or its times of sending and receiving."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from harqtail._errors import ScenarioError, shown
from harqtail._files import delay_column
from harqtail._files.cells import LOST, words
from harqtail._files.measured import Measured, from_samples, pooled_warning
from harqtail._files.probes.runs import negative_warning
from harqtail._files.spans import spans_ms, time_columns
from harqtail._files.table import Table
from harqtail._files.times import column_unit, durations_ms, holds_clock

_LOSSES = {"lost", "loss", "dropped", "drop", "timeout", "timedout", "failed", "missing"}
_SUCCESSES = {"received", "success", "successful", "ok", "delivered", "valid", "replied", "acked"}
_FILLERS = {"is", "was", "packet", "pkt", "flag", "ping"}
_HOSTS = ("host", "hostname", "target", "ip", "ip address", "address")
_YES, _NO = {"1", "true", "yes", "y"}, {"0", "false", "no", "n"}
_FAILED = re.compile(r"fail(ed|ure)?|error|unreachable|no[ _]reply|request timed out\.?")
_WIRESHARK_UNITS = {"icmp.resptime": "ms", "icmpv6.resptime": "ms", "tcp.analysis.ack_rtt": "s"}


def read(table: Table, named: Sequence[str], unit: str | None) -> Measured:
    """The delays in one ``named`` column, or between two; with none, wherever they plainly are."""
    chosen = [table.column(name.strip(), "--column", "column") for name in named]
    chosen, notes = chosen or delay_column.choose(table), []
    if len(chosen) == 2:
        delays = spans_ms(table, chosen[0], chosen[1], unit)
        origin = f"{table.name}, from {table.labels(chosen[:1])} to {table.labels(chosen[1:])}"
    else:
        notes = delay_column.check(table, chosen[0])
        delays = _delays_ms(table, chosen[0], unit)
        origin = f"{table.name}, column {table.labels(chosen)}"
        notes += _against_the_times(table, chosen[0], delays)
    delays[_flagged(table, chosen, notes)] = np.inf
    warnings = [*table.warnings(np.isnan(delays)), *_against_the_numbers(table), *notes]
    if (hosts := table.find(*_HOSTS)) is not None:
        warnings += pooled_warning(table.name, set(table.columns[hosts]) - {""})
    warnings += negative_warning(table.name, int(np.count_nonzero(delays < 0)))
    if zeros := int(np.count_nonzero(delays == 0)):
        warnings.append(
            f"{table.name}: {zeros:,} delays are 0. If that marks a loss, write 'lost'."
        )
    measured = from_samples(delays[delays >= 0], origin, warnings)
    return replace(measured, round_trip=delay_column.is_round_trip(table, chosen[0]))


def _delays_ms(table: Table, index: int, unit: str | None) -> NDArray[np.float64]:
    unit = unit or _WIRESHARK_UNITS.get(table.header[index])
    delays = durations_ms(table, index, column_unit(table, index, unit, "--unit", "unit"))
    unread = np.flatnonzero(np.isnan(delays)).tolist()
    cells = table.columns[index]
    delays[[row for row in unread if _says_lost(cells[row].lower())]] = np.inf
    return delays


def _says_lost(cell: str) -> bool:
    return bool(LOST.fullmatch(cell) or _FAILED.fullmatch(cell))


def _flagged(table: Table, used: Sequence[int], notes: list[str]) -> NDArray[np.bool_]:
    """The rows that another column marks as lost."""
    lost = np.zeros(len(table.lines), bool)
    for index, name in enumerate(table.header):
        said = set(words(name.lower().replace("timed out", "timeout"))) - _FILLERS
        is_status = said in ({"status"}, {"result"}, {"state"})
        if index in used or not (is_status or (said and said <= _LOSSES | _SUCCESSES)):
            continue
        cells = [cell.lower().removesuffix(".0").partition("_")[0] for cell in table.columns[index]]
        if is_status:
            lost |= [_says_lost(cell.lower()) for cell in table.columns[index]]
        elif set(cells) <= _YES | _NO | {""}:
            lost |= [cell in (_YES if said & _LOSSES else _NO) for cell in cells]
        elif said & _LOSSES:
            notes.append(
                f"{table.name}: column {shown(name)} is no flag of 0 or 1, so its losses were not "
                "counted. If it counts packets, the rows are not single packets."
            )
    return lost


def _against_the_times(table: Table, index: int, delays: NDArray[np.float64]) -> list[str]:
    """Some programs call half a round trip its latency."""
    sent, received = time_columns(table)
    if len(sent) != 1 or len(received) != 1 or index in sent + received:
        return []
    try:
        spans = spans_ms(table, sent[0], received[0], None)
    except ScenarioError:
        return []
    both = np.isfinite(spans) & np.isfinite(delays) & (delays > 0)
    if not both.any() or not np.allclose(spans[both], 2 * delays[both], rtol=0.01):
        return []
    return [
        f"{table.name}: the delays are half the time between the columns "
        f"{table.labels(sent + received)}, so they are half round trips. For whole ones, set "
        f"--column {sent[0] + 1},{received[0] + 1}."
    ]


def _against_the_numbers(table: Table) -> list[str]:
    index = table.find(*delay_column.SEQUENCE)
    if index is None or holds_clock(table, index):
        return []
    listed = table.numbers(index, whole=True)
    listed = listed[np.abs(listed) < 1e15]
    numbers = np.unique(listed)
    if len(numbers) < 2 or np.median(np.diff(numbers)) > 2 or np.diff(numbers).min() != 1:
        return []
    span = int(numbers[-1] - numbers[0]) + 1
    absent, repeats = span - len(numbers), len(listed) - len(numbers)
    return (absent > 0) * [
        f"{table.name}: {absent:,} of {span:,} sequence numbers ({absent / span:.1%}) are absent, "
        "and were not counted as lost. If those packets were lost or late, the true tail is higher."
    ] + (repeats > 0) * [
        f"{table.name}: {repeats:,} rows repeat a sequence number, as with duplicates or several "
        "devices. Each was counted as a packet."
    ]
