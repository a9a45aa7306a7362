"""Rounds of weighted samples, and learning which of them pay."""

import math

import numpy as np

from harqtail._engines.link.experiment import Experiment, Setting
from harqtail._engines.link.rare import fades, tilts
from harqtail._engines.link.rare.mixture import GOALS
from harqtail._engines.link.rare.tagged import TaggedJob, run_tagged
from harqtail._engines.link.replication import Job
from harqtail._engines.sampling.fields import Array
from harqtail._engines.sampling.intervals import Batch, Pool
from harqtail._engines.sampling.stopping import JOBS

TRACE_VISITS = 6
"""How often each packet of a trace should be tagged, on average, lest a lone burst is missed."""

_SPREAD = 0.25
"""The share of samples that ignores what the pilot found."""


class Rare(Experiment):
    """Weighted samples of one tagged packet, or of ``run_length`` in a row.

    After each round the mixture leans towards the choices that have explained the violations so
    far. A fixed share stays spread over all choices, so that none is ever ruled out.
    """

    def __init__(self, setting: Setting, run_length: int) -> None:
        super().__init__(setting, run_length, None)
        link, pace, self._run_length = setting.link, setting.pace, run_length
        self.function = run_tagged
        self._catalogue = tilts.catalogue(link, pace, setting.bins.deadline, run_length)
        self._fades, self._costs = None, [self._catalogue.routes.rows["cost"]]
        self._priors = [_with_truth(self._costs[0] ** -0.6, 0.6 if link.errors.fading else 0.25)]
        if link.errors.fading:
            self._fades = fades.catalogue(link, link.errors.fading)
            before = max(pace.warm_up, self._catalogue.reach) + 40 * run_length
            self._costs[0] = (
                self._costs[0] + pace.cost * before + 500 + 200 * link.errors.fading.antennas
            )
            self._priors.append(_with_truth(fades.priorities(self._fades), 0.05))
            self._costs.append(np.ones_like(self._priors[1]))
        self._scores = np.zeros((len(GOALS), sum(map(len, self._costs))))
        self._learn()

    def tune(self) -> None:
        """Fit the mixture in pilot rounds, whose samples are not kept."""
        for _ in range(3):
            self._scores *= 0.1  # an earlier pilot's estimates are far noisier
            self.run(self._affordable(2000 + 8 * len(self._chances), 15e6), least=8)
            self.pool = Pool(self.pool.first_late, None)

    def begin(self, precision: float) -> None:
        """The first round: enough samples for an unforeseen cause of delay to show itself."""
        samples = round(min(max(75 / precision**2, 8000), 30_000))
        replays = self._affordable(TRACE_VISITS * len(self.setting.model.trace), 150e6)
        self.run(max(self._affordable(samples, 60e6), replays))

    def _affordable(self, samples: int, events: float) -> int:
        return int(max(min(samples, events / self.events), 2 * JOBS))

    def run(
        self, packets: int, least: int = JOBS, shares: tuple[float, float] | None = None
    ) -> None:
        """Do one round, and learn from it."""
        self.pool.plain_share = math.prod(_SPREAD * float(prior[0]) for prior in self._priors)
        super().run(packets, least, shares)
        self._learn()

    def _learn(self) -> None:
        chances = []
        groups = np.split(self._scores, [len(self._costs[0])], axis=1)
        for scores, costs, prior in zip(groups, self._costs, self._priors, strict=False):
            wanted = scores**0.8 / np.sqrt(costs)
            totals = wanted.sum(axis=1)
            cares = np.array([care for _, care in GOALS])[totals > 0]
            lean = prior
            if totals[0] > 0:
                lean = cares @ (wanted[totals > 0] / totals[totals > 0, None]) / cares.sum()
            chances.append(_SPREAD * prior + (1 - _SPREAD) * lean)
        self._chances, self.events = np.concatenate(chances), float(chances[0] @ self._costs[0])

    def _wrap(self, job: Job) -> TaggedJob:
        priors = np.concatenate(self._priors)
        return TaggedJob(
            job, self._catalogue, self._fades, self._chances, priors, self._run_length, self.events
        )

    def _take(self, batch: Batch) -> None:
        self.pool.add(batch)
        self._scores += batch.extras


def _with_truth(weights: Array, share: float) -> Array:
    """Chances in proportion to weights, after a ``share`` for the choice that bends nothing."""
    return np.asarray(
        (1 - share) * weights / weights.sum() + share * (np.arange(len(weights)) == 0)
    )
