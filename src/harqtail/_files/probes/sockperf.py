"""The file of ``sockperf --full-log``. Its "latency" is half of a round trip."""

import re

from harqtail._errors import ScenarioError
from harqtail._files.measured import Measured
from harqtail._files.probes.runs import Run, combined
from harqtail._files.spans import spans_ms
from harqtail._files.table import MAX_BYTES, parse_table
from harqtail._files.text import Source

_HEADER = re.compile(r"(?im)^(?=.{0,60}txTime\W{1,2}sec\b)(?=.{0,60}rxTime\W{1,2}sec\b)")
_DROPPED = re.compile(r"# dropped messages = ([0-9]{1,12})")


def recognises(text: str) -> bool:
    return bool(_HEADER.search(text) or re.search(r"(?m)^\W{0,3}sockperf: ", text[:40_000]))


def read(source: Source, column: str | None) -> Measured:
    """Round trips, from the times of sending and receiving."""
    text = source.text(MAX_BYTES)
    if not (header := _HEADER.search(text)):
        raise ScenarioError(
            f"{source.name} holds only sockperf's summary. Run it with --full-log FILE."
        )
    preamble = text[: header.start()]
    table = parse_table("\n" * preamble.count("\n") + text[header.start() :], source.name)
    sent, received = table.find("txTime sec"), table.find("rxTime sec")
    if sent is None or received is None:
        raise ScenarioError(f"{source.name} lacks sockperf's columns txTime and rxTime.")
    spans = spans_ms(table, sent, received, None)
    unread = ~(spans < float("inf"))
    run, warnings = Run(), list(table.warnings(unread))
    run.delays.extend(spans[~unread].tolist())
    if dropped := _DROPPED.search(preamble):
        run.unanswered = int(dropped[1])
    else:
        warnings.append(f"{source.name} lacks sockperf's count of dropped messages.")
    if column or table.find("latency usec") is not None:
        warnings.append(
            f"{source.name}: sockperf's latencies are half round trips, not one way. The whole "
            "round trips were read, from txTime and rxTime."
        )
    return combined([run], source.name, "sockperf's round trips", True, warnings)
