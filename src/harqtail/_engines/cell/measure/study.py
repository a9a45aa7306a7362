"""The simulation of one cell: its strata, its rare-event runs, and how they add up."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from harqtail._cell import Cell
from harqtail._engines.cell.measure.census import Census
from harqtail._engines.cell.measure.deep import Deep
from harqtail._engines.cell.measure.design import Design
from harqtail._engines.cell.measure.stratum import Stratum
from harqtail._engines.cell.measure.trials import Trials
from harqtail._engines.outcome import Estimate
from harqtail._engines.sampling.blend import blended, doubt
from harqtail._engines.sampling.intervals import Pool
from harqtail._engines.sampling.runner import Runner
from harqtail._engines.sampling.stopping import JOBS, Stopped

_NOTABLE = 1e-3
"""Strata with this share of the time or of a flow's packets bear on the means, so all are run."""


class Study:
    """``deep``, ``censuses`` and ``starving`` are by flow."""

    def __init__(self, cell: Cell, seed: int, runner: Runner) -> None:
        self.cell, self.runner, self._trials = cell, runner, Trials(cell, seed, runner)
        self.pace, self.gauges = self._trials.pace, self._trials.gauges
        self.design = Design(self._trials)
        self.strata = self.design.strata()
        self.starving = [self.design.starves(flow) for flow in range(len(cell.flows))]
        self.deep: dict[int, Deep] = {}
        self.censuses: dict[int, Census] = {}
        self.census_work = 0.0
        self._ordinary = cache(partial(self.design.ordinary, strata=self.strata))

    @property
    def ticks(self) -> int:
        """All that have been counted."""
        return sum(stratum.ticks for stratum in self.strata)

    @property
    def work(self) -> float:
        """The events of all plain runs."""
        return sum(stratum.work for stratum in self.strata)

    @property
    def other_work(self) -> float:
        """Those of all runs but the censuses."""
        return self.work - self.census_work + sum(deep.work for deep in self.deep.values())

    def counted(self, flow: int, gauge: int | None = None) -> Pool:
        """What plain runs tell of a flow, or of one of its legs."""
        gauge = self.gauges.whole[flow] if gauge is None else gauge
        return blended([(own.weights.packets[flow], own.pools[gauge]) for own in self.strata])

    def runs(self, flow: int) -> Pool:
        """What they tell of its misses in a row."""
        return blended([(own.weights.packets[flow], own.runs[flow]) for own in self.strata])

    def stood_for(self, flow: int) -> list[Stratum]:
        """The strata that a flow's rare-event runs stand for."""
        return self._ordinary(flow)[0]

    def apart(self, flow: int) -> list[Stratum]:
        """The other strata."""
        return [own for own in self.strata if own not in self.stood_for(flow)]

    def steered(self, flow: int) -> Pool:
        """What a flow's rare-event runs tell, with the strata that they leave out."""
        gauge, share = self.gauges.whole[flow], self.steered_share(flow)
        rest = [(own.weights.packets[flow], own.pools[gauge]) for own in self.apart(flow)]
        return blended([(share, self.deep[flow].pool), *rest])

    def steered_share(self, flow: int) -> float:
        """The share of a flow's packets that its rare-event runs stand for."""
        return sum(own.weights.packets[flow] for own in self.stood_for(flow))

    def is_steered(self, flow: int) -> bool:
        """Whether its rare-event runs tell most of a flow. Plain runs overrule them."""
        deep = self.deep.get(flow)
        if not (deep and deep.trusted):
            return False
        gauge, share = self.gauges.whole[flow], self.steered_share(flow)
        parts = [
            (own.weights.packets[flow] / share, own.pools[gauge]) for own in self.stood_for(flow)
        ]
        seen, steered = blended(parts).estimate(0.999), deep.pool.estimate(0.999)
        agree = seen.low <= steered.high and steered.low <= seen.high
        return agree and steered.high - steered.low < seen.high - seen.low

    def best(self, flow: int) -> Pool:
        """The pool that tells most of a flow."""
        return self.steered(flow) if self.is_steered(flow) else self.counted(flow)

    def deepen(self, flow: int) -> Deep:
        """A flow's rare-event runs, of which there may be none yet."""
        if flow not in self.deep:
            self.deep[flow] = Deep(self._trials, self._ordinary(flow)[1], flow)
            if any(self.starving) or any(self.design.strained) or not self.stood_for(flow):
                self.deep[flow].failed = "the cell is at or past its capacity"
        return self.deep[flow]

    def doubts(self, flow: int, strata: Sequence[Stratum]) -> list[float]:
        """By how much each of some strata raises the upper end of a flow's DVP."""
        gauge = self.gauges.whole[flow]
        return [doubt(own.weights.packets[flow], own.pools[gauge]) for own in strata]

    def glance(self) -> None:
        """A first, short round of the strata that bear on the means."""
        for own in self.strata:
            if max(own.weights.time, *own.weights.packets) >= _NOTABLE:
                own.glance()

    def sharpen(self, flows: Sequence[int], more: float, shares: tuple[float, float]) -> None:
        """Add ``more`` times their packets to the strata where that helps some flows most."""
        chosen: dict[Stratum, None] = {}
        for flow in flows:
            strata = self.apart(flow) if self.is_steered(flow) else self.strata
            strata = strata or self.strata
            doubts = np.array(self.doubts(flow, strata))
            least = min(own.work for own in self.strata if own.work)
            gains = doubts**2 / np.array([own.work or least for own in strata])
            helps = (gains >= gains.max() / 6) & (doubts >= doubts.max() / 30)
            helps[doubts.argmax()] |= not helps.any()
            chosen |= dict.fromkeys(own for own, does in zip(strata, helps, strict=True) if does)
        for own in chosen:
            if own.ticks:
                own.round(more * own.ticks, shares if len(chosen) == 1 else None)
            else:
                own.glance()

    def count(self, packets: int, targets: Sequence[float | None]) -> Stopped:
        """A plain run of about this many packets. Half go to the rare strata that they can show."""
        ticks = max(packets, JOBS) / sum(f.devices * f.arrivals.rate for f in self.cell.flows)
        aimed = zip(self.cell.flows, targets, strict=True)
        counted = {
            n: target for n, (flow, target) in enumerate(aimed) if flow.satisfied_share and target
        }
        least = min(0.1 / max(packets, JOBS), _NOTABLE)
        first, *rest = self.strata
        rest = [
            own for own in rest if own.weights.time > least or max(own.weights.packets) > _NOTABLE
        ]
        if rest or not counted:
            first.round(ticks / 2 if rest else ticks, (0.0, 0.5 if rest else 1.0))
        for own in rest:
            own.round(ticks / 2 / len(rest), None)
        for number, target in counted.items():
            self.censuses[number] = self.new_census(number, target, ticks / 2 / JOBS)
        if counted:
            self.take_census(list(counted), 2 * JOBS, ticks / 2 / JOBS, (0.0, 1.0))
        return "packets"

    def new_census(self, flow: int, target: float, ticks: float) -> Census:
        """A census of jobs so long, which allows for what the seldom events that it lacks add."""
        gauge, late, share = self.gauges.whole[flow], Estimate(0.0, 0.0, 0.0), 0.0
        rungs = [] if self.design.is_silent(flow) else self.design.left_out(ticks)
        if seldom := [own for own in self.strata if own.weights.rung in rungs]:
            parts = [(own.weights.packets[flow], own.pools[gauge]) for own in seldom]
            pool, share = blended([(0.0, parts[0][1]), *parts]), sum(part[0] for part in parts)
            late = pool.estimate()._replace(value=float(pool.tails[pool.first_late]))
        return Census(self.cell.flows[flow].devices, target, ticks, late, share)

    def take_census(
        self, flows: list[int], count: int, ticks: float, shares: tuple[float, float] | None
    ) -> None:
        """Run so many jobs of one episode each, and count some flows' packets by device."""
        first, legs = self.strata[0], self._trials.model.legs
        job = first.episodes.job if len(self.strata) == 1 else self.design.episodes().job
        job = self.design.for_census(job, flows, ticks)
        self.census_work += count * (job.warm_up + ticks) * self.pace.events
        for found in first.jobs(job, count, 1, ticks, shares):
            if len(self.strata) == 1:
                first.take(found)
            for flow in flows:
                leg = self.gauges.legs[flow][0]
                self.censuses[flow].add(
                    found.devices[legs["first_ue"][leg] :][: legs["devices"][leg]]
                )
