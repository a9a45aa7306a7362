"""The timetable of a scenario: its occasions as steps, with feedback, grants and requests."""

from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from harqtail._build.frame import Slot, frame
from harqtail._build.occasions import grant_period, occasions
from harqtail._build.timing import Timing
from harqtail._link import Requests, Timetable
from harqtail._nr.requests import grant_period_warning, request_period_slots
from harqtail._nr.tdd import pattern_warning
from harqtail._scenario.rules import RAW_TIMING
from harqtail._scenario.scenario import Scenario
from harqtail._scenario.schema import KEYS
from harqtail._scenario.units import SYMBOLS_PER_SLOT as SLOT
from harqtail._scenario.units import exact

DEFAULT_REQUEST_PERIOD_MS = 10
_TIMETABLE_KEYS = {"repetitions", *RAW_TIMING} | {
    name for name, key in KEYS.items() if key.group in ("frame", "timing")
}


@dataclass(frozen=True)
class Schedule:
    """A timetable, and what else follows from the frame and timing keys.

    Attributes
    ----------
    latency
        Ticks from the end of a successful transmission to delivery.
    copies
        For each step, the ticks after its start at which each copy of an attempt begins.
    """

    timetable: Timetable
    latency: Fraction
    copies: tuple[tuple[int, ...], ...]
    warnings: tuple[str, ...]


def schedule(scenario: Scenario) -> Schedule:
    """Build the timetable.

    Configured grants start at the first occasion; one that falls where no attempt can start is
    skipped (TS 38.213, 11.1). Retransmissions are scheduled around them, unless they take every
    occasion.
    """
    return _schedule(tuple(item for item in scenario.given.items() if item[0] in _TIMETABLE_KEYS))


@lru_cache(maxsize=32)  # the points of a sweep or a plan mostly share their timetable
def _schedule(keys: tuple[tuple[str, object], ...]) -> Schedule:
    scenario = Scenario(**dict(keys))
    slots = frame(scenario)
    timing = Timing(scenario, slots)
    found = occasions(scenario, slots)
    grants, requests = grant_period(scenario), _request_period(scenario)
    found = found.covering(grants or 1, "grant_period_ms")
    found = found.covering((requests or 1) * SLOT, "sr_period_ms")
    period = found.period
    attempts = {attempt[0].start: attempt for attempt in found.copies}
    start = sorted({*range(0, period, SLOT), *attempts})
    end = [
        attempts[tick][-1].stop if tick in attempts else following
        for tick, following in zip(start, [*start[1:], period], strict=True)
    ]

    def steps_until(step: int, tick: int) -> int:
        periods, rest = divmod(tick, period)
        return periods * len(start) + bisect_left(start, rest) - step

    feedback = tuple(steps_until(step, timing.due(tick)) for step, tick in enumerate(end))
    first = min(attempts)
    carries = tuple(tick in attempts for tick in start)
    opens = tuple(tick in attempts and (tick - first) % (grants or 1) == 0 for tick in start)
    retries = opens if opens == carries else tuple(map(bool.__gt__, carries, opens))
    asking = None
    if requests:
        delay = feedback
        if wait := scenario.grant_delay_slots:
            delay = tuple(steps_until(step, tick + wait * SLOT) for step, tick in enumerate(start))
        asking = Requests(_request_steps(start, slots, requests, period), delay)
    warnings = [
        scenario.tdd_pattern and pattern_warning(scenario.tdd_pattern, scenario.scs_khz),
        grants and grant_period_warning(scenario.scs_khz, grants),
        grants and _skipped(sum(opens), period // grants, "configured grants", "grant_period_ms"),
        asking
        and requests
        and _skipped(
            sum(asking.asks), period // (requests * SLOT), "request occasions", "sr_period_ms"
        ),
    ]
    return Schedule(
        Timetable(SLOT, period, tuple(start), tuple(end), opens, retries, feedback, asking),
        timing.latency,
        tuple(tuple(copy.start - tick for copy in attempts.get(tick, ())) for tick in start),
        tuple(text for text in warnings if isinstance(text, str)),
    )


def _request_period(scenario: Scenario) -> int | None:
    """Slots between request occasions. The downlink needs none: the gNB sees its own queue."""
    if scenario.access != "dynamic" or scenario.direction != "uplink":
        return None
    period_ms = exact(scenario.sr_period_ms or DEFAULT_REQUEST_PERIOD_MS)
    return request_period_slots(scenario.scs_khz, period_ms, satellite=scenario.propagation_ms >= 1)


def _request_steps(
    start: list[int], slots: list[Slot], every: int, period: int
) -> tuple[bool, ...]:
    """Requests start in the first slot with the most uplink symbols, and take its last step."""
    first = max(range(len(slots)), key=lambda index: len(slots[index].forward))
    asking = {
        bisect_left(start, (index + 1) * SLOT) - 1
        for index in range(first % every, period // SLOT, every)
        if slots[index % len(slots)].forward
    }
    return tuple(step in asking for step in range(len(start)))


def _skipped(usable: int, total: int, what: str, key: str) -> str | None:
    if usable == total:
        return None
    return (
        f"Only {usable} of every {total} {what} fall where they can be used; the others are "
        f"skipped. Choose a {key} that fits the frame."
    )
