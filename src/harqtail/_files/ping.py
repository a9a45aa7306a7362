"""The output of ``ping`` on Linux, macOS, BusyBox and Windows, in any language."""

import re
from dataclasses import replace

import numpy as np

from harqtail._files.measured import Measured, from_samples
from harqtail._files.table import skipped_lines

_REPLY = re.compile(r"[^\W\d](?P<sign>[=<]) ?(?P<time>[0-9]{1,9}(?:[.,][0-9]{1,9})?) ?(?:ms|мс)")
_SEQUENCE = re.compile(r"(?:seq|req)[= ]([0-9]{1,9})")
_UNANSWERED = re.compile(r"timed out|unreachable|general failure|transmit failed")
_SUMMARIES = (
    re.compile(r"\b([0-9]{1,9}) packets transmitted, ([0-9]{1,9}) (?:packets )?received"),
    re.compile(r" = ([0-9]{1,9}), \D{1,30} = ([0-9]{1,9}), \D{1,30} = [0-9]{1,9}\b"),
)
_WRAP = 1 << 16


def is_ping(text: str) -> bool:
    lower = text[:20_000].lower()
    return bool(_REPLY.search(lower) or _SUMMARIES[0].search(lower)) and bool(
        re.search(r"ttl=|seq=|hlim=|\bping|reply from", lower)
    )


def parse(text: str, name: str) -> Measured:
    """Round-trip times. Losses come from each run's summary, or else from what its lines show."""
    times: list[float] = []
    numbers: list[int] = []
    skipped: list[int] = []
    lost = unanswered = 0
    for place, line in enumerate(text.lower().split("\n"), 1):
        sequence = _SEQUENCE.search(line)
        if reply := _REPLY.search(line):
            if "dup!" not in line:
                time = float(reply["time"].replace(",", "."))
                times.append(time / 2 if reply["sign"] == "<" else time)
                numbers += [int(sequence[1])] if sequence else []
        elif summary := _SUMMARIES[0].search(line) or _SUMMARIES[1].search(line):
            # Windows counts "unreachable" as a reply.
            lost += max(int(summary[1]) - int(summary[2]), 0 if numbers else unanswered)
            numbers, unanswered = [], 0
        elif _UNANSWERED.search(line):
            unanswered += 1
        elif "bytes from" in line or "reply from" in line:
            skipped.append(place)
    lost += max(unanswered, _gaps(numbers) - len(skipped))
    warnings = skipped_lines(name, len(skipped), skipped[:3])
    measured = from_samples(np.array(times), f"{name}, ping output", warnings)
    sent = len(times) + lost
    later = (measured.later * len(times) + lost) / sent
    return replace(measured, later=later, packets=sent, round_trip=True)


def _gaps(numbers: list[int]) -> int:
    """The absent sequence numbers. They wrap, and replies can overtake each other."""
    if not numbers:
        return 0
    steps = (np.diff(numbers) + _WRAP // 2) % _WRAP - _WRAP // 2
    seen = np.unique(np.cumsum(np.append(0, steps)))
    return int(seen[-1] - seen[0] + 1 - len(seen))
