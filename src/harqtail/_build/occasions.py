"""The occasions on which data can be sent, after control slots, repetitions and grants."""

import math
from dataclasses import dataclass

from harqtail._build.frame import Slot, data_spans
from harqtail._errors import ScenarioError
from harqtail._scenario.scenario import Scenario
from harqtail._scenario.units import SYMBOLS_PER_SLOT as SLOT
from harqtail._scenario.units import ticks

MAX_PERIOD_SLOTS = 50_000


@dataclass(frozen=True)
class Occasions:
    """One period of attempts.

    Attributes
    ----------
    period
        Its length in ticks.
    copies
        For each attempt, the ticks of each of its copies.
    """

    period: int
    copies: list[tuple[range, ...]]

    def repeated(self, times: int, key: str) -> "Occasions":
        """Several periods as one; ``key`` is blamed if that is too long."""
        if self.period * times > MAX_PERIOD_SLOTS * SLOT:
            raise ScenarioError(
                f"With this {key}, the timetable repeats only every {self.period * times // SLOT:,}"
                f" slots; the limit is {MAX_PERIOD_SLOTS:,}. Choose periods that share a factor.",
                key,
            )
        shifts = range(0, self.period * times, self.period)
        copies = [
            tuple(range(copy.start + shift, copy.stop + shift) for copy in attempt)
            for shift in shifts
            for attempt in self.copies
        ]
        return Occasions(self.period * times, copies)

    def covering(self, span: int, key: str) -> "Occasions":
        """As many periods as make a whole number of spans of that many ticks."""
        return self.repeated(span // math.gcd(span, self.period), key)


def occasions(scenario: Scenario, slots: list[Slot]) -> Occasions:
    """Every occasion on which an attempt can start. Its copies take the occasions that follow."""
    spans: list[tuple[range, ...]] = [
        (range(index * SLOT + span.start, index * SLOT + span.stop),)
        for index, slot in enumerate(slots)
        for span in data_spans(slot, scenario)
    ]
    if not spans:
        raise ScenarioError(
            f"tdd_pattern = {scenario.tdd_pattern!r} can carry no {scenario.direction} data: it "
            f"needs a {scenario.direction[0].upper()}, or an S with at least "
            f"{scenario.mini_slot_symbols or scenario.min_data_symbols} such symbols.",
            "tdd_pattern",
        )
    found = Occasions(len(slots) * SLOT, spans)
    if every := scenario.control_period_slots:
        found = _without_control(found, every)
    size, count = scenario.repetitions, len(found.copies)
    singles = [
        range(copy.start + shift, copy.stop + shift)
        for shift in range(0, (1 + math.ceil((size - 1) / count)) * found.period, found.period)
        for (copy,) in found.copies
    ]
    return Occasions(found.period, [tuple(singles[first : first + size]) for first in range(count)])


def grant_period(scenario: Scenario) -> int | None:
    """Ticks between configured grants, or None if every occasion is granted."""
    if scenario.grant_period_ms is None:
        return None
    period = ticks(scenario.grant_period_ms, scenario.scs_khz)
    size = scenario.mini_slot_symbols
    if period % SLOT and not (size in (2, 7) and period == size):
        raise ScenarioError(
            f"grant_period_ms = {scenario.grant_period_ms:g} is not allowed: it must be a whole "
            f"number of slots of {15 / scenario.scs_khz:g} ms, or one mini-slot of 2 or 7 symbols.",
            "grant_period_ms",
        )
    return int(period)


def _without_control(found: Occasions, every: int) -> Occasions:
    count = len({attempt[0].start // SLOT for attempt in found.copies})
    found = found.repeated(every // math.gcd(every, count), "control_period_slots")
    data_slots = sorted({attempt[0].start // SLOT for attempt in found.copies})
    reserved = set(data_slots[every - 1 :: every])
    kept = [attempt for attempt in found.copies if attempt[0].start // SLOT not in reserved]
    return Occasions(found.period, kept)
