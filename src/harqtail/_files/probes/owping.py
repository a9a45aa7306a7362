"""The output of ``owping`` and ``twping`` with ``-v``, and of ``owping -R``, after their source."""

import re

from harqtail._errors import ScenarioError, printable, shown
from harqtail._files.cells import MS_PER_UNIT
from harqtail._files.measured import Measured
from harqtail._files.probes.runs import Run, check_count, chosen, combined
from harqtail._files.table import Skipped
from harqtail._files.text import Source

_TITLE = re.compile(
    r"[ot]wping\s(?:statistics|test\ssession)\sfrom\s(\S+?)(?::\d+)?\sto\s(\S+?)(?::\d+)?\s"
)
_PACKET = re.compile(r"seq_no=([0-9]{1,10})\W+(?:(LOST)|(?:fwd_)?delay=)")
_RAW = re.compile(
    r"([0-9]{1,10})\s+([0-9]{19,20})\s+([01])\s+\S+\s+([0-9]{1,20})\s+([01])\s+\S+\s+\d+\s*$"
)
_SUMMARY = re.compile(r"([0-9]{1,10})\ssent,\s([0-9]{1,10})\slost\s\(")
_TWO_WAY = {"delay": "delay", "fwd_delay": "fwd_delay", "bck_delay": "bck_delay"}
_RECENT = 1 << 14


def recognises(text: str) -> bool:
    lines = (line[:500] for line in text[:40_000].split("\n"))
    return any(_PACKET.search(line) or _TITLE.search(line) or _RAW.match(line) for line in lines)


def read(source: Source, column: str | None) -> Measured:
    """One direction's delays, which ``column`` chooses if there are two; twping's round trips."""
    two_way = bool(re.search(r"twping\s|fwd_delay=", source.preview()))
    name = chosen(column, _TWO_WAY, source.name) if two_way else "delay"
    field = re.compile(
        rf"\b{name}=(-?[0-9]{{1,15}}(?:\.[0-9]*)?(?:e[-+]?[0-9]{{1,2}})?)\s([mun]?s)\b"
    )
    ways: dict[str, list[Run]] = {}
    way, seen, skipped, unsynchronised, total = "", set[int](), Skipped(), False, 0
    for place, text in enumerate(source.lines(), 1):
        line = text[:500]
        if title := _TITLE.search(line):
            named = printable(" to ".join(host.strip("[]")[:50] for host in title.groups()))
            way, seen = named, seen if named == way else set()
        elif (summary := _SUMMARY.search(line)) and way in ways:
            ways[way][-1].summary = int(summary[1]), max(int(summary[1]) - int(summary[2]), 0)
            ways[way].append(Run())
            seen = set()
        elif packet := _PACKET.search(line) or _RAW.match(line):
            if (number := int(packet[1])) in seen:  # a duplicate
                continue
            seen.add(number)
            seen.discard(number - _RECENT)
            run = ways.setdefault(way, [Run()])[-1]
            run.numbers.append(number)
            if packet.re is _RAW and int(packet[4]):  # times in 2^-32 s; 0 if it was lost
                run.delays.append((int(packet[4]) - int(packet[2])) * 1000 / 2**32)
                unsynchronised |= "0" in (packet[3], packet[5])
            elif found := field.search(line):
                run.delays.append(float(found[1]) * MS_PER_UNIT[found[2]])
                unsynchronised |= "unsync" in line
            elif packet.re is _PACKET and not packet[2]:
                run.unread += 1
                skipped.add(place)
        check_count(total := total + 1, source.name)
    if not ways:
        raise ScenarioError(f"{source.name} holds only owping's summary. Run it with -v.")
    way = _way(list(ways), None if two_way else column, source.name)
    warnings = [*skipped.warnings(source.name), *source.warnings()]
    if unsynchronised:
        warnings.append(f"{source.name}: the clocks were not synchronised, so all delays are off.")
    kind = f"twping's {name}" if two_way else f"owping {way}".strip()
    return combined(ways[way], source.name, kind, two_way and name == "delay", warnings)


def _way(ways: list[str], column: str | None, name: str) -> str:
    numbered = {str(number): way for number, way in enumerate(ways[:9], 1)}
    if column in numbered or (column in (None, "delay") and len(ways) == 1):
        return numbered.get(column or "", ways[0])
    choices = ", ".join(f"{number} for {way or 'the first'}" for number, way in numbered.items())
    fault = "holds several directions" if column is None else f"has no column {shown(column)}"
    raise ScenarioError(f"{name} {fault}. Set --column to {choices}.", "column")
