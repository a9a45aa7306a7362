"""Strata, added up by their chances."""

import math
from collections.abc import Sequence

import numpy as np

from harqtail._engines.outcome import Estimate
from harqtail._engines.sampling.fields import Array
from harqtail._engines.sampling.intervals import SMALLEST, Pool


class Blend(Pool):
    """What some pools hold at present, as if one had sampled them all. Weights add up to 1.

    A pool that has no answer yet counts with its whole weight towards the upper end. The others'
    distances to their own ends are independent, so they add as squares (Zou and Donner's MOVER).
    """

    def __init__(self, parts: Sequence[tuple[float, Pool]]) -> None:
        first = parts[0][1]
        super().__init__(first.first_late, first.clump, len(first.lost))
        self.parts = parts
        self._known = [(weight, pool) for weight, pool in parts if weight and pool.jobs > 1]
        self._unknown = sum(weight for weight, pool in parts if pool.jobs < 2)
        self.jobs = sum(pool.jobs for _, pool in self._known)
        self.packets = sum(pool.packets for _, pool in self._known)
        for weight, pool in self._known:
            scale = weight * self.packets / pool.packets
            self.counts += scale * pool.counts
            self.lost += scale * pool.lost
            self.unfinished += scale * pool.unfinished
            self._tails += weight * self.packets * pool.tails

    @property
    def events(self) -> Array:
        tails, variance = self.tails, np.zeros_like(self._tails)
        for weight, pool in self._known:
            variance += (weight * pool.tails) ** 2 / np.maximum(pool.events, 1e-300)
        return np.asarray(tails**2 / np.maximum(variance, 1e-300))

    def estimate(self, confidence: float = 0.95) -> Estimate:
        if not self._known:
            return Estimate(1.0, 0.0, 1.0)
        share, below, above = 0.0, 0.0, 0.0
        for weight, pool in self._known:
            seen, (_, low, high) = _seen(pool), pool.estimate(confidence)
            share += weight * seen
            below, above = (
                math.hypot(below, weight * (seen - low)),
                math.hypot(above, weight * (high - seen)),
            )
        share = min(share, 1.0)
        high = min(max(share + above + self._unknown, SMALLEST), 1.0)
        if share < SMALLEST:
            return Estimate(high, 0.0, high)
        return Estimate(share, max(share - below, 0.0), high)


def doubt(weight: float, pool: Pool) -> float:
    """How far a stratum's upper end lies above what it has seen, as a share of all packets."""
    return weight * (pool.estimate().high - _seen(pool) if pool.jobs > 1 else 1.0)


def blended(parts: Sequence[tuple[float, Pool]]) -> Pool:
    """A lone pool as it is, and else their ``Blend``."""
    return parts[0][1] if len(parts) == 1 else Blend(parts)


def _seen(pool: Pool) -> float:
    return min(float(pool.tails[pool.first_late]), 1.0)
