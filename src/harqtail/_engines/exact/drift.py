"""How a long queue behaves: a random walk, whose laws size the chain and speed its solution.

None of this enters the answer. With N a block's attempts and c the attempts the link can make per
tick, the queued work has the cumulant function K(θ) = A(log E e^(θN)) − cθ per tick, where A is
that of the arrivals. Its second root θ* makes long queues geometric with ratio 1 / E e^(θ*N), and
its minimum is the rate at which the queue forgets its past. A long queue fills its blocks, so each
packet is its share of one.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from harqtail._link import Bernoulli, Link, Poisson
from harqtail._link.attempts import attempt_counts
from harqtail._link.capacity import Capacity

_TILTS = np.geomspace(1e-6, 40, 120)


@dataclass(frozen=True)
class Drift:
    """The walk's figures, per step of the timetable.

    Attributes
    ----------
    decay
        The log of the ratio between the chances of two successive long queues: negative in
        overload, and infinite if the queue is bounded.
    diffusion
        Half the variance of the queue's change, in packets squared.
    memory
        The steps over which the queue forgets its length.
    """

    decay: float
    diffusion: float
    memory: float


def drift(link: Link, chain: NDArray[np.float64], carried: Capacity) -> Drift:
    """The walk of a link with this retry chain and capacity."""
    table, arrivals = link.timetable, link.arrivals
    ticks = table.period / len(table)
    law = attempt_counts(chain, 1e-40)
    counts = law.nonzero()[0]
    blocks = carried.rate / link.block_packets
    if table.opens != table.retries and math.isclose(blocks, table.rate(table.opens)):
        law, counts = np.array([0.0, 1.0]), np.array([1])  # each block takes one grant
    mean = float(law[counts] @ counts)
    variance = blocks * link.block_packets**2 * float(law[counts] @ (counts - mean) ** 2) / mean**2
    tilts = _TILTS if carried.load < 1 else -_TILTS
    exponents = np.log(law[counts])[:, None] + counts[:, None] * tilts
    peak = exponents.max(axis=0)
    growth = (peak + np.log(np.exp(exponents - peak).sum(axis=0))) / link.block_packets
    capped = np.minimum(np.maximum(growth, -30), 200)
    if isinstance(arrivals, Bernoulli) and arrivals.probability < 1:
        cumulant = np.log1p(arrivals.probability * np.expm1(capped)) / table.slot
        variance += arrivals.rate * (1 - arrivals.probability)
    elif isinstance(arrivals, Poisson):
        cumulant = arrivals.rate * np.expm1(capped)
        variance += arrivals.rate
    else:
        cumulant = arrivals.rate * growth
    if variance == 0:
        return Drift(math.inf, 0.0, 1.0)
    slope = (cumulant - blocks * mean * tilts) / np.abs(tilts)
    rising = (slope > 0).nonzero()[0]
    if len(rising):
        pair = slice(max(rising[0] - 1, 0), rising[0] + 1)
        decay = float(np.interp(0, slope[pair], growth[pair]))
    else:
        decay = math.copysign(math.inf, tilts[0])
    forgetting = max(-float((slope * np.abs(tilts)).min()) * ticks, 1e-18)
    return Drift(decay, variance * ticks / 2, 1 / forgetting)
