"""The delay distribution that every engine returns."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

SLACK = 1e-7
"""Ticks by which two times may differ through rounding, and still be the same."""

_TIE = 1 + 1e-12


def meets(share: float, target: float) -> bool:
    """Whether a probability is at most a target, rounding aside."""
    return share <= target * _TIE


@dataclass(frozen=True, eq=False)
class Part:
    """Shares ``masses`` of all packets, delivered ``delays`` ticks (rising) after they arrive.

    With a ``spread``, each packet also waited a random time of up to that many ticks for the
    first step after its arrival. It arrived at a uniform place in that span, unless it was one of
    several Poisson arrivals there: then it came after ``ahead`` others, and either before exactly
    ``behind`` others or, if ``crowd`` is set, in a span that holds that many on average.
    """

    delays: NDArray[np.float64]
    masses: NDArray[np.float64]
    spread: float = 0.0
    crowd: float = 0.0
    ahead: int = 0
    behind: int = 0

    def late(self, deadlines: NDArray[np.float64]) -> NDArray[np.float64]:
        """The share of packets in this part with a delay above each deadline."""
        first = self.delays.searchsorted(deadlines + SLACK, side="right")
        late: NDArray[np.float64] = self._from[first]
        index = first - 1
        while self.spread and len(self.delays):
            room = 1 - (deadlines - self.delays[np.maximum(index, 0)]) / self.spread
            partly = (index >= 0) & (room * self.spread > SLACK)
            if not partly.any():
                break
            late[partly] += self.masses[index[partly]] * self._early(np.minimum(room[partly], 1))
            index = index - 1
        return late

    @cached_property
    def _from(self) -> NDArray[np.float64]:
        """The masses from each delay on, summed from the far end; and then 0."""
        return np.concatenate([self.masses[::-1].cumsum()[::-1], [0.0]])

    def _early(self, share: NDArray[np.float64]) -> NDArray[np.float64]:
        """The chance that a packet arrived within this first share of the spread."""
        if not (self.crowd or self.ahead or self.behind):
            return share
        from scipy.special import betainc, gammainc

        order = self.ahead + 1
        if not self.crowd:
            return np.asarray(betainc(order, self.behind + 1, share))
        return np.asarray(gammainc(order, self.crowd * share) / gammainc(order, self.crowd))

    def mean_wait(self) -> float:
        """The mean of the random wait for the first step."""
        order = self.ahead + 1
        if not self.crowd:
            return self.spread * (self.behind + 1) / (order + self.behind + 1)
        from scipy.special import gammainc

        elapsed = order * gammainc(order + 1, self.crowd) / gammainc(order, self.crowd)
        return self.spread * (1 - float(elapsed) / self.crowd)


@dataclass(frozen=True, eq=False)
class Tail:
    """The chance of missing any deadline. It only ever adds probabilities, so it stays accurate.

    Attributes
    ----------
    parts
        The packets that are delivered.
    loss
        The share that is never delivered.
    beyond
        The share that is delivered later than ``parts`` reach. It counts as late at every
        deadline, so far out the curve is an upper bound.
    """

    parts: tuple[Part, ...]
    loss: float
    beyond: float = 0.0

    def late(self, deadlines: NDArray[np.float64]) -> NDArray[np.float64]:
        """The share of packets that is delivered, but after each deadline (in ticks)."""
        late = np.full(len(deadlines), self.beyond)
        for part in self.parts:
            late += part.late(deadlines)
        return late

    def violations(self, deadlines: NDArray[np.float64]) -> NDArray[np.float64]:
        """The share of packets that is late or lost at each deadline (in ticks)."""
        shares = np.minimum(self.loss + self.late(deadlines), 1.0)
        return np.where(deadlines + SLACK < self.shortest, 1.0, shares)

    def violation(self, deadline: float) -> float:
        """The share of packets that is late or lost at one deadline (in ticks)."""
        return float(self.violations(np.array([float(deadline)]))[0])

    @property
    def shortest(self) -> float:
        """The least delay of any packet; infinite if none is delivered."""
        return min((float(p.delays[0]) for p in self.parts if len(p.delays)), default=math.inf)

    @property
    def continuous(self) -> bool:
        """Whether the curve slopes between its knots; otherwise it is a staircase."""
        return any(part.spread for part in self.parts)

    def knots(self) -> NDArray[np.float64]:
        """The delays at which the curve steps or bends, in rising order."""
        edges = [part.delays + wait for part in self.parts for wait in {0.0, part.spread}]
        if len(edges) == 1:
            return edges[0]
        return np.unique(np.round(np.concatenate([np.empty(0), *edges]), 8))

    def deadline_for(self, share: float) -> float:
        """The least deadline whose violation is at most ``share``; infinite if there is none."""
        return float(self.deadlines_for(np.array([share]))[0])

    def deadlines_for(self, shares: NDArray[np.float64]) -> NDArray[np.float64]:
        """The same for many shares at once."""
        knots, lowest = self._descent
        first = (-lowest).searchsorted(-shares * _TIE)
        deadlines = np.append(knots, math.inf)[first]
        sloping = (first > 0) & (first < len(knots)) & self.continuous
        if sloping.any():
            curved = any(part.crowd or part.ahead or part.behind for part in self.parts)
            solve = self._bisected if curved else self._interpolated
            deadlines[sloping] = solve(first[sloping], shares[sloping])
        return deadlines

    @cached_property
    def _descent(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The knots, and the lowest violation up to each."""
        knots = self.knots()
        return knots, np.minimum.accumulate(self.violations(knots))

    def _interpolated(
        self, ends: NDArray[np.intp], shares: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """Where the straight piece before each of the knots ``ends`` comes down to its share."""
        knots, (pieces, own) = self._descent[0], np.unique(ends, return_inverse=True)
        low, high = knots[pieces - 1], knots[pieces]
        # The curve may step at a knot, so the line is taken through two points between them.
        early, late = low + (high - low) / 4, high - (high - low) / 4
        above = self.violations(early)
        fall = (above - self.violations(late))[own]
        along = np.divide(above[own] - shares, fall, out=np.full(len(own), 2.0), where=fall > 0)
        return np.asarray(np.clip(early[own] + along * (late - early)[own], low[own], high[own]))

    def _bisected(self, ends: NDArray[np.intp], shares: NDArray[np.float64]) -> NDArray[np.float64]:
        low, high = self._descent[0][ends - 1], self._descent[0][ends]
        for _ in range(40):
            middle = (low + high) / 2
            met = self.violations(middle) <= shares
            low, high = np.where(met, low, middle), np.where(met, middle, high)
        return high
