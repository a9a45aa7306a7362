"""The worst phase of periodic or recorded arrivals.

Between two steps that can serve the queue, all offsets lead to the same transmissions, and the
earliest waits longest. So the worst phase lies a hair after the start of such a step. Jitter and
traces blur that: there the offsets tried are those that put the earliest packets there.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from harqtail._engines.outcome import Outcome, Phase
from harqtail._engines.tail import Part, Tail
from harqtail._link import Link, Periodic, Trace
from harqtail._traffic import common_divisor

MOST_TRIED = 48
"""Of more offsets than this, those that make a lone packet wait longest are tried."""

HAIR = Fraction(1, 100_000)
"""The ticks by which a packet at the worst phase misses its slot."""

_SAMPLED_ARRIVALS, _MOST_RANKED, _TRACE_ANCHORS = 512, 4096, 8


def is_open(link: Link) -> bool:
    """Whether the arrivals have a phase that the link leaves open."""
    return isinstance(link.arrivals, Periodic | Trace) and link.arrivals.offset is None


def pinned(link: Link, offset: float) -> Link:
    """The link with its arrivals a hair after an offset, and their delays counted from it."""
    assert isinstance(link.arrivals, Periodic | Trace)
    after = Fraction(offset).limit_denominator(10**9) + HAIR
    return replace(link, arrivals=replace(link.arrivals, offset=after), latency=link.latency + HAIR)


def offsets(link: Link) -> tuple[list[float], bool]:
    """The offsets to try, the likeliest to be worst first, and whether the worst is among them."""
    table, arrivals = link.timetable, link.arrivals
    asks = table.requests.asks if table.requests else [False] * len(table)
    serving = [
        tick for tick, *does in zip(table.start, table.opens, asks, strict=True) if any(does)
    ]
    if isinstance(arrivals, Periodic):
        common = common_divisor(arrivals.period, table.period)
        count = int(table.period / common)
        times = np.linspace(0, count, min(count, _SAMPLED_ARRIVALS), endpoint=False).astype(int)
        times = times * float(common)
        shifts = {Fraction(0), Fraction(arrivals.jitter)}
        found = {float((tick + shift) % common) for tick in serving for shift in shifts}
        if arrivals.jitter:
            times = (times[:, None] + np.linspace(-1, 1, 5) * arrivals.jitter).ravel()
        certain = not arrivals.jitter
    else:
        assert isinstance(arrivals, Trace)
        times = arrivals.ticks[:: len(arrivals.ticks) // _SAMPLED_ARRIVALS + 1]
        anchors = times[:: len(times) // _TRACE_ANCHORS + 1]
        found = set(
            ((np.array(serving)[:, None] - anchors) % table.period).round(6).ravel().tolist()
        )
        certain = False
    listed = sorted(found)[:: len(found) // _MOST_RANKED + 1]
    waits = _lone_waits(link, np.add.outer(listed, times) + float(HAIR))
    order = np.argsort(-(waits**4).mean(axis=1), kind="stable")[:MOST_TRIED]
    return [listed[place] for place in order], certain and len(found) <= MOST_TRIED


def _lone_waits(
    link: Link, arrivals: np.typing.NDArray[np.float64]
) -> np.typing.NDArray[np.float64]:
    """The ticks from each arrival on an idle link to its first transmission."""
    table = link.timetable
    start, opens = np.array(table.start), np.flatnonzero(table.opens)
    within = arrivals % table.period
    steps = np.searchsorted(start, within)
    if table.requests:
        asks = np.flatnonzero(table.requests.asks)
        periods, place = np.divmod(np.searchsorted(asks, steps), len(asks))
        steps = periods * len(table) + asks[place] + np.array(table.requests.ask_delay)[asks[place]]
    periods, steps = np.divmod(steps, len(table))
    more, place = np.divmod(np.searchsorted(opens, steps), len(opens))
    return np.asarray((periods + more) * table.period + start[opens[place]] - within)


def worst(phases: Sequence[Phase], deadline: float) -> Phase:
    """The phase with the highest violation at a deadline; of equal ones, the slowest."""

    def badness(phase: Phase) -> tuple[bool, float, float]:
        value, low, high = phase.outcome.dvp(deadline)
        return low > 0 or high == 0, float(f"{value:.9g}"), sum(phase.outcome.breakdown or ())

    return max(phases, key=badness)


def envelope(phases: Sequence[Phase], deadline: float) -> Outcome:
    """The worst phase's outcome, with a curve that takes the worst phase at every deadline."""
    outcomes = [phase.outcome for phase in phases]
    found = replace(worst(phases, deadline).outcome, phases=tuple(phases))
    if len(outcomes) == 1:
        return found
    lossiest = max(outcomes, key=lambda outcome: outcome.tail.loss)
    knots = np.unique(np.concatenate([outcome.tail.knots() for outcome in outcomes]).round(8))
    shares = np.max([outcome.tail.violations(knots) for outcome in outcomes], axis=0)
    masses = -np.diff(shares, prepend=1.0)
    part = Part(knots[masses > 0], masses[masses > 0])
    level = max(outcome.tail.loss + outcome.tail.beyond for outcome in outcomes)
    return replace(
        found,
        tail=Tail((part,), lossiest.tail.loss, max(level - lossiest.tail.loss, 0.0)),
        losses=lossiest.losses,
        dropped=max(outcome.dropped for outcome in outcomes),
    )
