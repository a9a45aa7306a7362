"""One stratum of a cell's life: its plain jobs, and the sums of what they find."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from harqtail._engines.cell.gnb.counters import Counters
from harqtail._engines.cell.measure.job import MOST_PACKETS, Findings, Job, numbers, run_job
from harqtail._engines.cell.measure.pilot import LONGEST_TICKS, stall_of
from harqtail._engines.cell.measure.seldom import Rung
from harqtail._engines.cell.measure.tally import BLAMES
from harqtail._engines.cell.measure.trials import Trials
from harqtail._engines.cell.measure.weak import Band
from harqtail._engines.outcome import Breakdown, Losses, Rounds
from harqtail._engines.sampling.fields import table
from harqtail._engines.sampling.intervals import Batch, Pool
from harqtail._engines.sampling.stopping import JOBS
from harqtail._engines.sampling.views import viewed
from harqtail._errors import ScenarioError

_GLANCE, LONG_JOB = 10_000, 600_000
"""The events in a job of the first round, and in one that is still short enough to wait for."""

_FADE = 0.1
"""Doppler periods for which a deep fade can last."""


class Episodes(NamedTuple):
    """How a stratum is run.

    Attributes
    ----------
    window
        If there are ``restarts``, how long an episode counts. Else a job is one long episode.
    burst
        For how many ticks a rare event is felt that has no stratum, and so is left to luck.
    is_ordinary
        Whether a rare-event run's short episodes can stand for it.
    """

    job: Job
    window: float
    restarts: bool
    burst: float
    is_ordinary: bool


@dataclass(frozen=True)
class Weights:
    """A stratum's share of the time, and by flow of the packets; and which stratum it is."""

    time: float
    packets: list[float]
    band: Band
    rung: Rung

    @property
    def cause(self) -> str | None:
        """What sets it apart, unless it is the commonest."""
        return (
            "rare_traffic" if self.rung.events else "weak_devices" if self.band.high < 1 else None
        )


class Stratum:
    """``pools``, ``delays``, ``rounds`` and ``blamed`` are by gauge, and ``runs`` by flow."""

    def __init__(self, trials: Trials, weights: Weights, size_up: Callable[[], Episodes]) -> None:
        self._trials, self.weights, self._size_up = trials, weights, size_up
        count = len(trials.gauges.bins)
        self.pools = [
            Pool(bins.first_late, 1.0, len(Losses._fields)) for bins in trials.gauges.bins
        ]
        self.runs = {n: Pool(0, 1.0) for n, flow in enumerate(trials.cell.flows) if flow.run_length}
        self.delays = np.zeros((count, len(Breakdown._fields)))
        self.rounds = np.zeros((count, len(Rounds._fields)))
        self.blamed = np.zeros((count, len(BLAMES)))
        self.counters, self.ticks, self.work = table(Counters, len(trials.model.legs)), 0, 0.0

    @cached_property
    def episodes(self) -> Episodes:
        """Most strata are never run, so each is sized up only when it is needed."""
        found, trials = self._size_up(), self._trials
        lasting = found.window if found.restarts else math.inf
        for number, flow in enumerate(trials.cell.flows):
            legs = filter(None, (*flow.legs, flow.back))
            fade = max(_FADE / leg.radio.doppler if leg.radio.doppler else 0.0 for leg in legs)
            stall = stall_of(flow, trials.pace)
            gauges = {trials.gauges.whole[number], *trials.gauges.legs[number]}
            rate, everyone = flow.arrivals.rate, flow.devices * flow.arrivals.rate
            for pool in [*(self.pools[g] for g in gauges), *filter(None, [self.runs.get(number)])]:
                longest = max(found.window * found.restarts, 2 * fade, stall, found.burst)
                pool.clump = 1 + everyone * longest
                pool.least_clump = max(
                    rate * min(max(fade, stall), lasting), everyone * min(found.burst, lasting), 1.0
                )
        return found

    @property
    def _jobs(self) -> int:
        return JOBS if self.weights.cause is None else JOBS // 2

    def glance(self) -> None:
        """A first, short round."""
        window = self.episodes.window * (2 if self.weights.cause else 1)
        self.round(self._jobs * max(_GLANCE / self._trials.pace.events, window), None)

    def round(self, ticks: float, shares: tuple[float, float] | None) -> None:
        """Count the packets of so many ticks."""
        job, window, restarts, *_ = self.episodes
        events = self._trials.pace.events
        if self.weights.rung.events:  # all devices start anew in each episode, and all may send
            events += int(job.model.legs["devices"].sum()) / window
        longest = max(LONG_JOB / events, window if restarts else 2 * job.warm_up)
        count = max(self._jobs, 8 * math.ceil(ticks / longest / 8))
        episodes = max(round(ticks / count / window), 1) if restarts else 1
        episodes = max(episodes, math.ceil(ticks / count / LONGEST_TICKS))
        if not (self.weights.rung.events or (episodes > 8 and restarts and window < LONGEST_TICKS)):
            window = ticks / count / episodes
        for found in self.jobs(job, count, episodes, window, shares):
            self.take(found)

    def jobs(
        self, job: Job, count: int, episodes: int, window: float, shares: tuple[float, float] | None
    ) -> Iterator[Findings]:
        """The findings of so many jobs."""
        trials, ticks = self._trials, min(max(round(window), 1), LONGEST_TICKS)
        jobs = (trials.numbered(job, 0, episodes=episodes, window=ticks) for _ in range(count))
        for found in trials.runner.round(run_job, jobs, count, shares):
            if found.flooded_after is not None:
                raise ScenarioError(
                    f"This cell comes to hold more than {MOST_PACKETS:,} packets at once, which is "
                    "more than the simulation can. Send fewer and larger packets, or set "
                    "queue_limit."
                )
            self.work += episodes * (job.warm_up + ticks) * trials.pace.events
            yield found

    def take(self, found: Findings) -> None:
        """Add a job's findings."""
        gauges, none = found.gauges, np.zeros(0)
        lost = np.array(gauges[list(Losses._fields)].tolist(), np.float64)
        for index, (pool, counts) in enumerate(zip(self.pools, found.counts, strict=True)):
            packets, unfinished = int(gauges["packets"][index]), float(gauges["unfinished"][index])
            pool.add(Batch(packets, packets, counts, lost[index], unfinished, none))
        for flow, pool in self.runs.items():
            gauge = viewed(gauges[self._trials.gauges.whole[flow]])
            packets, runs = int(gauge.packets), float(min(gauge.runs, gauge.packets))
            pool.add(Batch(packets, packets, none, np.zeros(3), runs, none))
        self.delays += np.array(gauges["delay"][list(Breakdown._fields)].tolist())
        self.rounds += np.array(gauges["rounds"][list(Rounds._fields)].tolist())
        self.blamed += gauges["blamed"]
        numbers(self.counters)[:] += numbers(found.counters)
        self.ticks += found.ticks
