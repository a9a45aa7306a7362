"""Other programs' files that look usable and are not, each with what to give in its place."""

import re
from typing import NamedTuple

from harqtail._errors import ScenarioError
from harqtail._files.text import Source

_SAMPLE = 40_000

PER_PACKET = "Record each packet's delay with ping, irtt or owping -v."


class Foreign(NamedTuple):
    """A format, which a file has if its start matches all the ``marks``."""

    marks: tuple[str, ...]
    what: str
    advice: str


_NO_PACKETS = (
    Foreign(
        (r'\A\s*\{\s*"(?:start|intervals|end)"\s*:', r'"(?:streams|test_start|connected)"\s*:'),
        "a report of iperf3, which holds totals and no packet's delay",
        PER_PACKET,
    ),
    Foreign(
        (r"^\[ *(?:\d+|SUM)\](?:\[..-.\])?\s+[\d.,]+ ?- ?[\d.,]+\s+sec\s.*bits/sec",),
        "a report of iperf, which holds totals and no packet's delay",
        PER_PACKET,
    ),
    Foreign(
        (r"^.{0,10}start.*\bend\b.*\bnTxPDUs\b.*\bnRxPDUs\b",),
        "a file of ns-3's bearer statistics, whose rows are means of many packets",
        "Give a trace with a row for each packet, such as NrDlPdcpRxStats.txt.",
    ),
    Foreign(
        (r'\A"?Interval start"?[,;\t|]',),
        "an I/O graph of Wireshark, whose rows are counts for intervals of time",
        "Give the capture itself, or a table with a row for each packet.",
    ),
    Foreign(
        (r"<FlowMonitor>",),
        "a report of ns-3's flow monitor",
        "Save a flow's delayHistogram as a table with the columns delay_s and count.",
    ),
    Foreign(
        (r"^\s*(?:HOST:|Host)\s.*Loss%\s+Snt\s",),
        "a report of mtr, which holds only totals",
        PER_PACKET,
    ),
    Foreign(
        (r"\A\s*(?:traceroute6? to |Tracing route to )",),
        "the output of traceroute, whose times are of different hops",
        PER_PACKET,
    ),
    Foreign(
        (r"^MIGRATED \w+ .*TEST from ",),
        "a report of netperf, which holds only totals",
        PER_PACKET,
    ),
    Foreign(
        (r"^(?:[\d:.-]+ ){1,2}IP6? \S+ > \S+: ",),
        "the printed output of tcpdump",
        "Give the capture itself, as tcpdump -w saves it.",
    ),
    Foreign(
        (r'"_source"\s*:\s*\{\s*"layers"',),
        "a JSON export of Wireshark",
        "Give the capture itself.",
    ),
    Foreign(
        (r"\A\s*<(?:\?xml|!DOCTYPE|html)",),
        "a web page or XML",
        "Download the raw file, or export a table as CSV.",
    ),
    Foreign(
        (r"\Aversion https://git-lfs",),
        "a pointer of Git LFS, and not the file",
        "Fetch the file with git lfs pull.",
    ),
)


def refuse_foreign(source: Source, formats: tuple[Foreign, ...] = _NO_PACKETS) -> None:
    """Refuse a file that has one of these formats; by default those that describe no packets."""
    start = "" if source.is_workbook else source.preview()[:_SAMPLE]
    text = "\n".join(line[:400] for line in start.split("\n") if line.strip())
    for marks, what, advice in formats:
        if all(re.search(mark, text, re.MULTILINE) for mark in marks):
            raise ScenarioError(f"{source.name} is {what}. {advice}")
