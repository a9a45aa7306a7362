"""The simulation of one cell: its jobs, and the sums of what they find."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from harqtail._cell import Cell
from harqtail._engines.cell.gnb.counters import Counters
from harqtail._engines.cell.gnb.model import model_of
from harqtail._engines.cell.measure.census import Census
from harqtail._engines.cell.measure.deep import Deep
from harqtail._engines.cell.measure.gauges import gauges_of
from harqtail._engines.cell.measure.job import MOST_PACKETS, Findings, Job, numbers, run_job
from harqtail._engines.cell.measure.pilot import LONGEST_TICKS, has_fixed_draws, pace_of, survey
from harqtail._engines.outcome import Breakdown, Losses, Rounds
from harqtail._engines.sampling.fields import NEVER, table
from harqtail._engines.sampling.intervals import Batch, Pool
from harqtail._engines.sampling.runner import Runner
from harqtail._engines.sampling.stopping import JOBS, Stopped
from harqtail._engines.sampling.views import viewed
from harqtail._errors import ScenarioError
from harqtail._traffic import Periodic, Trace

_GLANCE, _LONG_JOB = 10_000, 600_000
"""The events in a job of the first round, and in one that is still short enough to wait for."""


class Study:
    """``pools``, ``causes`` and ``rounds`` are by gauge, and the other sums by flow."""

    def __init__(self, cell: Cell, seed: int, runner: Runner) -> None:
        self.cell, self.runner, self._sent = cell, runner, 0
        self.pace, model = pace_of(cell), model_of(cell)
        self.gauges = gauges_of(cell, self.pace.lifetime)
        lengths = [flow.arrivals.length for flow in cell.flows if isinstance(flow.arrivals, Trace)]
        unlimited, room = np.full(len(model.legs), NEVER), (1024, 256)
        horizon = min(max([2**32, *lengths]), LONGEST_TICKS)
        key = (0, 0, seed % 2**128)
        self._job = Job(
            model=model,
            gauges=self.gauges.records,
            episodes=0,
            warm_up=0,
            window=0,
            patience=0,
            horizon=horizon,
            most_waiting=unlimited,
            room=room,
            key=key,
        )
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
        self.deep: dict[int, Deep] = {}
        self.censuses: dict[int, Census] = {}
        self.causes = np.zeros((len(self.pools), len(Breakdown._fields)))
        self.rounds = np.zeros((len(self.pools), len(Rounds._fields)))
        self.counters, self.ticks = table(Counters, len(model.legs)), 0

    def _watch(self, count: int, ticks: int) -> list[Findings]:
        """Pilot episodes. They are few, and the clock does not cut them short."""
        jobs = [self._numbered(1, episodes=1, window=ticks) for _ in range(count)]
        found = self.runner.all_results(run_job, jobs)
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

    def count(self, packets: int, targets: Sequence[float | None]) -> Stopped:
        """A plain run of about this many packets."""
        ticks = max(packets, JOBS) / sum(f.devices * f.arrivals.rate for f in self.cell.flows)
        for number, (flow, target) in enumerate(zip(self.cell.flows, targets, strict=True)):
            if flow.satisfied_share and target:
                self.censuses[number] = Census(flow.devices, target, 0)
        if self.censuses:
            self.take_census(list(self.censuses), 2 * JOBS, ticks / 2 / JOBS, (0.0, 1.0))
        else:
            self.round(ticks, (0.0, 1.0))
        return "packets"

    def glance(self) -> None:
        """A first, short round."""
        self.round(JOBS * max(_GLANCE / self.pace.events, self._window), None)

    def best(self, flow: int) -> Pool:
        """The pool that tells most of a flow. Plain runs overrule a deep one."""
        plain, deep = self.pools[self.gauges.whole[flow]], self.deep.get(flow)
        if not (deep and deep.trusted):
            return plain
        seen, steered = plain.estimate(0.999), deep.pool.estimate(0.999)
        agree = seen.low <= steered.high and steered.low <= seen.high
        return deep.pool if agree and steered.high - steered.low < seen.high - seen.low else plain

    def deepen(self, flow: int) -> Deep:
        """A flow's rare-event runs, of which there may be none yet."""
        if flow not in self.deep:
            job = self._job
            self.deep[flow] = Deep(self.cell, job.model, self.gauges, self.pace, flow, job.key[2])
            if any(self.starving) or any(self.survey.strained):
                self.deep[flow].failed = "the cell is at or past its capacity"
        return self.deep[flow]

    def take_census(
        self, flows: list[int], count: int, ticks: float, shares: tuple[float, float] | None
    ) -> None:
        """Run so many jobs of one episode each, and count some flows' packets by device."""
        window = min(max(round(ticks), 1), LONGEST_TICKS)
        jobs = (self._numbered(0, episodes=1, window=window) for _ in range(count))
        for found in self.runner.round(run_job, jobs, count, shares):
            self._take(found)
            for flow in flows:
                leg = viewed(self._job.model.legs[self.gauges.legs[flow][0]])
                self.censuses[flow].add(found.devices[leg.first_ue :][: leg.devices])

    def round(self, ticks: float, shares: tuple[float, float] | None) -> None:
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
        for found in self.runner.round(run_job, jobs, count, shares):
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
            gauge = viewed(gauges[self.gauges.whole[flow]])
            packets, runs = int(gauge.packets), float(min(gauge.runs, gauge.packets))
            pool.add(Batch(packets, packets, none, np.zeros(3), runs, none))
        self.causes += np.array(gauges["delay"][list(Breakdown._fields)].tolist())
        self.rounds += np.array(gauges["rounds"][list(Rounds._fields)].tolist())
        numbers(self.counters)[:] += numbers(found.counters)
        self.ticks += found.ticks
