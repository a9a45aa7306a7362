"""Numbered jobs of one cell, and the short trials that size its simulation."""

from dataclasses import replace
from typing import Any

import numpy as np

from harqtail._cell import Cell
from harqtail._engines.cell.gnb.model import model_of
from harqtail._engines.cell.measure.gauges import gauges_of
from harqtail._engines.cell.measure.job import Findings, Job, run_job
from harqtail._engines.cell.measure.pilot import LONGEST_TICKS, pace_of
from harqtail._engines.sampling.fields import NEVER
from harqtail._engines.sampling.runner import Runner
from harqtail._traffic import Trace

_HELD = 200_000
"""The packets that a trial's buffers hold in all, lest an overloaded one flood the cell."""


class Trials:
    """``job`` is what all jobs of the cell are made from. ``first_ues`` are by flow."""

    def __init__(self, cell: Cell, seed: int, runner: Runner) -> None:
        self.cell, self.runner, self.seed, self._sent = cell, runner, seed % 2**128, 0
        self.pace, self.model = pace_of(cell), model_of(cell)
        self.first_ues: list[int] = self.model.legs["first_ue"][self.model.flows["leg"]].tolist()
        self.gauges = gauges_of(cell, self.pace.lifetime)
        lengths = [flow.arrivals.length for flow in cell.flows if isinstance(flow.arrivals, Trace)]
        self.job = Job(
            model=self.model,
            gauges=self.gauges.records,
            episodes=0,
            warm_up=0,
            window=0,
            patience=0,
            horizon=min(max([2**32, *lengths]), LONGEST_TICKS),
            most_waiting=np.full(len(self.model.legs), NEVER),
            room=(1024, 256),
            key=(0, 0, self.seed),
        )
        runner.prepare(run_job, self.job)

    def numbered(self, job: Job, stream: int, **changes: Any) -> Job:
        """A job with random numbers of its own."""
        self._sent += 1
        return replace(job, key=(stream, self._sent, self.seed), **changes)

    def watch(self, count: int, ticks: int) -> list[Findings]:
        """Pilot episodes. They are few, and the clock does not cut them short."""
        jobs = [self.numbered(self.job, 1, episodes=1, window=ticks) for _ in range(count)]
        found = self.runner.all_results(run_job, jobs)
        packets, blocks = max(each.room for each in found)
        self.job = replace(self.job, room=(min(packets, 16_384), blocks))
        return found

    def run(self, changes: list[dict[str, Any]]) -> list[Findings]:
        """Trials, whose buffers are limited. The n-th always has the same random numbers."""
        most = max(_HELD // int(self.model.legs["devices"].sum()), 8)
        job = replace(self.job, episodes=1, most_waiting=np.full(len(self.model.legs), most))
        jobs = [replace(job, key=(3, n, self.seed), **own) for n, own in enumerate(changes)]
        return self.runner.all_results(run_job, jobs)
