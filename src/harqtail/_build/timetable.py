"""The timetable of a scenario: its occasions as steps, with feedback, grants and requests."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

from harqtail._build.frame import Slot, frame
from harqtail._build.occasions import grant_period, occasions
from harqtail._build.timing import Timing
from harqtail._link import Requests, Timetable
from harqtail._nr import limits
from harqtail._nr.requests import (
    grant_period_warning,
    request_period_symbols,
    request_period_warning,
)
from harqtail._nr.tdd import pattern_warning
from harqtail._scenario.rules import RAW_TIMING
from harqtail._scenario.scenario import Scenario, in_effect
from harqtail._scenario.schema import DEFAULT_REQUEST_PERIOD_MS, KEYS
from harqtail._scenario.units import SYMBOLS_PER_SLOT as SLOT
from harqtail._scenario.units import exact

TIMETABLE_KEYS = {"repetitions", *RAW_TIMING} | {
    name for name, key in KEYS.items() if key.group in ("frame", "timing") and not key.cell_only
}

Attempts = dict[int, tuple[range, ...]]


@dataclass(frozen=True)
class Schedule:
    """A timetable, and what else follows from the frame and timing keys.

    Attributes
    ----------
    lead
        Ticks from a packet's arrival until it can be on the air.
    latency
        The lead, and the ticks from the end of a successful transmission to delivery.
    copies
        For each step, the ticks after its start at which each copy of an attempt begins.
    """

    timetable: Timetable
    lead: int
    latency: Fraction
    copies: tuple[tuple[int, ...], ...]
    warnings: tuple[str, ...]


def schedule(scenario: Scenario) -> Schedule:
    """Build the timetable.

    Configured grants start at the first occasion; one that falls where no attempt can start is
    skipped (TS 38.213, 11.1). Retransmissions are scheduled around them, unless they leave no room.
    """
    return _schedule(timetable_keys(scenario))


def timetable_keys(scenario: Scenario) -> tuple[tuple[str, object], ...]:
    """The keys of a link with the same timetable as this link, or this leg of a cell."""
    keys = {key: value for key, value in in_effect(scenario).items() if key in TIMETABLE_KEYS}
    if scenario.is_cell:
        if scenario.decoding_slots is None:
            keys["gnb_lead_slots"] = (scenario.gnb_lead_slots or 0) + (
                scenario.radio_lead_slots or 0
            )
        if not scenario.special_slot_uplink:
            splits = (map(int, split.split(":")) for split in scenario.special_slot.split(","))
            keys["special_slot"] = ",".join(f"{down}:{gap + up}:0" for down, gap, up in splits)
        if scenario.direction == "downlink":
            keys = {k: v for k, v in keys.items() if k not in ("sr_period_ms", "grant_delay_slots")}
    return tuple(keys.items())


@lru_cache(maxsize=32)  # the points of a sweep or a plan mostly share their timetable
def _schedule(keys: tuple[tuple[str, object], ...]) -> Schedule:
    scenario = Scenario(**dict(keys))
    slots = frame(scenario)
    timing = Timing(scenario, slots)
    found = occasions(scenario, slots)
    grants, requests = grant_period(scenario), request_period(scenario)
    found = found.covering(grants or 1, "grant_period_ms")
    found = found.covering(requests or 1, "sr_period_ms")
    period = found.period
    attempts = {attempt[0].start: attempt for attempt in found.copies}
    asked = request_spans(slots, requests, period) if requests else []
    start = sorted({*range(0, period, SLOT), *attempts, *(span.start for span in asked)})
    following = [*start[1:], period]
    end = [
        attempts[tick][-1].stop if tick in attempts else stop
        for tick, stop in zip(start, following, strict=True)
    ]

    def steps_until(step: int, tick: int) -> int:
        periods, rest = divmod(tick, period)
        return periods * len(start) + bisect_left(start, rest) - step

    def earned(ends: list[int]) -> tuple[int, ...]:
        if wait := scenario.grant_delay_slots:
            return tuple(steps_until(step, tick + wait * SLOT) for step, tick in enumerate(start))
        return tuple(steps_until(step, timing.due(tick)) for step, tick in enumerate(ends))

    feedback = tuple(steps_until(step, timing.due(tick)) for step, tick in enumerate(end))
    first = min(attempts)
    granted = [tick for tick in attempts if (tick - first) % (grants or 1) == 0]
    opening, retrying = set(granted), _between(granted, attempts, period) if grants else set()
    opens = tuple(tick in opening for tick in start)
    retries = tuple(tick in retrying for tick in start) if retrying else opens
    asking = None
    if requests:
        ends = [
            attempts[tick][0].stop if tick in attempts else stop
            for tick, stop in zip(start, following, strict=True)
        ]
        steps = set()
        for span in asked:  # a request for a whole slot takes the slot's last step
            steps.add(
                step := bisect_left(start, span.stop if requests >= SLOT else span.start + 1) - 1
            )
            ends[step] = ends[step] if requests >= SLOT else span.stop
        asks = tuple(step in steps for step in range(len(start)))
        asking = Requests(asks, earned(end), earned(ends))
    table = Timetable(
        slot=SLOT,
        period=period,
        start=tuple(start),
        end=tuple(end),
        opens=opens,
        retries=retries,
        feedback=feedback,
        requests=asking,
    )
    return Schedule(
        timetable=table,
        lead=timing.lead,
        latency=timing.lead + timing.latency,
        copies=tuple(tuple(copy.start - tick for copy in attempts.get(tick, ())) for tick in start),
        warnings=tuple(filter(None, _warnings(scenario, table, attempts))),
    )


def request_period(scenario: Scenario) -> int | None:
    """Ticks between request occasions. The downlink needs none: the gNB sees its own queue."""
    if scenario.access != "dynamic" or scenario.direction != "uplink":
        return None
    period_ms = exact(scenario.sr_period_ms or DEFAULT_REQUEST_PERIOD_MS)
    satellite = scenario.propagation_ms >= 1
    return request_period_symbols(scenario.scs_khz, period_ms, satellite=satellite)


def request_spans(slots: list[Slot], every: int, period: int) -> list[range]:
    """The request occasions that have uplink symbols, from the first slot with the most on."""
    first = max(range(len(slots)), key=lambda index: len(slots[index].forward)) * SLOT
    spans = (range(tick, tick + min(every, SLOT)) for tick in range(first % every, period, every))
    return [
        span
        for span in spans
        if any(tick % SLOT in slots[tick // SLOT % len(slots)].forward for tick in span)
    ]


def _between(granted: list[int], attempts: Attempts, period: int) -> set[int]:
    """The occasions whose attempt has a copy in none of the granted attempts' places."""
    taken = {copy.start % period for tick in granted for copy in attempts[tick]}
    return {
        tick
        for tick, copies in attempts.items()
        if taken.isdisjoint(copy.start % period for copy in copies)
    }


