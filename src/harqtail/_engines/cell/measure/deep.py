"""One flow's deep tail, from independent runs of ``rare``."""

import math
from dataclasses import replace

import numpy as np

from harqtail._cell import Cell, Flow, GrantLoop, Leg
from harqtail._engines.cell.gnb import buffer
from harqtail._engines.cell.gnb.model import Model
from harqtail._engines.cell.measure.gauges import Gauges
from harqtail._engines.cell.measure.pilot import Pace
from harqtail._engines.cell.measure.rare import RareJob, run_rare
from harqtail._engines.outcome import Losses
from harqtail._engines.sampling.histogram import COUNT
from harqtail._engines.sampling.intervals import ENOUGH, Batch, Pool, trimmed
from harqtail._engines.sampling.runner import Runner
from harqtail._engines.sampling.splitting import CHAINS
from harqtail._traffic import Bernoulli, Periodic, Poisson

FEWEST_RUNS = 16

_USUAL_STAGES = 20
_MOST_EVENTS = 3000
"""In an episode. With more, one run would take longer than anyone waits."""

_SKEWED, _LONGEST_RUN = 1.4, 4e6
"""Above this relative variance, runs of fewer events than that give way to longer ones."""

_SUSPECT = 0.05
_PILOT_MOVES = 96
_LOST = [buffer.OUT_OF_ATTEMPTS, buffer.OVERFLOW, buffer.FEEDBACK_ERROR, buffer.DISCARDED]


def obstacle(cell: Cell, pace: Pace) -> str | None:
    """Why short episodes cannot stand for this cell, if they cannot."""
    if any(leg.radio.doppler for _, leg in cell.legs):
        return "it cannot steer fades that last"
    if any(leg.adaptation.rule == "outer-loop" for _, leg in cell.legs) or pace.settling:
        return "link adaptation has too long a memory"
    return None


