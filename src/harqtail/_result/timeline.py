"""The slots of one packet that is alone on the link and needs one retransmission."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from harqtail._build.timetable import schedule
from harqtail._link import Link, Periodic, Timetable
from harqtail._scenario.scenario import Scenario
from harqtail._scenario.units import SYMBOLS_PER_SLOT, tick_ms, ticks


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
        side = "within" if self.delivery_ms <= self.deadline_ms + 1e-9 else "past"
        taken = f"takes {self.delivery_ms - self.arrival_ms:.3g} ms, {side} the deadline."
        if any(span.kind == "failed" for span in self.spans):
            return f"What if its first attempt fails? This transport block then {taken}"
        return f"With no queue and no error, this transport block {taken}"


Marks = list[tuple[str, str, float]]
"""Each stretch's kind and label, and the tick at which it ends."""


def timeline(scenario: Scenario, link: Link, lead: int) -> Timeline:
    """The timeline of a packet that arrives at ``offset_ms``, or else at the start of slot 0."""
    table, arrivals = link.timetable, link.arrivals
    arrival = 0.0  # the link's own arrivals come a lead later
    if isinstance(arrivals, Periodic) and arrivals.offset is not None:
        arrival = float((arrivals.offset - lead) % table.period)
    marks = _marks(table, arrival, lead, float(link.latency), link.max_attempts != 1)
    return _drawn(scenario, arrival, marks)


def cell_timeline(flow: Scenario, legs: tuple[Scenario, ...], worst_ms: float | None) -> Timeline:
    """The same for a cell's first device, alone in it. A reply needs no retransmission."""
    plans = [schedule(leg) for leg in legs]
    offset_ms = flow.offset_ms if isinstance(flow.offset_ms, float) else worst_ms or 0.0
    arrival = float(ticks(offset_ms, flow.scs_khz) % plans[0].timetable.period)
    marks: Marks = []
    for leg, plan in zip(legs, plans, strict=True):
        if marks:
            made = marks[-1][2] + float(ticks(flow.turnaround_ms, flow.scs_khz))
            marks.append(("decoding", "turnaround", made))
        retries = not marks and leg.max_attempts != 1
        own = _marks(
            plan.timetable,
            marks[-1][2] if marks else arrival,
            plan.lead,
            float(plan.latency),
            retries,
        )
        marks += [(kind, f"reply: {label}", end) for kind, label, end in own] if marks else own
    return _drawn(flow, arrival, marks)


def _marks(table: Timetable, arrival: float, lead: int, latency: float, retries: bool) -> Marks:
    step = table.step_at(arrival + lead - 1e-9)
    marks: Marks = [("wait", "the gNB's scheduling lead", arrival + lead)]
    if requests := table.requests:
        while not requests.asks[step % len(table)]:
            step += 1
        marks += [("wait", "wait for a request occasion", table.start_of(step))]
        marks += [("request", "scheduling request", table.start_of(step + 1))]
        step += requests.ask_delay[step % len(table)]
    step = table.next_open(step)
    marks += [("wait", f"wait for {'the grant' if requests else 'a slot'}", table.start_of(step))]
    if retries:
        heard = table.start_of(step + table.feedback[step % len(table)])
        marks += [("failed", "attempt 1 fails", table.end_of(step))]
        step = table.next_retry(step)
        marks += [("feedback", "decoding and NACK", heard)]
        marks += [("wait", "wait for a slot", table.start_of(step))]
    marks += [("sent", f"attempt {1 + retries} succeeds", table.end_of(step))]
    return [*marks, ("decoding", "decoding and delivery", table.end_of(step) + latency - lead)]


def _drawn(scenario: Scenario, arrival: float, marks: Marks) -> Timeline:
    scale = float(tick_ms(scenario.scs_khz))
    starts = [arrival, *(end for _, _, end in marks)]
    spans = tuple(
        Span(kind, label, start * scale, end * scale)
        for start, (kind, label, end) in zip(starts, marks, strict=False)
        if not math.isclose(start, end)
    )
    return Timeline(
        slot_ms=SYMBOLS_PER_SLOT * scale,
        letters=scenario.tdd_pattern or "F",
        spans=spans,
        arrival_ms=arrival * scale,
        delivery_ms=marks[-1][2] * scale,
        deadline_ms=arrival * scale + scenario.deadline_ms,
    )
