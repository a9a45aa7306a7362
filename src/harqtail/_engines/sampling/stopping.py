"""When a simulation has seen enough, and how fast it grows until then."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from harqtail._engines.outcome import Estimate
from harqtail._engines.sampling.intervals import ENOUGH, SMALLEST, Pool

Stopped = Literal["precision", "packets", "time limit", "interrupted"]

DEFAULT_PRECISION = 0.05

JOBS = 32
"""The fewest jobs in a round: enough for a variance, and for many cores."""


@dataclass(frozen=True)
class Goal:
    """A relative half-width to reach, or a threshold to be so ``clearly`` on one side of."""

    precision: float
    threshold: float | None = None
    clearly: float = 0.999

    def shortfall(self, pool: Pool) -> float:
        """How many times as many packets it should take; at most 1 if the goal is met."""
        value, low, high = pool.estimate()
        if high <= SMALLEST:
            return 1.0
        if self.threshold is not None and (pool.violations >= ENOUGH or low == 0):
            clear = pool.estimate(self.clearly)
            if not clear.low <= self.threshold <= clear.high:
                return 1.0
        if low == 0:
            return math.inf
        width = max(high - value, value - low) / value
        return max((width / self.precision) ** 2, ENOUGH / pool.violations)


def next_round(shortfall: float, shares: tuple[float, float]) -> tuple[float, tuple[float, float]]:
    """By what share of all so far to go on, and the part of the progress ``shares`` that is."""
    step = min(max(1.1 * shortfall, 1.3), 4.0)
    first, last = (shares[0] + (shares[1] - shares[0]) * min(x / shortfall, 1) for x in (1, step))
    return step - 1, (first, last)


def doubts(pool: Pool, dvp: Estimate, stopped: Stopped) -> Iterator[str]:
    """Warnings about an estimate that fell short."""
    if (dvp.low, dvp.high) == (0, 1):
        yield "The simulation saw too few packets for any upper limit below 1."
    elif dvp.low == 0 and dvp.value == dvp.high:
        yield "The simulation saw too few violations to count, so its figure is an upper limit."
    elif pool.violations < ENOUGH:
        yield "The estimate rests on a few violations only. Simulate for longer."
    if stopped == "time limit":
        yield "The time limit passed before the simulation reached its precision."
