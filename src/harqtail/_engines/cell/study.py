"""Rounds of jobs, until every flow's answer is good enough.

A round's size depends only on the results of earlier rounds, so a seed fixes the answer.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from harqtail._cell import Cell
from harqtail._engines.cell.gauges import gauges_of
from harqtail._engines.cell.job import MOST_PACKETS, Findings, Job, run_job
from harqtail._engines.cell.model import model_of
from harqtail._engines.cell.pilot import LONGEST_TICKS, has_fixed_draws, pace_of, survey
from harqtail._engines.outcome import Breakdown, Losses
from harqtail._engines.sampling.compiled import NEVER
from harqtail._engines.sampling.intervals import Batch, Pool
from harqtail._engines.sampling.runner import OutOfTimeError, Runner
from harqtail._engines.sampling.stopping import JOBS, Goal, Stopped, next_round
from harqtail._errors import ScenarioError
from harqtail._traffic import Periodic, Trace

_GLANCE, _LONG_JOB = 10_000, 600_000
"""The events in a job of the first round, and in one that is still short enough to wait for."""

_FAR_BELOW = 100
"""A flow with no violation needs no more packets once its upper limit is this far below target."""


class Study:
    """The simulation of one cell. ``pools`` and ``causes`` are by gauge, ``runs`` by flow."""

    def __init__(self, cell: Cell, seed: int, runner: Runner) -> None:
        self.cell, self._runner, self._sent = cell, runner, 0
        self.pace, model = pace_of(cell), model_of(cell)
        self.gauges = gauges_of(cell, self.pace.lifetime)
        lengths = [flow.arrivals.length for flow in cell.flows if isinstance(flow.arrivals, Trace)]
        unlimited, room = np.full(len(model.legs), NEVER), (1024, 256)
        horizon = min(max([2**32, *lengths]), LONGEST_TICKS)
        key = (0, 0, seed % 2**128)
        self._job = Job(model, self.gauges.records, 0, 0, 0, 0, horizon, unlimited, room, key)
        runner.prepare(run_job, self._job)
        self.survey = survey(cell, self.pace, self._watch)
        self.starving = [any(self.survey.starving[leg] for leg in own) for own in self.gauges.legs]
        self._settle()
        self.pools = [
            Pool(bins.first_late, self._clump(), len(Losses._fields)) for bins in self.gauges.bins
        ]
        self.runs = {
            i: Pool(0, self._clump()) for i, flow in enumerate(cell.flows) if flow.run_length
        }
        self.causes = np.zeros((len(self.pools), len(Breakdown._fields)))
        self.usage, self.ticks = np.zeros_like(self.survey.runs[0].usage), 0

    def _watch(self, count: int, ticks: int) -> list[Findings]:
        """Pilot episodes. They are few, and the clock does not cut them short."""
        jobs = [self._numbered(1, episodes=1, window=ticks) for _ in range(count)]
        found = self._runner.all_results(run_job, jobs)
        self._job = replace(self._job, room=max(each.room for each in found))
        return found

    def _numbered(self, stream: int, **changes: int) -> Job:
        self._sent += 1
        return replace(self._job, key=(stream, self._sent, self._job.key[2]), **changes)  # type: ignore[arg-type]

    def _settle(self) -> None:
        """Set how long episodes warm up and wait, and how much a buffer may hold."""
        cell, warm_up = self.cell, self.survey.warm_up
        waits = [
            flow.deadline for flow, lost in zip(cell.flows, self.starving, strict=True) if not lost
        ]
        patience = min(4 * warm_up + 2 * math.ceil(max(waits, default=0)), LONGEST_TICKS)
        behind = map(any, zip(self.survey.starving, self.survey.strained, strict=True))
        most = []
        for (flow, _), grows in zip(cell.legs, behind, strict=True):
            held = 64 + 2 * flow.arrivals.rate * (warm_up + 2 * flow.deadline)
            share = MOST_PACKETS / 2 / len(cell.legs) / flow.devices
            most.append(max(int(min(held, share)), 2) if grows else NEVER)
        gauges = self._job.gauges.copy()
        gauges["hopeless"][self.gauges.whole] = self.starving
        room = min(self._job.room[0], 16_384), self._job.room[1]
        self._job = replace(
            self._job,
            gauges=gauges,
            warm_up=warm_up,
            patience=patience,
            most_waiting=np.array(most),
            room=room,
        )
        # An episode is as short as its start allows if that draws something, and else one a job.
        devices = sum(flow.devices for flow, _ in cell.legs)
        self._window = max(warm_up, 2 * (devices + 20) / self.pace.events)
        periods = [float(f.arrivals.period) for f in cell.flows if isinstance(f.arrivals, Periodic)]
        if periods and max(periods) * self.pace.events < _LONG_JOB:
            self._window = math.ceil(self._window / max(periods)) * max(periods)
        self._restarts = has_fixed_draws(cell)

    def _clump(self) -> float:
        """How many violations in a row to expect, if nothing shows it."""
        packets = [flow.devices * flow.arrivals.rate for flow in self.cell.flows]
        fades = [0.2 / leg.radio.doppler for _, leg in self.cell.legs if leg.radio.doppler]
        return 1 + max(packets) * max([self._window if self._restarts else 0, *fades])

    def count(self, packets: int) -> Stopped:
        """A plain run of about this many packets."""
        rate = sum(flow.devices * flow.arrivals.rate for flow in self.cell.flows)
        self._round(max(packets, JOBS) / rate, (0.0, 1.0))
        return "packets"

    def refine(self, goal: Goal, targets: Sequence[float | None]) -> Stopped:
        """Go on until the flow with the least margin is precise, and the others are decided."""
        with suppress(OutOfTimeError):
            self._round(JOBS * max(_GLANCE / self.pace.events, self._window), None)
            while (shortfall := max(self._shortfalls(goal, targets), default=1)) > 1:
                if self._runner.out_of_time:
                    raise OutOfTimeError
                more, shares = next_round(shortfall, (0.0, 1.0))
                self._round(more * self.ticks, shares)
            unseen = (not self.pools[gauge].violations for gauge in self.gauges.whole)
            return "packets" if all(unseen) else "precision"
        return "time limit"

    def _shortfalls(self, goal: Goal, targets: Sequence[float | None]) -> Iterator[float]:
        pools = [self.pools[gauge] for gauge in self.gauges.whole]
        highs = [pool.estimate().high for pool in pools]
        aimed = [flow for flow, target in enumerate(targets) if target]
        first = max(aimed or range(len(pools)), key=lambda flow: highs[flow] / (targets[flow] or 1))
        for flow, (pool, target) in enumerate(zip(pools, targets, strict=True)):
            if self.starving[flow] or (not pool.violations and self._is_safe(highs[flow], target)):
                continue
            yield (
                goal
                if flow == first and not any(self.starving)
                else replace(goal, threshold=target)
            ).shortfall(pool)
            if flow in self.runs:
                yield Goal(max(goal.precision, 0.1)).shortfall(self.runs[flow])

    def _is_safe(self, limit: float, target: float | None) -> bool:
        """Whether to stop looking for a first violation."""
        return limit * _FAR_BELOW < target if target else self._is_certain()

    def _is_certain(self) -> bool:
        """Whether nothing is random but one device's phase."""
        lone = sum(flow.devices for flow in self.cell.flows) == 1 or not self._restarts
        return lone and all(
            (
                isinstance(flow.arrivals, Periodic | Trace)
                and not getattr(flow.arrivals, "jitter", 0)
            )
            and not (flow.size_spread or leg.radio.spread_db or leg.harq.grant_loss)
            and not (leg.harq.ack_to_nack or getattr(leg.access, "loss", 0))
            and set(leg.radio.rates or (0.5,)) <= {0.0, 1.0}
            for flow, leg in self.cell.legs
        )

    def _round(self, ticks: float, shares: tuple[float, float] | None) -> None:
        """Count the packets of so many ticks."""
        warm_up, window = self._job.warm_up, self._window
        longest = max(_LONG_JOB / self.pace.events, window if self._restarts else 2 * warm_up)
        count = max(JOBS, 8 * math.ceil(ticks / longest / 8))
        episodes = max(round(ticks / count / window), 1) if self._restarts else 1
        episodes = max(episodes, math.ceil(ticks / count / LONGEST_TICKS))
        window = (
            window
            if episodes > 8 and self._restarts and window < LONGEST_TICKS
            else ticks / count / episodes
        )
        jobs = (
            self._numbered(0, episodes=episodes, window=max(round(window), 1)) for _ in range(count)
        )
        for found in self._runner.round(run_job, jobs, count, shares):
            self._take(found)

    def _take(self, found: Findings) -> None:
        if found.flooded_after is not None:
            raise ScenarioError(
                f"This cell comes to hold more than {MOST_PACKETS:,} packets at once, which is "
                "more than the simulation can. Send fewer and larger packets, or set queue_limit."
            )
        gauges, none = found.gauges, np.zeros(0)
        lost = np.array(gauges[list(Losses._fields)].tolist(), np.float64)
        for index, (pool, counts) in enumerate(zip(self.pools, found.counts, strict=True)):
            packets, unfinished = int(gauges["packets"][index]), float(gauges["unfinished"][index])
            pool.add(Batch(packets, packets, counts, lost[index], unfinished, none))
        for flow, pool in self.runs.items():
            gauge = gauges[self.gauges.whole[flow]]
            packets, runs = int(gauge["packets"]), float(min(gauge["runs"], gauge["packets"]))
            pool.add(Batch(packets, packets, none, np.zeros(3), runs, none))
        self.causes += np.array(gauges[list(Breakdown._fields)].tolist())
        self.usage += found.usage
        self.ticks += found.ticks
