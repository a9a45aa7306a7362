"""For how long a flow's largest packet or burst is felt, with the backlog behind it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from harqtail._cell import Flow, Leg
from harqtail._engines.cell.measure.capacity import Capacities, Load
from harqtail._engines.cell.measure.conditions import Conditions
from harqtail._engines.cell.measure.pilot import Survey, bounded
from harqtail._engines.cell.measure.seldom import (
    Rung,
    Seldom,
    Source,
    backlogs,
    bursts_of,
    is_minor,
    is_sparse,
    keeps_time,
    sizes_of,
    without,
)
from harqtail._engines.cell.measure.trials import Trials
from harqtail._engines.sampling.fields import Array
from harqtail._traffic import Trace

_MET = 8
"""Packets of each device."""


@dataclass(frozen=True, kw_only=True)
class Effects:
    """``loads`` are by leg, and ``starving`` by flow. No trial is much beyond ``longest`` ticks."""

    trials: Trials
    survey: Survey
    conditions: Conditions
    capacities: Capacities
    loads: list[Load | None]
    starving: list[bool]
    longest: float

    def source(self, number: int) -> Source:
        """A flow, with the effect that trials show if it may be large and the survey missed it."""
        flow, warm_up = self.trials.cell.flows[number], self.survey.warm_up
        source = Source(number, 0.0 if self.starving[number] else self.guess(number, flow), None)
        large = keeps_time(flow) or source.effect > warm_up / 4
        met = self.was_met(flow)
        if isinstance(flow.arrivals, Trace):
            # Each packet of a sparse trace is an event, unless only its bursts are large.
            sparse = is_minor(flow, self.trials.cell.flows)
            sparse = sparse and is_sparse(flow, 3 * (warm_up + source.effect))
            bursts = bursts_of(flow, 3 * warm_up)
            if bursts is not None and not (sparse and self._is_large_without(number, bursts)):
                source = source._replace(bursts=bursts)
            met = source.bursts is None and not sparse
        endless = any(self.survey.growing) or any(self.starving)
        return source if met or endless or not large else self._watched(source)

    def was_met(self, flow: Flow) -> bool:
        """Whether the survey has seen enough of a flow to allow for it."""
        return flow.arrivals.rate * self.survey.runs[0].ticks > _MET

    def _is_large_without(self, number: int, bursts: Array) -> bool:
        rest = without(self.trials.cell.flows[number], bursts)
        crowd = keeps_time(rest) and rest.devices > 1
        return crowd or self.guess(number, rest) > self.survey.warm_up / 4

    def _watched(self, source: Source) -> Source:
        """A crowd can run short of grants before bytes, and a busy cell is slow to catch up."""
        trials, warm_up = self.trials, self.survey.warm_up
        seldom = Seldom.lone(trials.cell.flows, trials.first_ues, source, warm_up)
        conditions = replace(self.conditions, seldom=seldom, rung=Rung(1.0, 1, 0))
        while (ticks := bounded(warm_up + source.effect)) < 2 * self.longest:
            job = {"conditions": conditions, "window": seldom.span + ticks}
            # Not the very longest, which may have met a weak device.
            lasted = sorted(found.longest for found in trials.run([job] * 4))[2]
            if lasted < ticks:
                return source._replace(effect=max(source.effect, 1.3 * lasted - warm_up))
            source = source._replace(effect=3.0 * lasted)
        return source

    def guess(self, number: int, flow: Flow) -> float:
        """The ticks that follow from the capacities, for a flow in the numbered one's place."""
        ticks = 0.0
        for place in self.trials.gauges.legs[number]:
            leg, load = self.trials.cell.legs[place][1], self.loads[place]
            size = (leg is not flow.legs[0] and flow.reply_size) or flow.size
            rate, trace = math.inf, flow.arrivals
            if isinstance(trace, Trace) or size > leg.sizes.payload[-1, 0, leg.most_blocks]:
                alone = flow.devices == 1 and not leg.radio.spread_db and load
                rate = (alone or self.capacities.of_device(place, -1.3)).capacity
            if keeps_time(flow) and load:
                rate = min(rate, load.capacity / flow.devices)
            packets = 1 + min(3 * flow.size_spread, 0.5)
            if isinstance(trace, Trace) and rate > trace.rate:
                waiting = backlogs(trace.ticks, sizes_of(flow) / flow.size, trace.length, rate)
                ticks += _busiest(trace, waiting, rate) * packets / self._left(number, leg)
            elif rate > flow.arrivals.rate:
                ticks += packets / rate / self._left(number, leg)
        return 1.5 * ticks

    def _left(self, number: int, leg: Leg) -> float:
        """The share of a direction that the other flows leave for catching up."""
        others = zip(self.trials.cell.legs, self.loads, strict=True)
        own = self.trials.cell.flows[number]
        loads = [
            load.value
            for (f, other), load in others
            if load and f is not own and other.direction == leg.direction
        ]
        return max(1 - max([load for load in loads if load < 1], default=0.0), 0.2)


def _busiest(trace: Trace, waiting: Array, rate: float) -> float:
    """The longest that a trace's queue stays busy, given what waits after each of its packets."""
    empty_at = trace.ticks + waiting / rate
    begins = np.append(True, trace.ticks[1:] >= empty_at[:-1])
    return float((empty_at - trace.ticks[begins][np.cumsum(begins) - 1]).max())
