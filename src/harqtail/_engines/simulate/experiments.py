"""The two kinds of experiment, each a series of rounds of independent jobs.

A round's size depends only on the results of earlier rounds, never on the clock or the number of
cores, so a seed fixes the answer.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from harqtail._engines.simulate import fades, tilts
from harqtail._engines.simulate.bins import Bins
from harqtail._engines.simulate.compiled import Array
from harqtail._engines.simulate.lanes import has_lanes
from harqtail._engines.simulate.mixture import GOALS
from harqtail._engines.simulate.model import Model
from harqtail._engines.simulate.pace import LONGEST_WARM_UP, Pace
from harqtail._engines.simulate.plain import EXTRAS, LANES_GAIN, run_in_lanes, run_plain
from harqtail._engines.simulate.pool import Pool
from harqtail._engines.simulate.replication import Batch, Job
from harqtail._engines.simulate.runner import OutOfTimeError, Runner
from harqtail._engines.simulate.tagged import TaggedJob, run_tagged
from harqtail._link import Link, Trace

JOBS = 32
"""The fewest jobs in a round: enough for a variance, and for many cores."""

TRACE_VISITS = 6
"""How often each packet of a trace should be tagged, on average, lest a lone burst is missed."""

_SPREAD = 0.25
"""The share of samples that ignores what the pilot found."""

_LONG_JOB = 4_000_000
"""Events in a job that is long enough to hide its overhead, and short enough to wait for."""


@dataclass(frozen=True)
class Setting:
    """What all experiments on one link and deadline share."""

    link: Link
    bins: Bins
    model: Model
    pace: Pace
    seed: int
    runner: Runner


class Experiment(ABC):
    """Rounds of jobs, and the ``pool`` of their results. A packet costs about ``events``."""

    events: float
    function: Callable[[Any], Batch]

    def __init__(self, setting: Setting, stream: int, clump: float | None) -> None:
        self.setting, self._stream, self._sent = setting, stream, 0
        self.pool = Pool(setting.bins.first_late, clump)

    @abstractmethod
    def _wrap(self, job: Job) -> Any:
        """What ``function`` takes."""

    @abstractmethod
    def _take(self, batch: Batch) -> None:
        """Add up one job's result."""

    def _job(self, size: int, pace: Pace) -> Any:
        setting, self._sent = self.setting, self._sent + 1
        link, key = setting.link, (self._stream, self._sent, setting.seed % 2**128)
        return self._wrap(
            Job(setting.model, link.errors.fading, pace, link.arrivals.rate, size, key)
        )

    def run(
        self, packets: int, least: int = JOBS, shares: tuple[float, float] | None = None
    ) -> None:
        """Do one round of this many packets. It takes progress through the given ``shares``."""
        runner, pace = self.setting.runner, self.setting.pace
        runner.prepare(self.function, self._job(0, replace(pace, warm_up=0, backlog=0)))
        longest = max(_LONG_JOB, min(4 * pace.warm_up * pace.cost, LONGEST_WARM_UP)) / self.events
        count = min(max(least, 8 * math.ceil(packets / longest / 8)), packets)

        def jobs() -> Iterator[Any]:
            for index in range(count):
                yield self._job((packets + index) // count, pace)

        for index, batch in enumerate(runner.results(self.function, jobs())):
            self._take(batch)
            if shares:
                runner.done = shares[0] + (shares[1] - shares[0]) * (index + 1) / count

    def grow(self, factor: float, shares: tuple[float, float]) -> None:
        """Do a round that takes the packets towards ``factor`` times as many, in bounded steps."""
        if self.setting.runner.out_of_time:
            raise OutOfTimeError
        step = min(max(1.1 * factor, 1.3), 4.0)
        reached = [shares[0] + (shares[1] - shares[0]) * min(x / factor, 1) for x in (1, step)]
        more = max(math.ceil(self.pool.packets * (step - 1)), JOBS)
        self.run(more, shares=(reached[0], reached[1]))


class Plain(Experiment):
    """Counting packets. ``extras`` adds up ``plain.EXTRAS``."""

    def __init__(self, setting: Setting) -> None:
        link, pace = setting.link, setting.pace
        fade = 0.2 * link.arrivals.rate / link.errors.fading.doppler if link.errors.fading else 0
        super().__init__(setting, 0, 1 + fade)
        self.function, self.events = run_plain, pace.cost
        if has_lanes(link):
            self.function, self.events = run_in_lanes, pace.cost / LANES_GAIN
        self.extras, self._growth_squares = dict.fromkeys(EXTRAS, 0.0), 0.0

    def begin(self) -> None:
        """The first round: a glance, which is all that a common violation needs."""
        arrivals, pace = self.setting.link.arrivals, self.setting.pace
        size = max(60_000 / self.events, pace.warm_up, 1)
        if isinstance(arrivals, Trace):  # whole replays, so that no job misses a burst
            replay = len(arrivals.ticks)
            size = min(math.ceil(size / replay) * replay, max(size, _LONG_JOB / pace.cost))
        self.run(JOBS * math.ceil(size))

    @property
    def drifts(self) -> bool:
        """Whether the queue was still growing after the warm-up, beyond all chance."""
        growth, jobs = self.extras["growth"], self.pool.jobs
        scatter = max(self._growth_squares - growth**2 / max(jobs, 1), 0.0)
        return jobs >= 8 and growth > 4 * jobs + 5 * math.sqrt(scatter)

    def _wrap(self, job: Job) -> Job:
        return job

    def _take(self, batch: Batch) -> None:
        self.pool.add(batch)
        for name, value in zip(EXTRAS, batch.extras.tolist(), strict=True):
            self.extras[name] += value
        self._growth_squares += float(batch.extras[EXTRAS.index("growth")]) ** 2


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
