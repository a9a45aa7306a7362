"""The packets of a measuring program's runs, checked against its sequence numbers and summaries."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from harqtail._errors import ScenarioError, shown
from harqtail._files.measured import Measured, from_samples, with_loss

MAX_PACKETS = 5_000_000


@dataclass
class Run:
    """One run of a program.

    Attributes
    ----------
    numbers
        The sequence numbers of the delivered packets, and of any others that are named.
    unanswered
        The packets that a line calls lost, without a number.
    unread
        The delivered packets whose delay cannot be read.
    unlisted
        The delivered packets that the program neither lists nor has in its summary.
    summary
        The packets sent and delivered, if the program says.
    """

    wrap: int = 1 << 32
    delays: "array[float]" = field(default_factory=lambda: array("d"))
    numbers: "array[int]" = field(default_factory=lambda: array("q"))
    unanswered: int = 0
    unread: int = 0
    unlisted: int = 0
    summary: tuple[int, int] | None = None

    def absent(self) -> int:
        """The lost packets that the lines show. Numbers wrap, and packets overtake each other."""
        if not self.numbers:
            return self.unanswered
        half = self.wrap // 2
        seen = np.cumsum(np.append(0, (np.diff(self.numbers) + half) % self.wrap - half))
        return max(int(np.ptp(seen)) + 1 - len(self.delays) - self.unread, 0)


def check_count(count: int, name: str) -> None:
    """Refuse a file with more packets than are kept in memory."""
    if count > MAX_PACKETS:
        raise ScenarioError(f"{name} has more than {MAX_PACKETS:,} packets; give a part of it.")


def chosen(column: str | None, choices: dict[str, str], name: str) -> str:
    """What ``--column`` means among a format's ``choices``, of which the first is the default."""
    wanted = next(iter(choices)) if column is None else column.strip().lower()
    if wanted not in choices:
        known = ", ".join({meaning: word for word, meaning in reversed(choices.items())}.values())
        raise ScenarioError(
            f"{name} has no column {shown(column)}. Set --column to one of {known}.", "column"
        )
    return choices[wanted]


def combined(
    runs: Iterable[Run], name: str, kind: str, round_trip: bool, warnings: Sequence[str] = ()
) -> Measured:
    """All runs together. Where lines are missing, those that remain stand for them."""
    delays, sent, lost, missing, surplus, gaps = array("d"), 0, 0, 0, 0, 0
    for run in runs:
        delays += run.delays
        seen = len(run.delays) + run.unread
        if run.summary and seen <= run.summary[1]:
            # Windows counts "unreachable" as a reply.
            own = max(run.summary[0] - run.summary[1], 0 if run.numbers else run.unanswered)
            own = min(own, run.summary[0] - seen)
            sent, missing = sent + run.summary[0], missing + run.summary[0] - own - seen
        else:
            own = run.absent()
            sent, surplus = sent + seen + own, surplus + bool(run.summary)
            gaps += own if own > max(seen, 10) else 0
        sent, lost = sent + run.unlisted, lost + own
    notes = list(warnings)
    if missing:
        notes.append(
            f"{name}: by its summary, {missing:,} delivered packets have no line. The summary "
            f"gives the loss, and the {len(delays):,} lines that are there give the delays."
        )
    if surplus:
        notes.append(f"{name} has more replies than its summary says; the lines were counted.")
    if gaps:
        notes.append(
            f"{name}: {gaps:,} sequence numbers are absent, and were counted as lost. If lines "
            "were cut out, give the whole output with its summary."
        )
    values = np.array(delays)
    notes += negative_warning(name, int(np.count_nonzero(values < 0)))
    values = values[values >= 0]
    measured = from_samples(values, f"{name}, {kind}", notes)
    return replace(with_loss(measured, lost / sent), round_trip=round_trip)


def negative_warning(name: str, count: int) -> list[str]:
    """What to say of delays below zero, which are left out."""
    return (count > 0) * [
        f"{name}: skipped {count:,} negative delays. If they mark lost packets, write 'lost'; if "
        "the clocks differ, the other delays are off too."
    ]