def frame_warnings(scenario: Scenario, attempts: list[tuple[range, ...]]) -> Iterator[str | None]:
    """Where the frame keys, and the copies of these first attempts, ask for what no cell offers."""
    if any(b.start // SLOT - a.start // SLOT > 1 for each in attempts for a, b in pairwise(each)):
        yield limits.skipping_warning(scenario.direction)
    spacing = scenario.scs_khz
    yield scenario.tdd_pattern and pattern_warning(scenario.tdd_pattern, spacing)
    yield limits.spacing_warning(spacing, scenario.mini_slot_symbols is not None)
    yield limits.repetitions_warning(scenario.repetitions, scenario.direction)
    if grants := grant_period(scenario):
        yield grant_period_warning(spacing, grants)
    if requests := request_period(scenario):
        yield request_period_warning(spacing, requests)


def _warnings(scenario: Scenario, table: Timetable, attempts: Attempts) -> Iterator[str | None]:
    opened = [attempts[tick] for tick, opens in zip(table.start, table.opens, strict=True) if opens]
    yield from frame_warnings(scenario, opened)
    if grants := grant_period(scenario):
        offered = table.period // grants
        yield skipped(len(opened), offered, "configured grants", "grant_period_ms")
        if table.rate(table.opens) < len(opened) / table.period * (1 - 1e-9):
            yield (
                "The repetitions outlast grant_period_ms, which TS 38.214 (6.1.2.3) does not "
                "allow. A grant is skipped while copies are on the air."
            )
    if table.requests and (requests := request_period(scenario)) and requests >= SLOT:
        offered = table.period // requests
        yield skipped(sum(table.requests.asks), offered, "request occasions", "sr_period_ms")


def skipped(usable: int, total: int, what: str, key: str) -> str | None:
    """A warning if only some of a period's grants or request occasions can be used."""
    if usable == total:
        return None
    return (
        f"Only {usable} of every {total} {what} fall where they can be used; the others are "
        f"skipped. Choose a {key} that fits the frame."
    )
