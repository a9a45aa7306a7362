"""An experiment is a series of rounds of independent jobs; the plain one counts packets.

A round's size depends only on the results of earlier rounds, never on the clock or the number of
cores, so a seed fixes the answer.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from harqtail._engines.link.lanes import has_lanes
from harqtail._engines.link.model import Model
from harqtail._engines.link.pace import LONGEST_WARM_UP, Pace
from harqtail._engines.link.plain import EXTRAS, LANES_GAIN, run_in_lanes, run_plain
from harqtail._engines.link.replication import Job
from harqtail._engines.sampling.histogram import Bins
from harqtail._engines.sampling.intervals import Batch, Pool
from harqtail._engines.sampling.runner import OutOfTimeError, Runner
from harqtail._engines.sampling.stopping import JOBS, next_round
from harqtail._link import Link, Trace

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

        for batch in runner.round(self.function, jobs(), count, shares):
            self._take(batch)

    def grow(self, factor: float, shares: tuple[float, float]) -> None:
        """Do a round that takes the packets towards ``factor`` times as many, in bounded steps."""
        if self.setting.runner.out_of_time:
            raise OutOfTimeError
        more, reached = next_round(factor, shares)
        self.run(max(math.ceil(self.pool.packets * more), JOBS), shares=reached)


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
