"""The file of ``sockperf --full-log``, after its source. Its "latency" is half of a round trip.

Each server has a summary and then a table. The table lacks the replies that were dropped, and
those that overtook an earlier one.
"""

import re
from collections.abc import Iterator

from harqtail._errors import ScenarioError
from harqtail._files.measured import Measured
from harqtail._files.probes.runs import Run, combined
from harqtail._files.spans import spans_ms
from harqtail._files.table import MAX_BYTES, Table, parse_table
from harqtail._files.text import Source

# Before 2018 the header had no units.
_HEADER = re.compile(
    r"(?im)^(?=.{0,60}txTime\W{1,2}sec\b)(?=.{0,60}rxTime\W{1,2}sec\b)"
    r"|(?<=-----\n)(?=txTime, rxTime$)"
)
_END = re.compile(r"(?m)^\W{0,3}(?:sockperf: |test was performed |histogram was built )")
_DROPPED = re.compile(r"# dropped messages = ([0-9]{1,12})")
_OVERTAKING = re.compile(r"# out-of-order messages = ([0-9]{1,12})")
_LOGGED = re.compile(r"\[Valid Duration\].{0,200}ReceivedMessages=([0-9]{1,12})")
_MOST_TABLES = 1000


def recognises(text: str) -> bool:
    return bool(_HEADER.search(text) or re.search(r"(?m)^\W{0,3}sockperf: ", text[:40_000]))


def read(source: Source, column: str | None) -> Measured:
    """Round trips, from the times of sending and receiving."""
    runs, warnings, halves = list[Run](), list[str](), bool(column)
    for summary, table in _sections(source.text(MAX_BYTES), source.name):
        runs.append(_run(summary, table, warnings))
        halves |= table.find("latency usec") is not None
    if not runs:
        raise ScenarioError(
            f"{source.name} holds only sockperf's summary. Run it with --full-log FILE."
        )
    if overtaking := sum(run.unlisted for run in runs):
        replies = overtaking + sum(len(run.delays) + run.unread for run in runs)
        warnings.append(
            f"{source.name}: {overtaking:,} of {replies:,} replies came out of order, and sockperf "
            "logs no delay for those. They were not lost; the others stand for them, so the tail "
            "can be off. irtt records them all."
        )
    if len(runs) > 1:
        warnings.append(f"{source.name}: the tables of {len(runs)} servers or runs were pooled.")
    if halves:
        warnings.append(
            f"{source.name}: sockperf's latencies are half round trips, not one way. The whole "
            "round trips were read, from txTime and rxTime."
        )
    return combined(runs, source.name, "sockperf's round trips", True, [*dict.fromkeys(warnings)])


def _sections(text: str, name: str) -> Iterator[tuple[str, Table]]:
    """Each table, with the text between it and the one before."""
    starts = [header.start() for header in _HEADER.finditer(text)]
    if len(starts) > _MOST_TABLES:
        raise ScenarioError(f"{name} has more than {_MOST_TABLES:,} tables; give a part of it.")
    end = 0
    for start, limit in zip(starts, [*starts[1:], len(text)], strict=False):
        summary, after = text[end:start], _END.search(text, start, limit)
        end = after.start() if after else limit
        yield summary, parse_table("\n" * text.count("\n", 0, start) + text[start:end], name)


def _run(summary: str, table: Table, warnings: list[str]) -> Run:
    sent, received = table.find("txTime sec", "txTime"), table.find("rxTime sec", "rxTime")
    if sent is None or received is None:
        raise ScenarioError(f"{table.name} lacks sockperf's columns txTime and rxTime.")
    spans = spans_ms(table, sent, received, "s")
    unread = ~(spans < float("inf"))
    warnings += table.warnings(unread)
    dropped, overtaking, logged = (
        int(found[-1]) if (found := pattern.findall(summary)) else None
        for pattern in (_DROPPED, _OVERTAKING, _LOGGED)
    )
    if dropped is None:
        warnings.append(f"{table.name} lacks sockperf's count of dropped messages.")
    run = Run(unanswered=dropped or 0, unread=int(unread.sum()), unlisted=overtaking or 0)
    run.delays.extend(spans[~unread].tolist())
    if logged:
        run.summary = logged + run.unanswered, logged
    return run
