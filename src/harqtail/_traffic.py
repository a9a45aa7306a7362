"""Arrival processes. A packet's delay is counted from its own arrival time."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Bernoulli:
    """One packet at the very start of each slot of ``slot`` ticks, with ``probability``."""

    probability: float
    slot: int = 1

    @property
    def rate(self) -> float:
        """Packets per tick."""
        return self.probability / self.slot


@dataclass(frozen=True)
class Poisson:
    """A Poisson process in continuous time, with ``rate`` packets per tick."""

    rate: float


@dataclass(frozen=True)
class Periodic:
    """Packet i arrives at tick ``offset + i * period``, moved by up to ``jitter`` either way.

    An ``offset`` of None is uniform on [0, period): the answer averages over all phases. The
    jitter is uniform, independent from packet to packet, and at most one period.
    """

    period: Fraction
    offset: Fraction | None = None
    jitter: float = 0.0

    @property
    def rate(self) -> float:
        """Packets per tick."""
        return float(1 / self.period)


@dataclass(frozen=True, eq=False)
class Trace:
    """Recorded arrival ticks, sorted and in [0, length), replayed every ``length`` ticks.

    ``length`` is a whole number of timetable periods, so each replay has the same phase. All ticks
    are moved by ``offset``; if that is None, the answer averages over all phases. ``sizes`` are
    the packets' bytes, if they were recorded.
    """

    ticks: NDArray[np.float64]
    length: int
    offset: Fraction | None = Fraction(0)
    sizes: NDArray[np.float64] | None = None

    @property
    def rate(self) -> float:
        """Packets per tick."""
        return len(self.ticks) / self.length


Arrivals = Bernoulli | Poisson | Periodic | Trace


def common_divisor(*values: Fraction | int) -> Fraction:
    """The largest number of which all values are whole multiples.

    >>> common_divisor(Fraction(700, 3), 14)
    Fraction(14, 3)
    """
    scale = math.lcm(*(value.denominator for value in values))
    return Fraction(math.gcd(*(int(value * scale) for value in values)), scale)