class Deep:
    """``work`` counts events. Once it has ``failed``, that says why, and it can do no more."""

    def __init__(
        self, cell: Cell, model: Model, gauges: Gauges, pace: Pace, number: int, seed: int
    ) -> None:
        self._cell, self._pace, self._seed = cell, pace, seed
        flow, gauge = cell.flows[number], gauges.whole[number]
        self.pool = Pool(gauges.bins[gauge].first_late, None, len(Losses._fields))
        self.failed, self.work, self._sent = obstacle(cell, pace), 0.0, 0
        carrier = cell.carriers[flow.legs[-1].direction]
        gap = float(np.diff(carrier.start, append=carrier.start[0] + carrier.period).max())
        reach = min(flow.deadline, 4 * pace.lifetime)
        patience = math.ceil(1.25 * flow.deadline + pace.lifetime + gap)
        tilts = any(map(_can_fail, (leg for leg in (*flow.legs, flow.back) if leg)))
        self._job = RareJob(
            model=model,
            gauges=gauges.records,
            flow=number,
            gauge=gauge,
            patience=patience,
            direction=_busiest(cell, flow),
            tilts=tilts,
            levels=flow.deadline + gap,
        )
        self._size(math.ceil(max(pace.lifetime + reach, pace.fairness)))

    def _size(self, warm_up: int) -> None:
        """Give the episodes a warm-up, and the chains moves enough for their genes."""
        flows, job = self._cell.flows, self._job
        gaps = tuple(_gaps(flow, warm_up) for flow in flows)
        devices = sum(flow.devices for flow in flows)
        packets = sum(flow.devices * flow.arrivals.rate for flow in flows) * warm_up
        moves = int(min(max(4 * (devices + packets), 192), 384))
        span = warm_up + min(flows[job.flow].deadline, 4 * self._pace.lifetime)
        spread = _spread(self._cell, span)
        self._job = replace(job, warm_up=warm_up, spread=spread, gaps=gaps, moves=moves)
        span += spread / 2
        self._episode = 8 + devices / 2 + self._pace.events * span
        if self._episode > _MOST_EVENTS:
            self.failed = self.failed or "the cell is too large or too slow for its short episodes"

    @property
    def run_cost(self) -> float:
        """The events in one run."""
        levels = self._job.levels
        stages = _USUAL_STAGES if isinstance(levels, float) else len(levels)
        return stages * CHAINS * self._job.moves * self._episode

    @property
    def trusted(self) -> bool:
        """Whether the runs agree well enough for their scatter to mean something."""
        return self.pool.jobs >= FEWEST_RUNS / 2 and self.pool.violations >= ENOUGH / 2

    def _jobs(self, count: int) -> list[RareJob]:
        numbers, self._sent = range(self._sent, self._sent + count), self._sent + count
        return [replace(self._job, key=(2, self._job.flow, n, self._seed)) for n in numbers]

    def round(self, runner: Runner, more: float) -> None:
        """Find the levels if that is still to do, or else add ``more`` times the runs so far."""
        if isinstance(self._job.levels, float):
            runner.prepare(run_rare, replace(self._job, moves=0, key=(0,)))
            self._pilot(runner)
            return
        count = max(math.ceil(more * self.pool.jobs / 8) * 8, FEWEST_RUNS - self.pool.jobs)
        for found in runner.results(run_rare, self._jobs(count)):
            ends = found.masses[COUNT:]
            counts, unfinished = trimmed(found.masses[:COUNT]), float(ends[buffer.GIVEN_UP])
            self.pool.add(Batch(1, 1, counts, ends[_LOST], unfinished, np.zeros(0)))
            self.work += self.run_cost
        # Runs that scatter this much are skewed, and their mean would mostly err low.
        if self.pool.jobs > _SKEWED * self.pool.violations and self.run_cost < _LONGEST_RUN:
            self.pool = Pool(self.pool.first_late, None, len(Losses._fields))
            self._job = replace(self._job, moves=4 * self._job.moves)

    def _pilot(self, runner: Runner) -> None:
        pilots = runner.all_results(
            run_rare, [replace(job, moves=_PILOT_MOVES) for job in self._jobs(2)]
        )
        reached = [found for found in pilots if found.levels is not None]
        if not reached:
            self.failed = "it found no way for a packet to be late"
        elif max(found.suspect for found in reached) > _SUSPECT:
            self._size(math.ceil(1.6 * self._job.warm_up))
        else:
            levels = min((found.levels for found in reached if found.levels is not None), key=len)
            self._job = replace(self._job, levels=levels)


def _busiest(cell: Cell, flow: Flow) -> int:
    """Of a flow's directions, the one with the most packets for each occasion."""

    def packets(way: int) -> float:
        sending = (own for own in cell.flows if any(leg.direction == way for leg in own.legs))
        carrier = cell.carriers[way]
        rate = sum(own.devices * own.arrivals.rate for own in sending)
        return rate * carrier.period / len(carrier.start)

    return max((leg.direction for leg in flow.legs), key=packets)


def _spread(cell: Cell, span: float) -> int:
    """The period over which episodes must begin at random, as plain ones do.

    Periodic devices that meet keep their order of service from one period to the next. A start in
    the middle of their last meeting would favour the tagged one for good.
    """
    if all(carrier.scheduler == "earliest-deadline" for carrier in cell.carriers.values()):
        return 0
    crowd = sum(flow.devices for flow in cell.flows) > 1
    periods = [flow.arrivals.period for flow in cell.flows if isinstance(flow.arrivals, Periodic)]
    return math.ceil(max((period for period in periods if crowd and period < 8 * span), default=0))


def _can_fail(leg: Leg) -> bool:
    asks = isinstance(leg.access, GrantLoop) and leg.access.loss
    harq = leg.harq
    return bool(any(leg.radio.rates or (1,)) or harq.grant_loss or harq.ack_to_nack or asks)


def _gaps(flow: Flow, warm_up: int) -> int:
    """The gaps of each device that get genes: over the usual number, most if it is alone."""
    if not isinstance(flow.arrivals, Bernoulli | Poisson):
        return 0
    return 2 * math.ceil(
        1 + (1.5 + 2 / flow.devices) * flow.arrivals.rate * warm_up + 8 / flow.devices
    )
