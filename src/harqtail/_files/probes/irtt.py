"""The text and JSON output of ``irtt client``, after its manual.

The send delay is the way from the client to the server, and the receive delay the way back.
"""

import re
from collections.abc import Iterator
from typing import Any

from harqtail._errors import ScenarioError
from harqtail._files.measured import Measured
from harqtail._files.probes.runs import Run, check_count, chosen, combined
from harqtail._files.stream import Stream
from harqtail._files.table import Skipped
from harqtail._files.text import Source

SENT = re.compile(r"packets\ssent/received:\s+([0-9]{1,10})/([0-9]{1,10})")
RECEIVED = "timestamps.server.receive."

_CHOICES = {"rtt": "rtt", "sd": "send", "rd": "receive", "send": "send", "receive": "receive"}
_FIELDS = {"rtt": "rtt", "send": "sd", "receive": "rd"}
_KINDS = {"rtt": "round trips", "send": "send delays", "receive": "receive delays"}
_PACKET = re.compile(r"(?<![\w=])seq=([0-9]{1,10})\W+rtt=\S+?\W+(?:rd|sd|ipdv)=")
_PART = re.compile(r"([0-9]{1,12}(?:\.[0-9]{1,12})?)(h|ms|m|s|ns|[^0-9.]{1,2}s)")
_MS = {"h": 3.6e6, "m": 6e4, "s": 1e3, "ms": 1.0, "ns": 1e-6}
_SERVED = re.compile(r"server\spackets\sreceived:\s+([0-9]{1,10})/")
_ABOVE_JSON = re.compile(r"(?:\s*+(?:```|//|#).*\n){0,50}\s*+(?=\{)")
_EITHER_WAY = "{} does not say on which way {:,} packets were lost; they count against this one."


def recognises(text: str) -> bool:
    return _is_json(text) or any(
        _PACKET.search(line) or SENT.search(line) for line in text[:40_000].split("\n")
    )


def read(source: Source, column: str | None) -> Measured:
    """Round trips, or with ``column`` one way."""
    way = chosen(column, _CHOICES, source.name)
    warnings: list[str] = []
    runs = (_from_json if _is_json(source.preview()) else _from_text)(source, way, warnings)
    if not any(run.delays for run in runs):
        advice = "without -q" if way == "rtt" else "with the server's timestamps, or use its rtt"
        raise ScenarioError(f"{source.name} is irtt output with no {_KINDS[way]}. Run it {advice}.")
    return combined(runs, source.name, f"irtt's {_KINDS[way]}", way == "rtt", warnings)


def opens_object(text: str) -> bool:
    """Whether JSON starts here, perhaps below a comment or the fence that it was pasted in."""
    return bool(_ABOVE_JSON.match(text))


def _is_json(text: str) -> bool:
    marks = re.search(r'"(?:irtt|nlmt)"\s*:|"round_trips"\s*:\s*\[', text)
    return bool(marks) and opens_object(text)


def _from_text(source: Source, way: str, warnings: list[str]) -> list[Run]:
    field = re.compile(rf"\b{_FIELDS[way]}=(-?)([^\s,;\"]+)")
    runs, skipped, unplaced, total = [Run()], Skipped(), 0, 0
    for place, line in enumerate(source.lines(), 1):
        if packet := _PACKET.search(line[:500]):
            if not int(packet[1]) and runs[-1].numbers and "LATE" not in line:
                runs.append(Run())
            found = field.search(line)
            runs[-1].numbers.append(int(packet[1]))
            if found and (delay := duration_ms(found[2])) is not None:
                runs[-1].delays.append(-delay if found[1] else delay)
            else:
                runs[-1].unread += 1
                skipped.add(place)
        elif counts := SENT.search(line):
            runs[-1].summary = max(map(int, counts.groups())), int(counts[2])
            unplaced += max(int(counts[1]) - int(counts[2]), 0)
            runs.append(Run())
        elif (served := _SERVED.search(line)) and len(runs) > 1 and runs[-2].summary:
            sent, received = runs[-2].summary
            arrived = min(max(int(served[1]), received), sent)
            unplaced -= sent - received
            own = {"rtt": sent, "send": received + sent - arrived, "receive": arrived}[way]
            runs[-2].summary = own, received
        elif "seq=" in line and "DUP" not in line:
            skipped.add(place)
        check_count(total := total + 1, source.name)
    unplaced += sum(run.absent() for run in runs if not run.summary)
    warnings += [_EITHER_WAY.format(source.name, unplaced)] * (unplaced > 0 and way != "rtt")
    warnings += [*skipped.warnings(source.name), *source.warnings()]
    return runs


def duration_ms(text: str) -> float | None:
    """A duration as Go writes it. However the µ was saved, any other unit is that one.

    >>> duration_ms("1m2.5s"), duration_ms("400µs"), duration_ms("n/a")
    (62500.0, 0.4, None)
    """
    parts = _PART.findall(text[:60])
    if not parts or "".join(number + unit for number, unit in parts) != text:
        return None
    return sum(float(number) * _MS.get(unit, 1e-3) for number, unit in parts)


def _from_json(source: Source, way: str, warnings: list[str]) -> list[Run]:
    run, unplaced, elsewhere, stated = Run(), 0, 0, dict[str, Any]()
    for count, trip in enumerate(trips(source, "round_trips", stated, warnings)):
        check_count(count, source.name)
        lost, delay = str(trip.get("lost", False)).lower(), trip.get(f"delay.{way}")
        if lost == {"send": "true_down", "receive": "true_up"}.get(way):
            elsewhere += 1
        elif lost != "false":
            run.unanswered, unplaced = run.unanswered + 1, unplaced + (lost == "true")
        elif isinstance(delay, int | float) and abs(delay) < 1e18:
            run.delays.append(delay / 1e6)
        else:
            run.unread += 1
    rows = len(run.delays) + run.unanswered + run.unread + elsewhere
    if isinstance(sent := stated.get("stats.packets_sent"), int) and sent != rows:
        warnings.append(f"{source.name} says that {sent:,} packets were sent, but lists {rows:,}.")
    warnings += [_EITHER_WAY.format(source.name, unplaced)] * (unplaced > 0 and way != "rtt")
    warnings += [f"{source.name}: skipped {run.unread:,} packets with no delay."] * bool(run.unread)
    return [run]


def trips(
    source: Source, listed: str, stated: dict[str, Any], warnings: list[str]
) -> Iterator[dict[str, Any]]:
    """The values of each trip in a list, by dotted names; the summary's go into ``stated``."""
    import ijson

    trip: dict[str, Any] = {}
    item = f"{listed}.item"
    wanted = tuple(f"{item}.{name}" for name in ("lost", "delay.", RECEIVED))
    try:
        stream = Stream(_json_bytes(source))
        for name, event, value in ijson.parse(stream, use_float=True):
            if name == item and event == "end_map":
                yield trip
                trip = {}
            elif name.startswith(wanted):
                trip[name.removeprefix(f"{item}.")] = value
            elif name == "stats.packets_sent":
                stated[name] = value
            elif len(name) > 200:
                raise ijson.JSONError
    except (ijson.JSONError, UnicodeError, OverflowError):
        warnings.append(f"{source.name} is cut off or damaged; its start was read.")


def _json_bytes(source: Source) -> Iterator[bytes]:
    above = found.end() if (found := _ABOVE_JSON.match(source.preview())) else 0
    for piece in source.pieces():
        yield piece[above:].replace("```", "").encode()
        above = max(above - len(piece), 0)
