"""One flow's deep tail, from independent runs of ``rare``."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from harqtail._cell import Cell, Flow
from harqtail._engines.cell.gnb import buffer
from harqtail._engines.cell.gnb.model import Model
from harqtail._engines.cell.gnb.steering import BEFORE, EACH, ROWS
from harqtail._engines.cell.measure.pilot import can_fail
from harqtail._engines.cell.measure.rare import BLAMED, RareJob, run_rare
from harqtail._engines.cell.measure.rushes import Rush, rushes_of
from harqtail._engines.cell.measure.sightings import Sightings
from harqtail._engines.cell.measure.tally import BLAMES
from harqtail._engines.cell.measure.trials import Trials
from harqtail._engines.outcome import Losses
from harqtail._engines.sampling.fields import table
from harqtail._engines.sampling.histogram import COUNT
from harqtail._engines.sampling.intervals import ENOUGH, SMALLEST, Batch, Pool, trimmed
from harqtail._engines.sampling.runner import Runner
from harqtail._engines.sampling.splitting import CHAINS, TILTED
from harqtail._traffic import Bernoulli, Periodic, Poisson

FEWEST_RUNS = 16

_USUAL_STAGES = 20
_MOST_EVENTS = 3000
"""In an episode. With more, one run would take longer than anyone waits."""

_SKEWED, _LONGEST_RUN = 1.4, 4e6
"""Above this relative variance, runs of fewer events than that give way to longer ones."""

_SUSPECT = 0.05
_PILOT_MOVES = 96
_SAMPLES = 64
"""A run's importance samples, for each move of a chain."""

_RUSHES, _LEARNT = 0.3, 0.6
"""The share of the samples that is spread over all rushes, and the most that a pilot can add."""

_PRIORS = np.tile(
    np.maximum(0.3 / (1 + np.add.outer(np.arange(BEFORE), 2 * np.arange(EACH))), TILTED).ravel(),
    ROWS,
)
"""By tiltable gene: the nearer to the tagged packet, the more often."""

_HITS = 100
"""The fewest late samples, if they make the whole tail."""

_LOST = [buffer.OUT_OF_ATTEMPTS, buffer.OVERFLOW, buffer.FEEDBACK_ERROR, buffer.DISCARDED]


def obstacle(cell: Cell) -> str | None:
    """Why short episodes cannot stand for this cell, if they cannot."""
    if any(leg.radio.doppler for _, leg in cell.legs):
        return "it cannot steer fades that last"
    if any(leg.adaptation.rule != "ideal" for _, leg in cell.legs):
        return "link adaptation has too long a memory"
    return None


class Calm(NamedTuple):
    """The cell that rare-event runs see: without what strata have taken out.

    Attributes
    ----------
    memory
        For how many ticks its queues remember their start.
    weakest
        The share of the SNRs, from the lowest up, that it lacks.
    """

    cell: Cell
    model: Model
    memory: float
    weakest: float


