"""Which column of a table holds each packet's delay, if any does."""

import re

import numpy as np

from harqtail._errors import ScenarioError
from harqtail._files.cells import is_value, unit_in, words
from harqtail._files.foreign import PER_PACKET
from harqtail._files.layout import SAMPLE_ROWS
from harqtail._files.spans import time_columns
from harqtail._files.table import Table
from harqtail._files.times import epoch_unit, holds_clock

_ROUND_TRIPS = {"rtt", "ping", "roundtrip", "trip", "resptime"}
SEQUENCE = ("seq", "seqno", "seq_num", "sequence", "sequence_number", "sn", "icmp_seq")

_COUNTS_SENT = ("sent", "snt", "transmitted", "packets sent", "sent packets", "packets transmitted")
_MEANS = {"mean", "avg", "average", "median"}
_DELAYS = {"delay", "delays", "latency", "latencies", "owd", *_ROUND_TRIPS}
_WHOLE_WAY = {"e2e", "end", "to", "total", "one", "way", "oneway", "packet", "measured", "in"}
_INSTANTS = {"timestamp", "ts", "send", "sent", "tx", "rx", "recv", "received", "arrival", "epoch"}
_VARIATION = {"jitter", "variation", "ipdv", "pdv", "budget", "deadline", "threshold"}
# fmt: off
_STATISTICS = {"mean", "avg", "average", "median", "min", "minimum", "max", "maximum", "std",
               "stdev", "stddev", "dev", "mdev", "sum", "p50", "p90", "p95", "p99"}
_OTHER = {"bytes", "byte", "size", "length", "len", "bits", "bps", "kbps", "mbps", "throughput",
          "rate", "bitrate", "count", "packets", "snr", "sinr", "rsrp", "rsrq", "cqi", "mcs", "db",
          "dbm", "id", "index", "no", "port", "ttl", "rnti", "lost", "loss", "interval", "gap",
          "latitude", "longitude", "altitude"}
# fmt: on
_FORMATS = (
    "compare reads a table of delays or of times of sending and receiving, a histogram, a capture "
    "of pings, and the output of ping, irtt, owping or sockperf."
)


def choose(table: Table) -> list[int]:
    """One column of delays, or the two of sending and receiving.

    A column called just "delay" beats those that hold parts of it, like "queuing delay".
    """
    numeric = [i for i in table.numeric() if not holds_clock(table, i)]
    names = {i: _name(table, i) for i in numeric}
    delays = [i for i in numeric if names[i] & _DELAYS and not names[i] & _VARIATION]
    single = [i for i in delays if not names[i] & _STATISTICS]
    means = [i for i in numeric if names[i] & _MEANS and not names[i] & (_OTHER | _VARIATION)]
    if means and not single and _counts_packets(table) is not None:
        raise _summaries(table, means)
    sent, received = time_columns(table)
    if not single and len(sent) == len(received) == 1:
        return sent + received
    if not single and sent and received:
        raise ScenarioError(
            f"{table.name} has several times of sending or receiving. Set --column to two of "
            f"{table.labels(sent + received)}, with a comma between.",
            "column",
        )
    if delays and not single:
        raise _summaries(table, delays)
    if not delays:
        _refuse_text(table)
    others = [i for i in numeric if _might_be_delays(table, i, names[i])]
    if means and not (single or others):
        raise _summaries(table, means)
    candidates = [i for i in single if names[i] <= _DELAYS | _WHOLE_WAY] or single or others
    if len(candidates) == 1 and (single or not names[candidates[0]] & _INSTANTS):
        return candidates
    if not candidates:
        raise ScenarioError(
            f"{table.name} has no column of delays, only {table.labels(range(len(table.header)))}. "
            f"{_FORMATS}"
        )
    either = ", or give --histogram" if len(numeric) == 2 and not any(table.header) else ""
    raise ScenarioError(
        f"{table.name} does not say which column holds the delays. Set --column to one of "
        f"{table.labels(candidates)}{either}.",
        "column",
    )


def check(table: Table, index: int) -> list[str]:
    """Refuse rows that plainly sum up many packets, and warn of a column that may."""
    name, numeric = _name(table, index), table.numeric()
    if name & _STATISTICS:
        return [
            f"{table.name}: column {table.labels([index])} is named like a summary of many "
            "packets. If it is one, the true tail is higher."
        ]
    extremes = [
        [i for i in numeric if _name(table, i) - name - _DELAYS in ({short}, {f"{short}imum"})]
        for short in ("min", "max")
    ]
    if all(extremes):
        own, most = table.numbers(index), table.numbers(extremes[1][0])
        if np.mean(most > 1.001 * np.fmax.accumulate(own)) > 0.5:  # so it is no running maximum
            raise _summaries(table, [index])
    if (counts := _counts_packets(table)) is not None:
        return [
            f"{table.name}: if column {table.labels([counts])} counts packets, each row sums up "
            "many, and the true tail is higher."
        ]
    return []


def is_round_trip(table: Table, index: int) -> bool:
    """Whether a column is named as round trips."""
    return bool(_name(table, index) & _ROUND_TRIPS)


def _name(table: Table, index: int) -> set[str]:
    name = {word for word in words(table.header[index]) if not unit_in(word)}
    return name | {"resptime"} if name >= {"response", "time"} else name


def _counts_packets(table: Table) -> int | None:
    """The column that seems to say how many packets a row stands for: no flag, time or counter."""
    if (index := table.find(*_COUNTS_SENT)) is None:
        return None
    counts = table.numbers(index)
    counts = counts[np.isfinite(counts)]
    if not len(counts) or not 2 <= counts.max() <= 1e7 or np.any(counts % 1):
        return None
    rising = len(counts) > 2 and np.all(np.diff(counts) >= 0) and np.median(np.diff(counts)) > 0
    return None if rising else index


def _might_be_delays(table: Table, index: int, name: set[str]) -> bool:
    if name & (_OTHER | _VARIATION | _STATISTICS) or index == table.find(*SEQUENCE):
        return False
    if len(table.header) == 1:
        return True
    numbers = table.numbers(index)
    numbers = numbers[np.isfinite(numbers)]
    steady = len(numbers) > 2 and np.ptp(numbers) == 0
    rising = bool(name) and len(numbers) > 3 and bool(np.all(np.diff(numbers) >= 0))
    return not (steady or rising or epoch_unit(table, index))


def _summaries(table: Table, columns: list[int]) -> ScenarioError:
    return ScenarioError(
        f"{table.name}: each value of {table.labels(columns)} sums up many packets, which hides "
        f"the tail. {PER_PACKET}"
    )


def _refuse_text(table: Table) -> None:
    """A log or a report can pass for a table, since some of its words are numbers."""
    sample = [column[:SAMPLE_ROWS] for column in table.columns]
    texts = [[c for c in column if c and not (is_value(c) or unit_in(c))] for column in sample]
    texts = [own for own in texts if 2 * len(own) > len(sample[0])]
    cells = [cell for own in texts for cell in own]
    labelled = all(
        any(_DELAYS.intersection(words(c)) for c in row) for row in zip(*texts, strict=False)
    )
    wordy = len(texts) > 1 or any(cell.endswith((":", "=")) for cell in cells)
    fields = any(re.search(r"\w=\S|[{}]", cell) for cell in cells)
    prose = not all(table.header) and (fields or (wordy and not labelled))
    if prose or len(table.skipped) > len(table.lines):
        raise ScenarioError(f"{table.name} is text of a format that is not known. {_FORMATS}")
