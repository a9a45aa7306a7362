"""How a cell is to be measured: who is overloaded, which strata there are, and their episodes."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from harqtail._cell import Flow
from harqtail._engines.cell.gnb.model import Model, model_of
from harqtail._engines.cell.measure import loops
from harqtail._engines.cell.measure.capacity import (
    Capacities,
    Load,
    is_regular,
    memory,
    queue_delay,
)
from harqtail._engines.cell.measure.conditions import Conditions
from harqtail._engines.cell.measure.deep import Calm
from harqtail._engines.cell.measure.effects import Effects
from harqtail._engines.cell.measure.job import MOST_PACKETS, Job
from harqtail._engines.cell.measure.pilot import (
    LONGEST_TICKS,
    bounded,
    has_fixed_draws,
    settling_of,
    survey,
)
from harqtail._engines.cell.measure.seldom import Rung, Seldom
from harqtail._engines.cell.measure.stratum import LONG_JOB, Episodes, Stratum, Weights
from harqtail._engines.cell.measure.trials import Trials
from harqtail._engines.cell.measure.weak import ANY, Band, Spread
from harqtail._engines.sampling.fields import NEVER, Array
from harqtail._traffic import Periodic

_LONGEST_WARM_UP = 400_000
"""In events."""

_DEADLINES = 40
"""The warm-up of devices that may be just overloaded. It misses those up to 2.5% over."""

_MOST_LEGS = 12
"""Of more, only those that may be near their capacity have it measured."""

_CYCLES = 4
"""Of a periodic event, in a census job that meets it."""

_CALM = Rung(1.0, 0, None)


class Design:
    """The lists are by leg.

    Attributes
    ----------
    loads
        None for one that only carries status reports, or that is one of very many and light.
    overloaded_below
        The deviation of the SNR below which a device falls behind for good; infinite for all.
    strained
        Whether it is so close to overload that no run can be trusted.
    drifting
        Whether its link adaptation could not be settled.
    memory
        For how many ticks the calm cell's queues remember their start.
    """

    def __init__(self, trials: Trials) -> None:
        self._trials, self._cell, self._legs = trials, trials.cell, trials.cell.legs
        self._conditions, drifting = loops.settled(trials)
        unsettled = any(settling_of(*leg) > trials.pace.settling for leg in self._legs)
        self.drifting = [does or unsettled for does in drifting]
        if self._conditions.leans is not None:
            trials.job = replace(trials.job, conditions=self._conditions)
        self.survey = survey(trials.cell, trials.pace, trials.watch)
        self._capacities = Capacities(trials, self._conditions, self.survey)
        self.spread = Spread.of(trials.model)
        self.loads = [self._load(number) for number in range(len(self._legs))]
        self._limits = np.array([self._limit(number) for number in range(len(self._legs))])
        self.strained, self.memory = [False] * len(self._legs), 0.0
        self.overloaded_below = np.array([self._judged(n) for n in range(len(self._legs))])
        effects = Effects(
            trials=trials,
            survey=self.survey,
            conditions=self._conditions,
            capacities=self._capacities,
            loads=self.loads,
            starving=[self.starves(number) for number in range(len(self._cell.flows))],
            longest=self._longest,
        )
        sources = [effects.source(number) for number in range(len(self._cell.flows))]
        warm_up = bounded(max(self.survey.warm_up, self.memory))
        hopeful = [own for own in sources if not self.starves(own.flow)]
        self.seldom = Seldom.of(self._cell.flows, trials.first_ues, hopeful, warm_up)
        self._calm = replace(self._cell, flows=tuple(map(self._calm_flow, range(len(sources)))))
        self._burst = 0.0
        for number, flow in enumerate(self._calm.flows):
            if not (self.starves(number) or self.is_silent(number)):
                whole = flow is self._cell.flows[number]
                effect = sources[number].effect if whole else effects.guess(number, flow)
                self.memory = max(self.memory, effect)
                self._burst = max(self._burst, 0.0 if effects.was_met(flow) else effect)
        self.warm_up = bounded(
            max(self.survey.warm_up, min(self.memory + trials.pace.lifetime, self._longest))
        )

    @property
    def _longest(self) -> float:
        return _LONGEST_WARM_UP / self._trials.pace.events

    def starves(self, flow: int) -> bool:
        """Whether all of a flow's devices fall behind for good."""
        return bool(np.isposinf(self.overloaded_below[self._trials.gauges.legs[flow]]).any())

    def _load(self, number: int) -> Load | None:
        flow, leg = self._legs[number]
        if leg is flow.back:
            return None
        runs = self.survey.runs
        brief = min(runs[0].ticks / 8, 2 * self._trials.pace.lifetime)
        light = not self.survey.growing[number] and max(each.longest for each in runs) < brief
        if light and len(self._legs) > _MOST_LEGS:
            return None
        return self._capacities.of_leg(number)

    def _limit(self, number: int) -> float:
        """Below which deviation a leg's devices get more than they can carry."""
        flow, leg = self._legs[number]
        if leg.radio.spread_db and leg is not flow.back:
            return self._capacities.overloaded_below(number)
        load = self.loads[number]
        return math.inf if load and load.is_over else -math.inf

    def _judged(self, number: int) -> float:
        """A leg's ``overloaded_below``. This also notes its memory, and whether it is strained."""
        (flow, leg), load, limit = self._legs[number], self.loads[number], self._limits[number]
        if load is None or (leg.radio.spread_db and limit < math.inf):
            unbounded = leg.queue_limit is None and not leg.rlc.discard
            return float(limit) if unbounded else -math.inf
        delay, needed = queue_delay(flow, leg, load), memory(flow, leg, load)
        tied = abs(load.value - 1) <= load.error and not is_regular(flow, load)
        arrived = sum(found.counters["arrived"][number] for found in self.survey.runs)
        if (
            load.value > 1.2
            and arrived > 4000
            and math.isinf(delay)
            and not self.survey.growing[number]
        ):
            self.strained[number] = True  # it keeps up, but would never recover from a backlog
            return -math.inf
        never_fills = math.isinf(delay) or (needed > 4 * self._longest and delay > flow.deadline)
        if never_fills and (limit == math.inf or (tied and self.survey.growing[number])):
            return math.inf
        self.memory = max(self.memory, min(needed, self._longest))
        grows = self.survey.growing[number] and math.isinf(delay)
        self.strained[number] = bool(needed > 4 * self._longest or grows)
        return -math.inf

    def _calm_flow(self, number: int) -> Flow:
        return self.seldom.calm_flow(number) if self.seldom else self._cell.flows[number]

    def model(self, rung: Rung = _CALM) -> Model:
        """That of a rung's episodes."""
        if not self.seldom:
            return self._trials.model
        model = model_of(self._cell if rung.events else self._calm)
        model.flows["silent"] = [self.seldom.is_silent(n, rung) for n in range(len(model.flows))]
        return model

    def strata(self) -> list[Stratum]:
        """The commonest first."""
        flows = range(len(self._cell.flows))
        calm, *rungs = self.seldom.rungs() if self.seldom else [_CALM]
        limits = {
            n: float(self._limits[own].max()) for n, own in enumerate(self._trials.gauges.legs)
        }
        limits = {number: limit for number, limit in limits.items() if math.isfinite(limit)}
        bands = self.spread.bands(limits) if self.spread else [ANY]
        found = []
        for band, rung in [*((band, calm) for band in bands), *((ANY, rung) for rung in rungs)]:
            time = band.weight * rung.weight
            packets = [time * (self.seldom.busyness(n, rung) if self.seldom else 1) for n in flows]
            weights = Weights(time, packets, band, rung)
            found.append(Stratum(self._trials, weights, partial(self.episodes, band, rung)))
        return found

    def ordinary(self, flow: int, strata: list[Stratum]) -> tuple[list[Stratum], Calm]:
        """The strata for which a flow's rare-event runs can stand, and the cell that those see."""
        model, memory, least = self.model(), self.memory, 0.0
        if self.is_silent(flow):  # its packets are the events, so each finds the cell calm
            assert self.seldom
            group = self.seldom.group_of(flow)
            memory = max(memory, self.seldom.sources[flow].effect)
            alone = len(self.seldom.groups[group].flows) == 1 and self.episodes().is_ordinary
            lone = [own for own in strata if own.weights.rung.group == group] * alone
            return lone, Calm(self._calm, model, memory, least)
        found = [own for own in strata if not own.weights.rung.events]
        for own in sorted(found, key=lambda own: -own.weights.band.high):
            if own.weights.band.high > least and not own.episodes.is_ordinary:
                least = own.weights.band.high
        # All flows' bands have their decades in common.
        least = 10.0 ** math.ceil(math.log10(least) - 1e-9) if least else 0.0
        found = [own for own in found if own.weights.band.low >= least * (1 - 1e-9)]
        memory = max([memory, *(own.episodes.job.warm_up - self.warm_up for own in found)])
        weakest = float(self.spread.share_below(least)) if self.spread else 0.0
        return found, Calm(self._calm, model, memory, weakest)

    def is_silent(self, flow: int) -> bool:
        """Whether a flow sends nothing while the cell is calm."""
        return bool(self.seldom and self.seldom.is_silent(flow, _CALM))

    def left_out(self, ticks: float) -> list[Rung]:
        """The rungs that a census of jobs so long does not meet by itself.

        Periodic events can hit the same devices each time, so it meets all that it has time for.
        """
        met = self._met(ticks)
        rungs = self.seldom.rungs()[1:] if self.seldom else []
        groups = [rung.group for rung in rungs if rung.group is not None]
        return [] if len(met) == len(groups) else [own for own in rungs if own.group not in met]

    def _met(self, ticks: float) -> list[int]:
        groups = enumerate(self.seldom.groups if self.seldom else ())
        return [n for n, own in groups if own.ticks is not None and _CYCLES * own.cycle <= ticks]

    def for_census(self, job: Job, flows: list[int], ticks: float) -> Job:
        """A job of the calm cell, with the seldom events that a census of some flows is to meet."""
        if not self.seldom:
            return job
        if any(map(self.is_silent, flows)):
            return replace(job, model=self._trials.model, warm_up=self.seldom.window)
        if not (met := {n for own in self._met(ticks) for n in self.seldom.groups[own].flows}):
            return job
        both = enumerate(zip(self._cell.flows, self._calm.flows, strict=True))
        model = model_of(replace(self._cell, flows=tuple(pair[n not in met] for n, pair in both)))
        model.flows["silent"] = [
            self.is_silent(n) and n not in met for n in range(len(model.flows))
        ]
        patience = job.patience + 2 * self.seldom.window
        return replace(job, model=model, warm_up=self.seldom.window, patience=patience)

    def episodes(self, band: Band = ANY, rung: Rung = _CALM) -> Episodes:
        """How to run a stratum."""
        cell, pace = self._cell, self._trials.pace
        lowest = self.spread.deviation(band.low) if self.spread else 0.0
        full = self.overloaded_below > lowest + 1e-6
        needed = self._memory_of_the_weak(band) if self.spread else 0.0
        warm_up = bounded(max(self.warm_up, min(needed, self._longest)))
        # An episode is as short as its start allows if that draws something, and else one a job.
        devices = sum(flow.devices for flow, _ in self._legs)
        window = max(warm_up, 2 * (devices + 20) / pace.events)
        periods = [float(f.arrivals.period) for f in cell.flows if isinstance(f.arrivals, Periodic)]
        periods = [period for period in periods if period < 20 * window or len(cell.flows) == 1]
        if periods and max(periods) * pace.events < LONG_JOB:
            window = math.ceil(window / max(periods)) * max(periods)
        lasting = any(0 < leg.radio.doppler * window < 0.1 for _, leg in self._legs)
        if self.seldom and rung.events:
            warm_up = window = self.seldom.window
        conditions = replace(
            self._conditions,
            spread=self.spread,
            band=band,
            seldom=self.seldom if rung.events else None,
            rung=rung,
            overloaded_below=self.overloaded_below,
        )
        plain = not (self.spread or rung.events or full.any() or conditions.leans is not None)
        return Episodes(
            job=self._job(rung, warm_up, None if plain else conditions),
            window=window,
            restarts=has_fixed_draws(cell) or lasting or rung.events > 0,
            burst=self._burst,
            is_ordinary=not (rung.events or full.any()) and needed <= 2 * self.warm_up,
        )

    def _memory_of_the_weak(self, band: Band) -> float:
        """The warm-up for the most loaded device of a band that is not known to be overloaded."""
        assert self.spread
        low, high = self.spread.deviation(band.low), self.spread.deviation(band.high)
        ticks = 0.0
        for number, (flow, leg) in enumerate(self._legs):
            others = band.flow is not None and self._cell.flows[band.flow] is not flow
            if not leg.radio.spread_db or leg is flow.back or others:
                continue
            if self.overloaded_below[number] >= high - 1e-6:
                continue
            load = self._capacities.of_device(number, max(low, self.overloaded_below[number]))
            if load.value > 1:  # some device of the band is at full load
                load = load._replace(value=1.0)
            lone = replace(flow, devices=1)
            ticks = max(ticks, min(memory(lone, leg, load), _DEADLINES * flow.deadline))
        return ticks

    def _job(self, rung: Rung, warm_up: int, conditions: Conditions | None) -> Job:
        trials = self._trials
        starving = [self.starves(number) for number in range(len(self._cell.flows))]
        silent = self.model(rung).flows["silent"] & (not rung.events)
        waits = [
            flow.deadline
            for n, flow in enumerate(self._cell.flows)
            if not (starving[n] or silent[n])
        ]
        patience = min(4 * warm_up + 2 * math.ceil(max(waits, default=0)), LONGEST_TICKS)
        gauges = trials.job.gauges.copy()
        gauges["hopeless"][trials.gauges.whole] = starving
        return replace(
            trials.job,
            model=self.model(rung),
            gauges=gauges,
            warm_up=warm_up,
            patience=patience,
            most_waiting=self._most_waiting(warm_up),
            conditions=conditions,
        )

    def _most_waiting(self, warm_up: int) -> Array:
        """Where queues can grow for good, how long they may get before packets are given up."""
        most = np.full(len(self._legs), NEVER)
        if any(self.strained) or (self._limits > -math.inf).any():
            for number, (flow, leg) in enumerate(self._legs):
                held = 64 + 2 * flow.arrivals.rate * (warm_up + 2 * flow.deadline)
                share = MOST_PACKETS / 2 / len(self._legs) / flow.devices
                limited = leg.queue_limit is not None and leg.queue_limit < share / 2
                seldom = self.seldom and self._cell.flows.index(flow) in self.seldom.sources
                most[number] = NEVER if limited or seldom else max(int(min(held, share)), 2)
        return most