class Deep:
    """``work`` counts events. Once it has ``failed``, that says why, and it can do no more."""

    def __init__(self, trials: Trials, calm: Calm, number: int) -> None:
        cell, pace, gauges = calm.cell, trials.pace, trials.gauges
        self._cell, self._pace, self._seed = cell, pace, trials.seed
        flow, gauge = cell.flows[number], gauges.whole[number]
        self._first_late = gauges.bins[gauge].first_late
        self._start_anew()
        self.failed, self.work, self._sent = obstacle(cell), 0.0, 0
        self._seen, self._plenty = Sightings(), 1
        carrier = cell.carriers[flow.legs[-1].direction]
        gap = float(np.diff(carrier.start, append=carrier.start[0] + carrier.period).max())
        lifetime = pace.lifetime + calm.memory
        patience = math.ceil(1.25 * flow.deadline + lifetime + gap)
        self._reach = min(flow.deadline, 4 * pace.lifetime)
        self._job = RareJob(
            model=calm.model,
            gauges=gauges.records,
            flow=number,
            gauge=gauge,
            reach=patience if patience < 3 * lifetime else math.ceil(lifetime),
            patience=patience,
            direction=_busiest(cell, flow),
            weakest=calm.weakest,
            tilts=any(map(can_fail, filter(None, (*flow.legs, flow.back)))),
            levels=flow.deadline + gap,
            rushes=table(Rush, 0),
            priors=_PRIORS,
        )
        self._size(math.ceil(max(lifetime + self._reach, pace.fairness)))

    def _start_anew(self) -> None:
        self.pool = Pool(self._first_late, None, len(Losses._fields))
        self.blamed = np.zeros(len(BLAMES))

    def _size(self, warm_up: int) -> None:
        """Give the episodes a warm-up, and the chains moves enough for their genes."""
        flows, job = self._cell.flows, self._job
        sending = np.flatnonzero(~job.model.flows["silent"]).tolist()
        devices = sum(flow.devices for flow in flows)
        packets = sum(flows[n].devices * flows[n].arrivals.rate for n in sending) * warm_up
        span = warm_up + self._reach
        spread = _spread(self._cell, span)
        span += spread / 2
        self._episode = 8 + devices / 2 + self._pace.events * span
        if self._episode > _MOST_EVENTS:
            self.failed = self.failed or "the cell is too large or too slow for its short episodes"
            return
        # Among like devices, a neighbour's mishap is no likelier than the tagged packet's own.
        failing = [own for own, leg in self._cell.legs if can_fail(leg)]
        flow = flows[job.flow]
        segmented = flow.size > 8 * flow.legs[0].sizes.payload[-1, 0, flow.legs[0].most_blocks]
        rushes = rushes_of(self._cell, job.flow, sending, warm_up, min(job.reach, self._reach))
        rushes["prior"] = _RUSHES / max(len(rushes), 1)
        # Nor is an earlier packet's, unless it stalls the device for more than those with genes.
        earlier = flow.arrivals.rate * warm_up > BEFORE
        others = any(own is not flow or segmented or earlier for own in failing)
        self._job = replace(
            job,
            warm_up=warm_up,
            spread=spread,
            gaps=tuple(_gaps(flow, warm_up) for flow in flows),
            moves=int(min(max(4 * (devices + packets), 192), 384)),
            rushes=rushes,
            others_prior=min(1 / self._episode, 0.05) * others,
            others_reach=warm_up if earlier else warm_up // 2,
        )

    @property
    def _splits(self) -> int:
        """The episodes of one run's splitting."""
        levels = self._job.levels
        stages = (
            _USUAL_STAGES if isinstance(levels, float) else 0 if levels is None else len(levels)
        )
        return stages * CHAINS * self._job.moves

    @property
    def _run_samples(self) -> int:
        return _SAMPLES * self._job.moves * self._plenty

    @property
    def run_cost(self) -> float:
        """The events in one run."""
        return (self._splits + self._run_samples) * self._episode

    @property
    def trusted(self) -> bool:
        """Whether the runs agree well enough for their scatter to mean something."""
        return self.pool.jobs >= FEWEST_RUNS / 2 and self.pool.violations >= ENOUGH / 2

    def _jobs(self, count: int) -> list[RareJob]:
        numbers, self._sent = range(self._sent, self._sent + count), self._sent + count
        job = replace(self._job, samples=self._run_samples)
        return [replace(job, key=(2, job.flow, n, self._seed)) for n in numbers]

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
            self.blamed += found.masses[BLAMED:]
            self.blamed[BLAMES.index("queue")] += unfinished
            self._seen.add(found, self._run_samples)
            self.work += self.run_cost
            if self.trusted and self._seen.beyond(self.pool.estimate().high) > self._job.border:
                break
        self._review()

    def _review(self) -> None:
        """Begin anew with other settings, if the runs so far call for that."""
        seen, job, (_, low, high) = self._seen, self._job, self.pool.estimate()
        skewed = self.pool.jobs > _SKEWED * self.pool.violations
        rival = seen.hits * self.run_cost / self._episode / self._run_samples
        if seen.beyond(high) > job.border:
            self._job = replace(job, border=3 * seen.beyond(high))
        elif (
            self._plenty == 1
            and rival > 3 * self.pool.violations
            and seen.total > low
            and seen.hits > 3
        ):
            # The sampling alone would have done far better, so it gets all that it has seen.
            self._job, self._plenty = replace(job, border=max(10 * seen.heaviest, job.border)), 6
        elif skewed and self.run_cost < _LONGEST_RUN:  # then their mean would mostly err low
            self._job = replace(job, moves=4 * job.moves)
        else:
            return
        if self._job.border != job.border:
            self._learn()
        self._start_anew()

    def _pilot(self, runner: Runner) -> None:
        jobs = [replace(job, moves=_PILOT_MOVES) for job in self._jobs(2)]
        pilots, seen = runner.all_results(run_rare, jobs), Sightings()
        for found in pilots:
            seen.add(found, self._run_samples)
        reached = [found for found in pilots if found.levels is not None]
        split = min((own.masses[self._first_late : BLAMED].sum() for own in reached), default=0.0)
        sampled, sampled_suspect = seen.surely
        suspect = max([found.suspect for found in reached], default=0.0) * (split > sampled / 10)
        about = max(split, sampled, SMALLEST)
        if not (reached or seen.total):
            self.failed = "it found no way for a packet to be late"
        elif suspect > _SUSPECT or sampled_suspect > _SUSPECT * about:
            self._size(math.ceil(1.6 * self._job.warm_up))
        else:
            levels = min((f.levels for f in reached if f.levels is not None), key=len, default=None)
            border = max(
                about * FEWEST_RUNS * self._run_samples / _HITS, 3 * seen.beyond(3 * about)
            )
            self._job = replace(self._job, levels=levels, border=border if reached else math.inf)
            self._seen = seen
            self._learn()

    def _learn(self) -> None:
        """Tilt more often what late episodes had in common, and nothing less than at first."""
        shares, rushes = _LEARNT * self._seen.shares, self._job.rushes.copy()
        rushes["prior"] = _RUSHES / max(len(rushes), 1) + shares[len(_PRIORS) :]
        priors = np.maximum(_PRIORS, shares[: len(_PRIORS)])
        self._job, self._seen = replace(self._job, rushes=rushes, priors=priors), Sightings()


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


def _gaps(flow: Flow, warm_up: int) -> int:
    """The gaps of each device that get genes: over the usual number, most if it is alone."""
    if not isinstance(flow.arrivals, Bernoulli | Poisson):
        return 0
    return 2 * math.ceil(
        1 + (1.5 + 2 / flow.devices) * flow.arrivals.rate * warm_up + 8 / flow.devices
    )
