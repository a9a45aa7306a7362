"""How quickly a link forgets its start, and what its packets cost to simulate."""

import math
from dataclasses import dataclass

import numpy as np

from harqtail._engines.link.model import late_start
from harqtail._link import Bernoulli, Link, Periodic, Trace
from harqtail._link.attempts import fate, mean_attempts
from harqtail._link.capacity import capacity, takes_every_grant

LONGEST_WARM_UP = 12_000_000
"""In events: about a fifth of a second."""


@dataclass(frozen=True)
class Pace:
    """Rough figures that size a simulation. They decide its efficiency, never its mean.

    Attributes
    ----------
    load, attempts
        Offered traffic over capacity, and the mean transmissions of a block.
    round_trip, lifetime
        Ticks from one attempt to the next, and that an unlucky block spends outside the queue.
    blocks
        About how many blocks are sent for each packet: under 1 if packets share them.
    cost
        Events for each packet.
    warm_up, settles
        Packets to discard after a start, and whether that is as many as the link needs.
    backlog
        Packets in the queue at a start: all that it holds if the link is overloaded.
    """

    load: float
    attempts: float
    round_trip: float
    lifetime: float
    blocks: float
    cost: float
    warm_up: int
    settles: bool
    backlog: int


def pace_of(link: Link) -> Pace:
    """Size up a link."""
    table, errors, rate = link.timetable, link.errors, link.arrivals.rate
    used, attempts = capacity(link).load, mean_attempts(errors, link.max_attempts)
    round_trip = max(table.feedback) * table.period / len(table)
    rounds = link.max_attempts or np.count_nonzero(fate(errors, None).delivered > 1e-9)
    grant = max(table.requests.delay) * table.period / len(table) if table.requests else 0
    lifetime = max(rounds, attempts) * round_trip + 2 * grant + table.period
    each = 2 + (4 + 2 * _readings(link) if errors.fading else 0)
    blocks = link.segments / min(max(used * link.block_packets, 1), link.block_packets)
    cost = 1 + each * blocks * attempts / max(used, 1)
    needed = 8 + 3 * rate * lifetime + _relaxation(link, used, attempts) + late_start(link)
    backlog = (link.queue_limit or 0) if used > 1 else 0
    most = max(LONGEST_WARM_UP / cost, 2)
    warm_up = math.ceil(min(needed + 2 * backlog * used, most))
    settles = needed <= most
    return Pace(used, attempts, round_trip, lifetime, blocks, cost, warm_up, settles, backlog)


def _readings(link: Link) -> int:
    fading = link.errors.fading
    return fading.antennas * max(map(len, fading.copies)) if fading else 0


def _relaxation(link: Link, used: float, attempts: float) -> float:
    """Packets in four relaxation times of the queue, by its diffusion limit."""
    arrivals, fading, load = link.arrivals, link.errors.fading, used
    variance, memory = min(4 * (attempts - 1), 1.0) * link.block_packets, 0.0
    if isinstance(arrivals, Periodic | Trace) and (retrying := _retry_load(link, attempts)) < used:
        # Each packet has its grant, so only the line of retransmissions is random.
        memory = len(arrivals.ticks) if isinstance(arrivals, Trace) and used > 0.999 else 0
        used = retrying if used < 1 + 1e-9 else used
    if fading:
        fade = arrivals.rate / fading.doppler
        variance, memory = variance * (1 + fade * min(used, 1) ** 2), memory + fade
    else:
        variance /= link.segments
    if isinstance(arrivals, Trace):
        memory += 2 * _longest_busy_period(arrivals, min(2 * load, (1 + load) / 2))
    elif not isinstance(arrivals, Periodic):
        variance += 1 - arrivals.probability if isinstance(arrivals, Bernoulli) else 1
    packets = 0.0
    if variance:
        packets = 8 * variance * min(used, 1) / max((1 - used) ** 2, 1e-30)
        if link.queue_limit is not None:
            packets = min(packets, 4 * (link.queue_limit + 1) ** 2 / variance * max(used, 1))
    return packets + memory


def _retry_load(link: Link, attempts: float) -> float:
    """The load on the steps kept for retransmissions; infinite if they can hold up new blocks."""
    table = link.timetable
    if table.opens == table.retries or not takes_every_grant(link, attempts):
        return math.inf
    blocks = min(link.arrivals.rate * link.segments, table.rate(table.opens))
    return blocks * (attempts - 1) / table.rate(table.retries)


def _longest_busy_period(trace: Trace, used: float) -> int:
    """In packets, if each takes the same time and the link has this load."""
    ticks = np.concatenate([trace.ticks, trace.ticks + trace.length])
    slack = ticks - np.arange(len(ticks)) * used / trace.rate
    starts = np.flatnonzero(slack >= np.maximum.accumulate(slack))
    return int(np.diff(starts, append=len(ticks)).max())
