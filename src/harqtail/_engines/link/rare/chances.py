"""A link's random gaps and retransmissions, and their exponential tilts."""

import math
from typing import NamedTuple

import numpy as np

from harqtail._engines.link.model import stage_rates
from harqtail._engines.sampling.fields import Array
from harqtail._link import Bernoulli, Link, Poisson

_MOST_AGAIN, _MOST_HAZARD = 0.97, 3.0
"""A tilt makes nothing certain: limits on a further attempt, and on an arrival in each slot."""


class Tilt(NamedTuple):
    """1 / ``traffic.gap``, infinite if gaps are not random; by stage, a retry's chance."""

    hazard: float
    again: Array


class Chances:
    """The ``truth``, and ways to bend it. Only the ``free`` stages are ever tilted.

    About ``blocks`` are sent for each packet.
    """

    def __init__(self, link: Link, blocks: float) -> None:
        errors, arrivals, rates = link.errors, link.arrivals, stage_rates(link)
        self._link, self._count, self._blocks = link, len(rates), blocks
        self._attempts = min(link.max_attempts or 64, 64)
        rates = np.concatenate([rates, 0 * rates])
        self._retry = rates * (1 - errors.nack_to_ack)
        again = self._retry + (1 - rates) * errors.ack_to_nack
        if link.max_attempts == self._count:
            again[[self._count - 1, -1]] = 0
        self.free = (again > 0) & (again < 1) & (errors.fading is None)
        self.slot = arrivals.slot if isinstance(arrivals, Bernoulli) else 0
        hazard = arrivals.rate if isinstance(arrivals, Poisson) else math.inf
        if isinstance(arrivals, Bernoulli) and arrivals.probability < 1:
            hazard = -math.log1p(-arrivals.probability)
        self.truth = Tilt(hazard, again)

    def attempts(self, thetas: Array) -> tuple[Array, Array]:
        """log E exp(θ · attempts), and the tilted chance of a further attempt, by θ and stage."""
        again = np.zeros((2 * self._count, len(thetas)))
        later = np.zeros((2, len(thetas)))  # log E exp(θ · further attempts): undecoded, decoded
        with np.errstate(divide="ignore"):
            for attempt in range(self._attempts - 2, -1, -1):
                stages = min(attempt, self._count - 1) + np.array([0, self._count])
                chance = np.minimum(self.truth.again[stages, None], 1)
                retry = np.minimum(self._retry[stages, None], chance)
                more = np.logaddexp(np.log(retry) + later[0], np.log(chance - retry) + later[1])
                later = np.logaddexp(np.log1p(-chance), thetas + more)
                again[stages] = np.exp(thetas + more - later)
        return thetas + later[0], again.T

    def gaps(self, decay: Array) -> tuple[Array, Array]:
        """log E exp(-decay · gap), and the tilted hazard, by decay."""
        truth = self.truth.hazard
        if math.isinf(truth):
            return -decay / self._link.arrivals.rate, np.full(len(decay), math.inf)
        hazard = truth + decay * (self.slot or 1)
        return self._shortest(truth) - self._shortest(hazard) - decay * self.slot, hazard

    def _shortest(self, hazard: Array | float) -> Array:
        """The log density of the shortest gap."""
        return np.asarray(np.log(-np.expm1(-hazard)) if self.slot else np.log(hazard))

    def tilt(self, hazard: float, again: Array) -> Tilt:
        """The nearest tilt that is allowed."""
        truth = self.truth
        again = np.maximum(np.minimum(again, _MOST_AGAIN), truth.again)
        hazard = max(min(hazard, _MOST_HAZARD) if self.slot else hazard, truth.hazard)
        return Tilt(hazard, np.where(self.free, again, truth.again))

    def again_logs(self, tilt: Tilt) -> Array:
        """By free stage, the log ratios of no further attempt, and of one."""
        truth, chance = self.truth.again[self.free], tilt.again[self.free]
        return np.stack([np.log1p(-chance) - np.log1p(-truth), np.log(chance / truth)], axis=1)

    def gap_logs(self, tilt: Tilt) -> tuple[float, float]:
        """A gap's log ratio, as a constant and a slope."""
        if math.isinf(tilt.hazard):
            return 0.0, 0.0
        constant = self._shortest(tilt.hazard) - self._shortest(self.truth.hazard)
        return float(constant), self.truth.hazard - tilt.hazard

    def effect(self, tilt: Tilt) -> tuple[float, float]:
        """Attempts per true gap under a tilt, and the tilt's relative entropy per packet."""
        logs, chance, each = self.again_logs(tilt), tilt.again[self.free], 0 * tilt.again
        each[self.free] = (1 - chance) * logs[:, 0] + chance * logs[:, 1]
        stages = np.minimum(np.arange(self._attempts), self._count - 1)
        visits = np.cumprod(np.append(1, tilt.again[stages]))[:-1]
        surprise = self._blocks * float(visits @ each[stages])
        constant, slope = self.gap_logs(tilt)
        surprise += constant + slope / (math.expm1(tilt.hazard) if self.slot else tilt.hazard)
        return math.exp(constant) * float(visits.sum()), surprise
