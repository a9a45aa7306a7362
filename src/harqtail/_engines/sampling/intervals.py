"""Adding up independent jobs, and the confidence intervals that their scatter gives.

Packets within a job are correlated, so the variance comes only from differences between jobs. It
is turned into an *effective* number of independent events, shrunk by Student's t for being an
estimate, and given the Clopper-Pearson interval of that count (Korn and Graubard's method). That
interval is the usual one when events are many, and reaches further up when a few make the mean.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, gammaincinv, ndtri, stdtrit

from harqtail._engines.outcome import Estimate
from harqtail._engines.sampling.fields import Array
from harqtail._engines.sampling.histogram import COUNT

SMALLEST = 1e-30
"""Probabilities below this are reported as this upper limit."""

ENOUGH = 16.0
"""Effective events below which the variance itself is not to be trusted."""

_PLENTY = 64.0
"""Effective events below which a plain run may have been spared its largest clusters by luck."""


@dataclass(frozen=True)
class Batch:
    """What a job found. Sums are over its ``packets``, and weighted in a rare-event run.

    Attributes
    ----------
    counts
        Delivered packets by bin, up to the last bin that has any.
    lost
        Packets lost by each cause, in the order of ``Losses``.
    unfinished
        Packets that were not followed to the end, and count as late at every deadline.
    extras
        Sums that only one kind of job has.
    """

    packets: int
    work: int
    counts: Array
    lost: Array
    unfinished: float
    extras: Array


def trimmed(counts: Array) -> Array:
    """A histogram without its empty end."""
    return counts[: np.flatnonzero(counts).max(initial=-1) + 1].astype(np.float64)


class Pool:
    """Sums over jobs. Entry b of a *tail* is what is lost, or delivered in bin b or later.

    Parameters
    ----------
    first_late
        The first bin that misses the deadline.
    clump
        For a plain run, how many violations in a row to expect if the run shows none. None for
        weighted samples, of which ``plain_share`` at least are not bent.

    Attributes
    ----------
    least_clump
        How many packets share their luck, however independent the delays that were seen.
    """

    def __init__(self, first_late: int, clump: float | None, causes: int = 3) -> None:
        self.first_late, self.clump, self.least_clump = first_late, clump, 1.0
        self.jobs = self.packets = self.work = 0
        self.plain_share = 1.0
        self.counts, self.lost, self.unfinished = np.zeros(COUNT), np.zeros(causes), 0.0
        self._tails, self._squares, self._products = np.zeros((3, COUNT + 1))
        self._size_squares = 0.0

    def add(self, batch: Batch) -> None:
        """Take in one job's result."""
        tail = np.full(COUNT + 1, batch.lost.sum() + batch.unfinished)
        tail[: len(batch.counts)] += np.cumsum(batch.counts[::-1])[::-1]
        self.jobs += batch.packets > 0
        self.packets += batch.packets
        self.work += batch.work
        self.counts[: len(batch.counts)] += batch.counts
        self.lost += batch.lost
        self.unfinished += batch.unfinished
        self._tails += tail
        self._squares += tail * tail
        self._products += tail * batch.packets
        self._size_squares += float(batch.packets) ** 2

    @property
    def tails(self) -> Array:
        """Each tail, as a share of the packets."""
        return self._tails / max(self.packets, 1)

    @property
    def events(self) -> Array:
        """For each tail, its squared mean over its variance: as good as so many lone events."""
        if self.jobs < 2:
            return np.minimum(self._tails, 1.0)
        tails = self.tails
        scatter = self._squares - 2 * tails * self._products + tails**2 * self._size_squares
        variance = np.maximum(scatter * self.jobs / (self.jobs - 1), 1e-300)
        return np.asarray(np.minimum(self._tails**2, variance * 1e14) / variance)

    @property
    def violations(self) -> float:
        """The effective number of violations."""
        return float(self.events[self.first_late])

    def estimate(self, confidence: float = 0.95) -> Estimate:
        """The share of packets that miss the deadline; an upper limit if none did."""
        share, outside = min(float(self.tails[self.first_late]), 1.0), (1 - confidence) / 2
        if self.jobs < 2:
            return Estimate(share or 1.0, 0.0, 1.0)
        freedom = max(self.packets**2 / self._size_squares - 1, 1.0)
        shrink = float(ndtri(outside) / stdtrit(freedom, outside)) ** 2
        if self.clump is None and share > 0:
            # However alike the samples were, one more could have been a few times as large.
            events = min(self.violations, self.packets**2 / 4) * shrink
            low, high = gammaincinv([events, events + 1], [outside, 1 - outside]) * share / events
            if self.violations < ENOUGH / 2:  # the weights may be far off: trust the unbent samples
                high = max(high, -math.log(outside) / (self.packets * self.plain_share))
        else:
            trials = self._trials(share) * shrink
            events, rest = share * trials, (1 - share) * trials
            low = betaincinv(events, rest + 1, outside) if events else 0.0
            high = betaincinv(events + 1, rest, 1 - outside) if rest else 1.0
        high = min(max(float(high), SMALLEST), 1.0)
        return Estimate(share, float(low), high) if share >= SMALLEST else Estimate(high, 0.0, high)

    def _trials(self, share: float) -> float:
        """How many independent packets would have told as much."""
        if self.clump is None:
            return self.packets * self.plain_share
        trials = self.violations * (1 - share) / share if 0 < share < 1 else math.inf
        if self.violations < _PLENTY:
            # Too few to show how they cluster, so assume that they do as the nearest well-seen
            # delays do.
            tails, events = self.tails[: self.first_late], self.events[: self.first_late]
            seen = np.flatnonzero((events >= _PLENTY) & (tails < 0.5))
            nearest = events[seen[-1]] / tails[seen[-1]] if len(seen) else self.packets / self.clump
            trials = min(trials, max(min(nearest, self.packets / self.least_clump), self.jobs))
        return float(min(trials, self.packets))
