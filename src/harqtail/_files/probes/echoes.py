"""The round trips of the pings in a capture."""

from collections import defaultdict

import numpy as np

from harqtail._errors import ScenarioError, shown
from harqtail._files.capture import Capture, address
from harqtail._files.measured import Measured
from harqtail._files.probes.runs import Run, combined
from harqtail._files.text import Source

_AT_THE_RESPONDER_MS = 0.3
_COPY_WITHIN_MS = 5_000


def read(source: Source, column: str | None) -> Measured:
    """Each request with its first reply. ``column`` is an address, if several hosts took part."""
    capture, sent = Capture(source), defaultdict[tuple[bytes, bytes], list[list[float]]](list)
    waiting: dict[tuple[bytes, bytes, bytes], list[float]] = {}
    copies = orphans = 0
    for packet in capture:
        if packet.echo is None:
            continue
        name, is_reply = packet.echo
        ends = (
            (packet.destination, packet.source) if is_reply else (packet.source, packet.destination)
        )
        ping = waiting.get((*ends, name))
        if is_reply and ping and ping[1] == np.inf:
            ping[1] = packet.time_ms - ping[0]
        elif ping and (is_reply or packet.time_ms - ping[0] < min(ping[1], _COPY_WITHIN_MS)):
            copies += 1
        elif is_reply:
            orphans += 1
        else:
            waiting[(*ends, name)] = ping = [packet.time_ms, np.inf]
            sent[ends].append(ping)
    pairs = {" to ".join(map(address, ends)): pings for ends, pings in sent.items()}
    pair = _pair(pairs, column, source.name)
    starts, delays = np.array(pairs[pair]).T
    answered = np.isfinite(delays)
    pending = ~answered & (capture.end_ms - starts < delays[answered].max(initial=0))
    run = Run(unanswered=int(np.count_nonzero(~answered & ~pending)))
    run.delays.extend(delays[answered].round(6).tolist())
    counted = {
        "requests at the end, whose replies may have come after it": int(pending.sum()),
        "replies with no request": orphans,
        "copies of pings, as when several interfaces are captured": copies,
    }
    warnings = [f"{source.name}: left out {n:,} {what}." for what, n in counted.items() if n]
    if answered.any() and np.median(delays[answered]) < _AT_THE_RESPONDER_MS:
        warnings.append(
            f"{source.name}: the replies follow too soon to have crossed a radio link. Capture on "
            "the host that sends the pings."
        )
    return combined([run], source.name, f"pings from {pair}", True, capture.warnings + warnings)


def _pair(pairs: dict[str, list[list[float]]], column: str | None, name: str) -> str:
    if not pairs:
        raise ScenarioError(
            f"{name} holds no ping requests, and one capture gives no other delays. Give a table "
            "of each packet's times of sending and receiving, or use it as --arrival-trace."
        )
    fitting = [pair for pair in pairs if column in (None, pair)]
    for end in (0, 1):
        fitting = fitting or [pair for pair in pairs if pair.split(" to ")[end] == column]
    if len(fitting) != 1:
        busiest = sorted(pairs, key=lambda pair: -len(pairs[pair]))[:8]
        raise ScenarioError(
            f"{name} holds the pings of {len(pairs):,} pairs of hosts. Set --column to one of "
            f"{', '.join(shown(pair, 90) for pair in busiest)}.",
            "column",
        )
    return fitting[0]
