"""A small run of every kernel, to print as JSON. It is the same with ``NUMBA_DISABLE_JIT=1``."""

import json
import math
from dataclasses import replace
from pathlib import Path

import cells
import numpy as np

from harqtail import Scenario, analyze
from harqtail._build.cell import build_cell
from harqtail._build.link import build
from harqtail._engines.cell.measure import deep, rare
from harqtail._engines.cell.measure.trials import Trials
from harqtail._engines.link.experiment import Plain, Setting
from harqtail._engines.link.model import bins_of
from harqtail._engines.link.model import model_of as link_model
from harqtail._engines.link.pace import pace_of
from harqtail._engines.link.rare.experiment import Rare
from harqtail._engines.sampling.runner import Runner

TRACE = Path(__file__).parents[1] / "examples" / "data" / "arrivals.csv"


def exact():
    sharing = {"phy": "nr", "packet_bytes": 8, "mcs": 9}
    for keys in ({}, sharing, {"tdd_pattern": "DU", "rate_per_s": 100}):
        link = Scenario(error_rates=[0.1], max_attempts=2, feedback_slots=0, queue_limit=2, **keys)
        yield analyze(link, "exact").dvp


def link():
    """In lanes, step by step, and steered; with and without fades that last."""
    for keys in ({}, {"period_ms": 3, "jitter_ms": 1}, {"doppler_hz": 200}):
        built, deadline = build(Scenario(**keys)).link, 6 * 14
        bins, runner = bins_of(built, deadline), Runner(None, None, math.inf)
        setting = Setting(built, bins, link_model(built, bins), pace_of(built), 0, runner)
        for experiment, packets in ((Plain(setting), 300), (Rare(setting, 1), 12)):
            experiment.run(packets, least=1)
            yield float(experiment.pool.tails[:20].sum())


def cell():
    moving = Scenario(bandwidth_mhz=5, doppler_hz=80, arrival_trace=TRACE, consecutive_misses=2)
    for scenario in (moving, *map(cells.layered, range(4))):
        _, log = cells.simulated(build_cell(scenario).cell, 1, 1500)
        delivered = log[log["end"] == 0]
        yield from (len(log), int(log["end"].sum()), int(delivered["last_end"].sum()))


def cell_rare():
    common = {"bandwidth_mhz": 5, "devices": 2, "deadline_ms": 6, "size_spread": 0.1}
    for keys in (
        {"rate_per_s": 50, "access": "dynamic", "request_loss": 0.1, "sr_period_ms": 2},
        {"period_ms": 10, "jitter_ms": 1, "snr_spread_db": 2, "grant_loss": 0.01},
    ):
        built = build_cell(Scenario(**common, **keys)).cell
        trials = Trials(built, 0, Runner(None, None, math.inf))
        steered = deep.Deep(trials, deep.Calm(built, trials.model, 0.0, 0.0), 0)
        levels = np.array([[0, 50.0], [0.02, 30.0]])
        masses = rare.run_rare(
            replace(steered._job, moves=4, samples=30, border=0.1, levels=levels, key=(1,))
        ).masses
        yield float(masses @ np.arange(len(masses)))


if __name__ == "__main__":
    print(json.dumps({run.__name__: list(run()) for run in (exact, link, cell, cell_rare)}))
