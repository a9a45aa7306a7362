"""The slots of one packet that is alone on the link and needs one retransmission."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from harqtail._link import Link, Periodic
from harqtail._scenario.scenario import Scenario
from harqtail._scenario.units import SYMBOLS_PER_SLOT, tick_ms


class Span(NamedTuple):
    """A stretch of time; ``kind`` is wait, request, failed, feedback, sent or decoding."""

    kind: str
    label: str
    start_ms: float
    end_ms: float


@dataclass(frozen=True)
class Timeline:
    """One block's life, in ms from the start of slot 0.

    Attributes
    ----------
    letters
        The frame, which repeats: D, S or U for each slot, or just F on FDD.
    deadline_ms
        The time by which the packet is due.
    """

    slot_ms: float
    letters: str
    spans: tuple[Span, ...]
    arrival_ms: float
    delivery_ms: float
    deadline_ms: float

    @property
    def shows_deadline(self) -> bool:
        """Whether the deadline is near enough to be in the picture."""
        return self.deadline_ms - self.arrival_ms <= 2 * (self.delivery_ms - self.arrival_ms)

    @property
    def slots(self) -> range:
        """The slots that the picture covers."""
        end_ms = max(self.delivery_ms, self.deadline_ms * self.shows_deadline)
        return range(int(self.arrival_ms // self.slot_ms), int(end_ms // self.slot_ms) + 1)

    @property
    def caption(self) -> str:
        """The delay, and whether it meets the deadline."""
        verdict = "on time" if self.delivery_ms <= self.deadline_ms + 1e-9 else "late"
        delay_ms = self.delivery_ms - self.arrival_ms
        return f"A lone block is delivered after {delay_ms:.4g} ms: {verdict}."


def timeline(scenario: Scenario, link: Link, lead: int) -> Timeline:
    """The timeline of a packet that arrives at ``offset_ms``, or else at the start of slot 0."""
    table, arrivals = link.timetable, link.arrivals
    arrival = 0.0  # the link's own arrivals come a lead later
    if isinstance(arrivals, Periodic) and arrivals.offset is not None:
        arrival = float((arrivals.offset - lead) % table.period)
    step = table.step_at(arrival + lead)
    marks: list[tuple[str, str, float]] = []  # each stretch, and the tick at which it ends
    marks += [("wait", "the gNB's scheduling lead", arrival + lead)]
    if requests := table.requests:
        while not requests.asks[step % len(table)]:
            step += 1
        marks += [("wait", "wait for a request occasion", table.start_of(step))]
        marks += [("request", "scheduling request", table.start_of(step + 1))]
        step += requests.ask_delay[step % len(table)]
    step = table.next_open(step)
    marks += [("wait", f"wait for {'the grant' if requests else 'a slot'}", table.start_of(step))]
    if link.max_attempts != 1:
        heard = table.start_of(step + table.feedback[step % len(table)])
        marks += [("failed", "attempt 1 fails", table.end_of(step))]
        step = table.next_retry(step)
        marks += [("feedback", "decoding and NACK", heard)]
        marks += [("wait", "wait for a slot", table.start_of(step))]
    delivery = table.end_of(step) + float(link.latency) - lead
    marks += [("sent", f"attempt {1 + (link.max_attempts != 1)} succeeds", table.end_of(step))]
    marks += [("decoding", "decoding and delivery", delivery)]
    scale = float(tick_ms(scenario.scs_khz))
    starts = [arrival, *(end for _, _, end in marks)]
    spans = tuple(
        Span(kind, label, start * scale, end * scale)
        for start, (kind, label, end) in zip(starts, marks, strict=False)
        if not math.isclose(start, end)
    )
    return Timeline(
        SYMBOLS_PER_SLOT * scale,
        scenario.tdd_pattern or "F",
        spans,
        arrival * scale,
        delivery * scale,
        arrival * scale + scenario.deadline_ms,
    )
