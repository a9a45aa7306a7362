"""The one-way delays that the server of NLMT records. It is KTH's fork of irtt, which EDAF uses.

Its round trips have irtt's own formats.
"""

import re
from typing import Any

from harqtail._errors import ScenarioError
from harqtail._files.measured import Measured, pooled_warning
from harqtail._files.probes import irtt
from harqtail._files.probes.runs import Run, check_count, chosen, combined
from harqtail._files.table import Skipped
from harqtail._files.text import Source

_TRIPS = re.compile(r'"oneway_trips"\s*:')
_CLIENT = re.compile(r'"trip_mode"\s*:\s*"oneway"')
_PACKET = re.compile(r"\[(?P<host>\S{1,60}):(?P<port>[0-9]{1,5})\]\W+seq=(?P<number>[0-9]{1,10})\b")
_ONE_WAY = re.compile(_PACKET.pattern + r"\W+(?:sd|ipdv)=")
_DELAY = re.compile(r"\bsd=(-?)([^\s,;\"]+)\W+[sr]t=")


def recognises(text: str) -> bool:
    if irtt.opens_object(text):
        return bool(_TRIPS.search(text) or _CLIENT.search(text))
    return bool(_ONE_WAY.search(text[:40_000]))


def read(source: Source, column: str | None) -> Measured:
    """The delays from the clients to the server."""
    chosen(column, {"sd": "send", "send": "send"}, source.name)
    start, warnings = source.preview(), list[str]()
    if _CLIENT.search(start) and not _TRIPS.search(start):
        raise ScenarioError(
            f"{source.name} is from the client of a one-way test, which gets no replies. Give the "
            "server's file."
        )
    runs = (_from_json if _TRIPS.search(start) else _from_text)(source, warnings)
    if not any(run.delays for run in runs):
        empty = f"{source.name} is NLMT output with no delay of a delivered packet."
        raise ScenarioError(" ".join([empty, *warnings]))
    return combined(runs, source.name, "NLMT's one-way delays", False, warnings)


def _from_json(source: Source, warnings: list[str]) -> list[Run]:
    """A lost packet has an entry with no time of receiving. So has the number after the last."""
    run, stated, spare = Run(), dict[str, Any](), False
    for count, trip in enumerate(irtt.trips(source, "oneway_trips", stated, warnings)):
        check_count(count, source.name)
        delay, spare = trip.get("delay.send"), False
        if isinstance(delay, int | float) and abs(delay) < 1e18:
            run.delays.append(delay / 1e6)
        elif delay is not None or any(name.startswith(irtt.RECEIVED) for name in trip):
            run.unread += 1
        else:
            run.unanswered, spare = run.unanswered + 1, "lost" not in trip
    run.unanswered -= spare
    warnings += [f"{source.name}: skipped {run.unread:,} packets with no delay."] * bool(run.unread)
    return [run]


def _from_text(source: Source, warnings: list[str]) -> list[Run]:
    """The lines of several clients can alternate. A summary does not say whose it is."""
    ended, running, hosts, skipped = list[Run](), dict[str, Run](), set[str](), Skipped()
    for place, text in enumerate(source.lines(), 1):
        check_count(place, source.name)
        line = text[:500]
        if packet := _PACKET.search(line):
            client = f"{packet['host']}:{packet['port']}"
            if not int(packet["number"]) and client in running and "LATE" not in line:
                ended.append(running.pop(client))
            run = running[client] = running.get(client) or Run()
            run.numbers.append(int(packet["number"]))
            hosts.add(packet["host"].strip("[]"))
            found = _DELAY.search(line)
            if found and (delay := irtt.duration_ms(found[2])) is not None:
                run.delays.append(-delay if found[1] else delay)
            else:
                run.unread += 1
                skipped.add(place)
        elif (counts := irtt.SENT.search(line)) and len(running) == 1:
            ended.append(running.popitem()[1])
            ended[-1].summary = max(map(int, counts.groups())), int(counts[2])
        elif "seq=" in line and "DUP" not in line:
            skipped.add(place)
    warnings += [*skipped.warnings(source.name), *source.warnings()]
    warnings += pooled_warning(source.name, hosts)
    return [*ended, *running.values()]
