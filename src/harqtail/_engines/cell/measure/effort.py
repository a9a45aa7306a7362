"""Where a study's next round goes, until every flow's answer is good enough.

The choice depends only on the results and the counted events of earlier rounds, and never on the
clock, so a seed fixes the answer.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from harqtail._cell import Cell
from harqtail._engines.cell.measure.deep import FEWEST_RUNS
from harqtail._engines.cell.measure.pilot import has_fixed_draws
from harqtail._engines.cell.measure.study import Study
from harqtail._engines.sampling.blend import doubt
from harqtail._engines.sampling.intervals import ENOUGH, Pool
from harqtail._engines.sampling.runner import OutOfTimeError
from harqtail._engines.sampling.stopping import DEFAULT_PRECISION, JOBS, Goal, Stopped, next_round
from harqtail._traffic import Periodic, Trace

_DEEP_PRECISION = 0.2
"""The default precision of a rare-event estimate."""

_FAR_BELOW = 100
"""A flow with no violation needs no more plain packets once its limit is this far below target."""

_UNAIMED = 1e-2
"""Beside flows with targets, one without needs no lower limit than this."""

_FIRST_CENSUS = 8
"""The late packets that a device at its target has in each job of a first census."""


class Effort:
    """Makes the flow with the least margin precise, and decides on the others' targets.

    With a ``confidence`` it only decides, that surely, and stops when any flow has missed.
    """

    def __init__(
        self,
        study: Study,
        targets: Sequence[float | None],
        precision: float | None,
        confidence: float | None,
    ) -> None:
        self._study, self._targets, self._confidence = study, targets, confidence
        self._goal = Goal(precision or DEFAULT_PRECISION, clearly=confidence or 0.999)
        self._deep_precision = precision or _DEEP_PRECISION

    def spend(self) -> Stopped:
        """Run rounds for as long as they are needed."""
        study = self._study
        with suppress(OutOfTimeError):
            study.glance()
            while not (self._confidence and self._has_missed()) and self._one_more():
                study.runner.report()
            seen = (study.best(flow).violations for flow in range(len(self._targets)))
            return "precision" if any(seen) or study.censuses else "packets"
        return "time limit"

    def _has_missed(self) -> bool:
        study, sure = self._study, self._goal.clearly
        for number, (flow, target) in enumerate(zip(study.cell.flows, self._targets, strict=True)):
            census = study.censuses.get(number)
            if target and study.starving[number]:
                return True
            if flow.satisfied_share:
                if census and census.estimate(sure).high < flow.satisfied_share:
                    return True
            elif target and study.best(number).estimate(sure).low > target:
                return True
        return False

    def _one_more(self) -> bool:
        """Run the round that is needed most, if any is."""
        study = self._study
        goals = self._goals()
        plain = {flow: self._plain_shortfall(flow, goal) for flow, goal in goals.items()}
        deep = {flow: self._deep_shortfall(flow, goals[flow], plain[flow]) for flow in goals}
        counting = {flow: plain[flow] for flow in goals if deep[flow] is None}
        for flow in (flow for flow in goals if study.cell.flows[flow].run_length):
            need = Goal(max(self._goal.precision, 0.1)).shortfall(study.runs(flow))
            counting[flow] = max(counting.get(flow, 1.0), need)
        counting = {flow: need for flow, need in counting.items() if need > 1}
        steering = {flow: need for flow, need in deep.items() if need and need > 1}
        census = next(filter(self._needs_census, range(len(self._targets))), None)
        if not steering and not counting and census is None:
            return False
        if study.runner.out_of_time:
            raise OutOfTimeError
        if census is not None and (
            study.census_work <= study.other_work or not (steering or counting)
        ):
            self._take_census(census)
        elif steering:
            flow = max(steering, key=steering.__getitem__)
            study.deep[flow].round(study.runner, min(next_round(steering[flow], (0, 1))[0], 1))
        else:
            study.sharpen(list(counting), *next_round(max(counting.values()), (0.0, 1.0)))
        return True

    def _goals(self) -> dict[int, Goal]:
        """The goal of each flow whose DVP is still of interest."""
        study, targets = self._study, self._targets
        flows = [
            number
            for number, flow in enumerate(study.cell.flows)
            if not (study.starving[number] or flow.satisfied_share)
            and (targets[number] or not self._confidence)
        ]
        goals = {flow: replace(self._goal, threshold=targets[flow]) for flow in flows}
        if flows and not (self._confidence or any(study.starving)):
            aimed = [flow for flow in flows if targets[flow]] or flows
            first = max(aimed, key=lambda f: study.best(f).estimate().high / (targets[f] or 1))
            goals[first] = self._goal
        return goals

    def _plain_shortfall(self, flow: int, goal: Goal) -> float:
        pool = self._study.counted(flow)
        shortfall = goal.shortfall(pool)
        if goal.threshold and pool.estimate(goal.clearly).high < goal.threshold:
            return 1.0
        if shortfall > 1 and goal.threshold:
            return min(shortfall, max(_to_decide(pool, goal), 1.01))
        if pool.violations or shortfall <= 1:
            return shortfall
        if self._targets[flow]:
            return shortfall
        aside = any(self._targets) and pool.estimate().high < _UNAIMED
        calm, *others = self._study.doubts(flow, self._study.strata)
        certain = _is_certain(self._study.cell) and calm > 30 * max(others, default=0.0)
        return 1.0 if aside or certain else shortfall

    def _deep_shortfall(self, flow: int, goal: Goal, plain: float) -> float | None:
        """The same for rare-event runs; None if plain ones are the better way."""
        if plain <= 1:
            return None
        study, target = self._study, self._targets[flow]
        pool, deep = study.counted(flow), study.deepen(flow)
        if deep.failed:
            safe = target and not pool.violations and pool.estimate().high * _FAR_BELOW < target
            return 1.0 if safe else None
        apart = max(study.doubts(flow, study.apart(flow)), default=0.0)
        if not study.is_steered(flow) and apart > max(study.doubts(flow, study.stood_for(flow))):
            return None
        work, least = study.work, FEWEST_RUNS * deep.run_cost
        rough = 1 if goal.threshold else (goal.precision / self._deep_precision) ** 2
        if deep.pool.jobs < FEWEST_RUNS:
            worth = work > least / 16 and (plain * rough - 1) * work > 2 * least
            return math.inf if worth or deep.work else None
        shortfall = replace(goal, precision=self._deep_precision).shortfall(study.steered(flow))
        if deep.trusted and not study.is_steered(flow):
            return None
        if deep.trusted and shortfall > 1 and apart > doubt(study.steered_share(flow), deep.pool):
            return None
        shortfall = max(shortfall, 1 if deep.trusted else 2)
        hopeless = not deep.trusted and deep.work > max(4 * work, 8 * least)
        return None if hopeless or (shortfall - 1) * deep.work > (plain - 1) * work else shortfall

    def _needs_census(self, flow: int) -> bool:
        study = self._study
        share, census = study.cell.flows[flow].satisfied_share, study.censuses.get(flow)
        if not share or study.starving[flow]:
            return False
        return not (census and census.is_done(share, self._confidence or 0.95))

    def _take_census(self, number: int) -> None:
        study, target = self._study, self._targets[number] or 1.0
        flow, census = study.cell.flows[number], study.censuses.get(number)
        if census is None or census.needs_longer_jobs(self._confidence or 0.95):
            ticks = 4 * census.ticks if census else _FIRST_CENSUS / target / flow.arrivals.rate
            study.censuses[number] = study.new_census(number, target, ticks)
        own = study.censuses[number]
        try:
            study.take_census([number], max(own.jobs, JOBS), own.ticks, None)
        finally:  # a census that was cut short may tell less than the one before
            if census and own.jobs < JOBS:
                study.censuses[number] = census


def _to_decide(pool: Pool, goal: Goal) -> float:
    """How many times as many packets should put a plain run on one side of the threshold."""
    assert goal.threshold
    value, low, high = pool.estimate(goal.clearly)
    if not pool.violations:
        return high / goal.threshold
    reach = high - value if value < goal.threshold else value - low
    return max((reach / max(abs(value - goal.threshold), 1e-300)) ** 2, ENOUGH / pool.violations)


def _is_certain(cell: Cell) -> bool:
    """Whether nothing is random but one device's phase."""
    lone = sum(flow.devices for flow in cell.flows) == 1 or not has_fixed_draws(cell)
    return lone and all(
        (isinstance(flow.arrivals, Periodic | Trace) and not getattr(flow.arrivals, "jitter", 0))
        and not (flow.size_spread or leg.radio.spread_db or leg.harq.grant_loss)
        and not (
            leg.harq.ack_to_nack
            or (leg.harq.nack_to_ack and any(leg.radio.rates or ()))
            or getattr(leg.access, "loss", 0)
        )
        and set(leg.radio.rates or (0.5,)) <= {0.0, 1.0}
        for flow, leg in cell.legs
    )
