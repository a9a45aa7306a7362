"""How many packets a link can carry, and whether its queue stays bounded."""

import math
import random
from collections import deque
from dataclasses import dataclass
from functools import lru_cache

from harqtail._link.attempts import mean_attempts, retry_chain
from harqtail._link.errors import Errors
from harqtail._link.link import Link
from harqtail._link.timetable import Timetable
from harqtail._traffic import Bernoulli, Poisson

_TIE = 1e-12
_SAMPLED_BLOCKS = 20_000
_MOST_SENDS = 200_000


@dataclass(frozen=True)
class Capacity:
    """What a link can carry when its queue never empties.

    Attributes
    ----------
    rate
        Packets per tick.
    load
        The offered rate over ``rate``; infinite if that is 0.
    keeps_up
        Whether an unlimited queue would stay bounded: the load is below 1, or it is 1 and
        neither arrivals nor departures are random.
    """

    rate: float
    load: float
    keeps_up: bool


def capacity(link: Link, attempts: float | None = None) -> Capacity:
    """The capacity of a link, with the mean ``attempts`` per block if they are known better."""
    table = link.timetable
    attempts = attempts or mean_attempts(link.errors, link.max_attempts)
    if math.isinf(attempts):
        return Capacity(0.0, math.inf, False)
    if table.opens == table.retries:
        blocks = _attempt_rate(table, link.processes) / attempts
        steady = attempts % 1 == 0 and not (retry_chain(link.errors, link.max_attempts) % 1).any()
    else:
        blocks, steady = _granted_rate(link, attempts)
    rate = blocks * link.block_packets / link.segments
    load = link.arrivals.rate / rate
    arrivals = link.arrivals
    random_arrivals = isinstance(arrivals, Poisson) or (
        isinstance(arrivals, Bernoulli) and arrivals.probability < 1
    )
    tie = abs(load - 1) <= _TIE
    return Capacity(rate, load, steady and not random_arrivals if tie else load < 1)


def takes_every_grant(link: Link, attempts: float) -> bool:
    """Whether a link whose retransmissions have steps of their own never wastes a grant."""
    return _granted_rate(link, attempts)[1]


@lru_cache(maxsize=256)
def _attempt_rate(table: Timetable, processes: int | None) -> float:
    """Attempts per tick when a block is always waiting.

    Outcomes do not matter here: a process is used again as soon as its feedback is in, for the
    same block or the next. So the schedule is fixed, and is followed until it repeats.
    """
    if processes is None or processes >= max(table.feedback):
        return table.rate(table.opens)
    free_at = [0] * processes
    seen: dict[tuple[int, ...], tuple[int, int]] = {}
    step = sent = 0
    while sent < _MOST_SENDS:
        state = (step % len(table), *(max(free - step, 0) for free in free_at))
        if state in seen:
            before, then = seen[state]
            return (sent - before) * len(table) / ((step - then) * table.period)
        seen[state] = sent, step
        for process, free in enumerate(free_at):
            step = table.next_open(max(step, free))
            free_at[process] = step + table.feedback[step % len(table)]
            step += table.spans[step % len(table)]
        sent += processes
    return sent / table.start_of(step)


def _granted_rate(link: Link, attempts: float) -> tuple[float, bool]:
    """Blocks per tick when retransmissions have steps of their own, and if that rate is steady."""
    table = link.timetable
    grants, spare = table.rate(table.opens), table.rate(table.retries)
    ceiling = min(grants, spare / (attempts - 1)) if attempts > 1 else grants
    if link.processes is None:
        return ceiling, grants * (attempts - 1) < spare
    used, peak = _saturate(table, link.errors, link.max_attempts, link.processes)
    # A grant missed for want of a process is never made up, so "steady" asks for a wide margin.
    steady = used == 1 and (attempts == 1 or 2 * peak <= link.processes)
    return min(ceiling, grants * used), steady


@lru_cache(maxsize=256)
def _saturate(
    table: Timetable, errors: Errors, max_attempts: int | None, processes: int
) -> tuple[float, int]:
    """The share of grants that an endless queue uses, and the most processes held at once.

    There is no closed form, so this samples, with a fixed seed; the share is good to about 1%.
    """
    chain = retry_chain(errors, max_attempts)
    onward = [[(int(b), float(row[b])) for b in row.nonzero()[0]] for row in chain]
    draw = random.Random(0).random
    due: deque[tuple[int, int]] = deque()  # feedback step, and next stage or 0 if done
    line: deque[int] = deque()
    step = grants = used = peak = 0
    while grants < _SAMPLED_BLOCKS and (grants < 100 or step < 2 * _MOST_SENDS):
        while due and due[0][0] <= step:
            if following := due.popleft()[1]:
                line.append(following)
        phase, stage = step % len(table), None
        if table.opens[phase]:
            grants += 1
            if len(due) + len(line) < processes:
                used, stage = used + 1, 0
        elif line and table.retries[phase]:
            stage = line.popleft()
        if stage is not None:
            chance = draw()
            following = next((b for b, p in onward[stage] if (chance := chance - p) < 0), 0)
            due.append((step + table.feedback[phase], following))
            peak = max(peak, len(due) + len(line))
        step += 1 if stage is None else table.spans[phase]
    return used / grants, peak
