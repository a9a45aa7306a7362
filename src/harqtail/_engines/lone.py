"""A packet that has the link to itself: a lower bound on the delay of any packet.

Other traffic, a lack of processes and the wait for a grant can only put an attempt off, and an
attempt that starts later ends later and has its feedback later. So attempt m of a real packet is
never delivered before that of a lone one. If attempts fail independently of all this,

    DVP ≥ loss + Σ_m P(decoded at attempt m) · P(the lone packet's attempt m is late).
"""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from harqtail._link import Arrivals, Bernoulli, Link, Periodic, Poisson, Timetable, Trace
from harqtail._link.attempts import fate
from harqtail._traffic import common_divisor

Vector = NDArray[np.float64]
Steps = NDArray[np.int64]

ATTEMPTS = 64
"""How many attempts are followed. Leaving out later ones only lowers the bound."""

# In ticks. Both give a packet the benefit of rounding errors.
_ON_TIME, _IN_STEP = 1e-5, 1e-7


def lone_violation(link: Link, deadline: float) -> float:
    """That lower bound, for a link whose attempts fail independently."""
    ends = fate(link.errors, link.max_attempts)
    late = late_shares(link.timetable, link.arrivals, deadline - float(link.latency), link.segments)
    delivered = ends.delivered[:ATTEMPTS]
    return ends.lost + float(delivered @ late[: len(delivered)])


def late_shares(table: Timetable, arrivals: Arrivals, budget: float, segments: int = 1) -> Vector:
    """For each attempt, the share of lone packets whose last block it would end too late.

    ``budget`` is the deadline less the link's latency, in ticks.

    >>> late_shares(Timetable.uniform(4), Bernoulli(0.5), 7.5)[:4].tolist()
    [0.0, 0.0, 1.0, 1.0]
    """
    opens, start, end = np.flatnonzero(table.opens), np.array(table.start), np.array(table.end)
    retries, feedback = np.flatnonzero(table.retries), np.array(table.feedback)
    # The packets that arrive after one open step, up to the start of the next, go in that one.
    latest = start[opens].astype(np.float64)
    earliest = np.append(latest[-1] - table.period, latest[:-1])
    periods, step = np.zeros(len(opens), np.int64), opens
    for _ in range(segments - 1):
        periods, step = _next(table, periods, step + np.array(table.spans)[step], opens)
    count = _counter(table, arrivals)
    shares = np.ones(ATTEMPTS)
    for attempt in range(ATTEMPTS):
        too_early = periods * table.period + end[step] - budget - _ON_TIME
        if (too_early >= latest).all():
            break
        if count is None:
            shares[attempt] = 0.0
        else:
            late = count(np.clip(too_early, earliest, latest)) - count(earliest)
            shares[attempt] = late.sum() / (count(latest) - count(earliest)).sum()
        periods, step = _next(table, periods, step + feedback[step], retries)
    return shares


def _next(table: Timetable, periods: Steps, steps: Steps, usable: Steps) -> tuple[Steps, Steps]:
    """The periods and phases of the first ``usable`` steps from these on."""
    passed, phases = np.divmod(steps, len(table))
    more, place = np.divmod(np.searchsorted(usable, phases), len(usable))
    return periods + passed + more, usable[place]


def _counter(table: Timetable, arrivals: Arrivals) -> Callable[[Vector], Vector] | None:
    """How many arrivals fall up to each tick, but for a constant and a factor.

    None if that is not known; every packet is then taken to come at the best moment.
    """
    if isinstance(arrivals, Poisson) or (
        isinstance(arrivals, Periodic | Trace) and arrivals.offset is None
    ):
        return lambda ticks: ticks
    if isinstance(arrivals, Bernoulli):
        offset, gap = 0.0, Fraction(arrivals.slot)
    elif isinstance(arrivals, Periodic) and not arrivals.jitter:
        offset, gap = float(arrivals.offset or 0), arrivals.period
    else:
        return None
    # Folded into one period of the timetable, the arrivals are evenly spread over a lattice.
    spacing = float(common_divisor(gap, table.period))
    return lambda ticks: np.floor((ticks + _IN_STEP - offset) / spacing)
