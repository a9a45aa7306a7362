"""A first look at a cell: how fast it runs, and how long it takes to forget its start."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from harqtail._cell import Cell, Configured, Flow, GrantLoop, Leg
from harqtail._engines.cell.measure.job import CHECKS, Findings
from harqtail._engines.sampling.fields import Array
from harqtail._traffic import Periodic, Trace

LONGEST_TICKS = 2**46
"""The longest episode, in which the keys of events stay exact."""

_FAIR_SLOTS = 300
"""After these, a mean rate has 5% left of what it was."""

_DRAWS = 4
_FIRST_EVENTS, _MOST_EVENTS = 20_000, 1_500_000
_SURE = 8.0
"""Standard errors of growth."""


@dataclass(frozen=True)
class Pace:
    """Rough figures that size a simulation.

    Attributes
    ----------
    events
        About how many packets and transport blocks a tick brings.
    lifetime
        The ticks that an unlucky packet takes without a queue, and with a crowd its turn.
    settling
        The ticks that link adaptation takes to forget its start, in the flows where a job can wait.
    fairness
        The same for proportional fairness.
    """

    events: float
    lifetime: float
    settling: float
    fairness: float


@dataclass(frozen=True)
class Survey:
    """What the pilot runs showed.

    Attributes
    ----------
    growing
        By leg, whether its backlog grew beyond all chance, in the longest runs.
    runs
        The findings of the longest runs.
    """

    warm_up: int
    growing: list[bool]
    runs: list[Findings]


def pace_of(cell: Cell) -> Pace:
    """Size up a cell."""
    events = 0.0
    for flow, leg in cell.legs:
        largest = max(int(leg.sizes.payload[-1, -1, leg.most_blocks]), 1)
        carrier = cell.carriers[leg.direction]
        blocks = min(
            flow.arrivals.rate * (1 + flow.size / largest), len(carrier.start) / carrier.period
        )
        idle = leg.access.idle if isinstance(leg.access, GrantLoop) else None
        events += flow.devices * (flow.arrivals.rate + blocks + (1 / idle if idle else 0)) / 2
    lifetimes = (
        sum(_lifetime(cell, flow, leg) for leg in (*flow.legs, flow.back) if leg)
        + float(flow.turnaround)
        for flow in cell.flows
    )
    settlings = (settling_of(flow, leg) for flow, leg in cell.legs)
    settling = max((own for own in settlings if own * events < _MOST_EVENTS), default=0.0)
    crowd = sum(flow.devices for flow in cell.flows) > 1
    fair = [c.slot for c in cell.carriers.values() if crowd and c.scheduler == "proportional-fair"]
    fairness = _FAIR_SLOTS * max(fair, default=0)
    return Pace(events, max(lifetimes), settling, fairness)


def settling_of(flow: Flow, leg: Leg) -> float:
    """The window rule steps once in each window with a grant, and its estimate takes ten."""
    if leg.adaptation.rule != "window":
        return 0.0
    return (len(leg.sizes.needed_snr) + 10) * max(leg.adaptation.window, 1 / flow.arrivals.rate)


def _lifetime(cell: Cell, flow: Flow, leg: Leg) -> float:
    carrier, clock, access = cell.carriers[leg.direction], leg.clock, leg.access
    gap = int(np.diff(carrier.start, append=carrier.start[0] + carrier.period).max())
    loop = int((clock.feedback - carrier.start).max()) + gap
    rates = leg.radio.rates or (1.0,)
    likely = 1 + int((np.cumprod(np.resize([*rates, *[rates[-1]] * 16], 16)) > 1e-12).sum())
    attempts = min(leg.harq.max_attempts or 16, 16 if leg.harq.grant_loss else likely)
    ticks = attempts * loop + float(clock.latency)
    if isinstance(flow.arrivals, Periodic):
        ticks += flow.arrivals.jitter
    if isinstance(access, Configured):
        ticks += access.period * (attempts if access.shared else 1)
    elif isinstance(access, GrantLoop):
        ticks += access.period + 2 * (int(clock.answered.max()) + gap) + access.report_period
    if any(rates) or leg.harq.grant_loss or leg.queue_limit is not None or leg.rlc.discard:
        rlc = leg.rlc
        recovery = 2 * (rlc.poll_retransmit + rlc.status_prohibit + ticks)
        ticks += (rlc.reassembly or 0) + (recovery if rlc.acknowledged else rlc.reordering)
    ticks += flow.drx.cycle if flow.drx else 0
    # If packets come faster than grants, every device comes to wait for its turn.
    sharing = [other for other, own in cell.legs if own.direction == leg.direction]
    turns = carrier.grants * len(carrier.start) / carrier.period
    if sum(other.devices * other.arrivals.rate for other in sharing) > turns:
        ticks += sum(other.devices for other in sharing) / turns
    return ticks


def can_fail(leg: Leg) -> bool:
    """Whether any of its attempts, grants, requests or feedback can go wrong."""
    asks = isinstance(leg.access, GrantLoop) and leg.access.loss
    harq = leg.harq
    return bool(any(leg.radio.rates or (1,)) or harq.grant_loss or harq.ack_to_nack or asks)


def stall_of(flow: Flow, pace: Pace) -> float:
    """For how many ticks one loss can make all packets late: behind a gap, or a buffer report."""
    gap = min(sum(leg.rlc.reordering for leg in flow.legs), pace.lifetime - flow.deadline)
    loops = (leg.access for leg in flow.legs if can_fail(leg))
    waits = (own.report_again - flow.deadline for own in loops if isinstance(own, GrantLoop))
    return max(gap, *waits, 0.0)


def has_fixed_draws(cell: Cell) -> bool:
    """Whether a cell keeps something for good that is drawn at its start: phases or SNRs."""
    open_phase = (
        isinstance(flow.arrivals, Periodic | Trace) and flow.arrivals.offset is None
        for flow in cell.flows
    )
    idle = (isinstance(leg.access, GrantLoop) and leg.access.idle for _, leg in cell.legs)
    return any(open_phase) or any(idle) or any(leg.radio.spread_db for _, leg in cell.legs)


def survey(cell: Cell, pace: Pace, run: Callable[[int, int], list[Findings]]) -> Survey:
    """Survey a cell, where ``run(count, ticks)`` watches so many episodes from their start."""
    ticks = bounded(
        max(
            _FIRST_EVENTS / pace.events,
            min(16 * pace.lifetime + 4 * pace.settling, _MOST_EVENTS / pace.events),
        )
    )
    while True:
        runs = run(_DRAWS, ticks)
        final = 4 * ticks * pace.events > _MOST_EVENTS or 4 * ticks > LONGEST_TICKS
        if floods := [found.flooded_after for found in runs if found.flooded_after is not None]:
            ticks, final = bounded(0.7 * min(floods)), True
            runs = run(_DRAWS, ticks)
        scores = np.array([_growth(found) for found in runs])
        growing = scores.sum(axis=0) / math.sqrt(_DRAWS) > _SURE
        kept = sum(found.backlog[:, -1] - found.backlog[:, CHECKS // 2] for found in runs)
        plain = kept > 0.05 * sum(found.counters["arrived"] for found in runs)
        if final or (plain | ~growing).all():
            break
        ticks *= 4
    # The median, since one run may have met a weak device or a rare burst, which have strata.
    longest = min(float(np.median([found.longest for found in runs])) * 1.3, ticks / 3)
    longest = pace.lifetime if growing.any() else longest
    warm_up = bounded(min(2 * pace.lifetime, max(ticks / 3, pace.lifetime)) + 1.5 * longest)
    return Survey(max(warm_up, bounded(max(pace.settling, pace.fairness))), growing.tolist(), runs)


def _growth(found: Findings) -> Array:
    """By leg, by how many standard errors its backlog grew after the start."""
    steps = np.diff(found.backlog, axis=1)[:, 2:]
    noise = np.maximum(steps.std(axis=1, ddof=1), 1.0)
    return np.asarray(steps.mean(axis=1) / noise * math.sqrt(steps.shape[1]))


def bounded(ticks: float) -> int:
    """A number of ticks that an episode can last."""
    return int(min(max(math.ceil(ticks), CHECKS), LONGEST_TICKS))
