"""One sender's packets in a capture, as arrivals."""

from array import array
from collections import Counter, defaultdict

import numpy as np
from numpy.typing import NDArray

from harqtail._errors import ScenarioError, shown
from harqtail._files.capture import Capture, Packet, address
from harqtail._files.text import Source

_MOST_PATHS = 100_000
_OPTION = "trace_column (--trace-column)"


def read_flow(
    source: Source, wanted: str | None
) -> tuple[NDArray[np.float64], NDArray[np.float64], list[str]]:
    """The times and IP sizes of the packets from one host to another, and warnings.

    ``wanted`` is "SENDER" or "SENDER to RECEIVER"; either can be an address, ":PORT" or both.
    Without it, one pair of hosts must have half of the bytes, or be the only ones that talk.
    """
    capture, name = Capture(source), source.name
    paths = defaultdict[tuple[bytes, bytes, object], "array[float]"](lambda: array("d"))
    ends = (wanted or "").lower().replace(">", " to ").partition(" to ")[::2]
    others = Counter[tuple[bytes, bytes]]()
    for packet in capture:
        if wanted is None or all(_is(end.strip(), packet, side) for side, end in enumerate(ends)):
            paths[packet.source, packet.destination, packet.point].extend(packet[:2])
        else:
            others[packet.source, packet.destination] += packet.size
        if len(paths) + len(others) > _MOST_PATHS:
            raise ScenarioError(f"{name} has too many hosts. Filter it in Wireshark first.")
    sizes = {path: sum(values[1::2]) for path, values in paths.items()}
    pairs = Counter[tuple[bytes, bytes]]()
    for (sender, receiver, _), size in sizes.items():
        pairs[sender, receiver] = max(pairs[sender, receiver], int(size))
    best = max(sizes, key=sizes.__getitem__, default=None)
    if best is None or 2 * sizes[best] < pairs.total() - pairs[best[1], best[0]]:
        fault = "has no packets of " + shown(wanted) if best is None else "holds several flows"
        raise ScenarioError(
            f"{name} {fault}. Set {_OPTION} to one of {_listed(pairs or others)}.", "trace_column"
        )
    warnings = list(capture.warnings)
    if rest := pairs - Counter({best[:2]: pairs[best[:2]]}):
        warnings.append(
            f"{name}: the packets from {address(best[0])} to {address(best[1])} were taken, which "
            f"have the most bytes. Set {_OPTION} for others: {_listed(rest)}."
        )
    if sum(path[:2] == best[:2] for path in paths) > 1:
        warnings.append(f"{name} shows these packets at several interfaces; one was taken.")
    times, lengths = np.array(paths[best]).reshape(-1, 2).T
    return times, lengths, warnings


def _is(end: str, packet: Packet, side: int) -> bool:
    host = address(packet.destination if side else packet.source)
    port = f":{packet.ports[side]}" if packet.ports else ""
    return end in ("", host, port or host, host + port, f"[{host}]{port}")


def _listed(pairs: Counter[tuple[bytes, bytes]]) -> str:
    named = [f"'{address(a)} to {address(b)}'" for (a, b), _ in pairs.most_common(6)]
    return ", ".join(named + ["..."] * (len(pairs) > 6))
