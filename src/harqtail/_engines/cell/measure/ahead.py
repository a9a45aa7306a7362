"""Compiling the kernels that call ``advance`` without it, by giving them nothing to do."""

from typing import cast

import numpy as np

from harqtail._engines.cell.gnb.draws import channel_of
from harqtail._engines.cell.gnb.frame import FrameRules
from harqtail._engines.cell.gnb.model import Leg, Model
from harqtail._engines.cell.gnb.scheduler import SchedulerRules
from harqtail._engines.cell.gnb.state import new_state
from harqtail._engines.cell.gnb.traffic import Flow
from harqtail._engines.cell.measure import job, rare
from harqtail._engines.cell.measure.advance import Advance
from harqtail._engines.cell.measure.genes import Plan, new_cast
from harqtail._engines.cell.measure.rushes import Rush
from harqtail._engines.cell.measure.script import blank_script
from harqtail._engines.cell.measure.tally import Gauge, new_tally
from harqtail._engines.sampling.fields import table
from harqtail._engines.sampling.splitting import new_search


def main() -> None:
    """Compile them, and so keep them."""
    ints, grid = np.zeros(0, np.int64), np.zeros((0, 0))
    rules = table(FrameRules, 1), table(SchedulerRules, 1), table(Flow, 1), table(Leg, 1)
    model = Model(*rules, ints, np.zeros(0))
    tally = new_tally(model, table(Gauge, 1))
    cell = cast(Advance, 0), model, new_state(model, 1, 1), channel_of(model), tally
    job.run_episodes(*cell, table(job.Plan, 1), blank_script(), ints, grid, grid)
    search = new_search((0, 0, 0), 0, 0, np.zeros((0, 2)), 0)
    rare.run_chains(
        *cell,
        table(Plan, 1),
        new_cast(model, (1,), table(Rush, 0), 0),
        search,
        np.zeros(0),
        grid,
        grid,
    )
