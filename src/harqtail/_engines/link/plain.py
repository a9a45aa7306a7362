"""A plain run: warm up, then count packets as they are delivered or lost."""

import math

import numpy as np

from harqtail._engines.link.lanes import run_lanes
from harqtail._engines.link.model import Model
from harqtail._engines.link.replication import Job, replicate
from harqtail._engines.link.state import State, restart
from harqtail._engines.link.steps import advance
from harqtail._engines.link.tally import Tally, new_tally
from harqtail._engines.outcome import LINK_LOSSES, Breakdown
from harqtail._engines.sampling.compiled import entry, routine
from harqtail._engines.sampling.fading import Channel, renew
from harqtail._engines.sampling.fields import NEVER, Array
from harqtail._engines.sampling.intervals import Batch, trimmed
from harqtail._jit.references import by_reference

LANES_GAIN = 6
"""About how many times faster a job runs in lanes."""

EXTRAS = (*Breakdown._fields, "attempts", "blocks", "growth", "packed", "riders")
"""``Batch.extras`` of a plain job."""


@entry
def _run(
    model: Model, plans: Array, state: State, channel: Channel | None, warm: Tally, tally: Tally
) -> None:
    _episodes(
        by_reference(model), plans, by_reference(state), by_reference(channel),
        by_reference(warm), by_reference(tally),
    )  # fmt: skip


@routine
def _episodes(
    model: Model, plans: Array, state: State, channel: Channel | None, warm: Tally, tally: Tally
) -> None:
    plan, now, sums = plans[0], state.now[0], tally.sums[0]
    for episode in range(plan.episodes):
        restart(model, state, plan, episode, sums.wanted)
        if channel is not None:
            renew(channel, now)
        warm.sums[0].wanted += plan.warm_up
        advance(model, state, NEVER, channel, warm, None)
        sums.growth -= now.queue_tail - now.queue_head
        sums.wanted = plan.size * (episode + 1) // plan.episodes
        advance(model, state, NEVER, channel, tally, None)
        sums.growth += now.queue_tail - now.queue_head


def run_plain(job: Job) -> Batch:
    """Do a plain job, step by step."""

    def run(plan: Array, state: State, channel: Channel | None) -> Batch:
        warm, tally = new_tally(), new_tally()
        _run(job.model, plan, state, channel, warm, tally)
        return _batch(tally, int(state.now["work"][0]))

    return replicate(job, job.pace.warm_up, job.pace.cost, run)


def run_in_lanes(job: Job) -> Batch:
    """Do a plain job on a link that ``has_lanes``."""
    tally, free_at = new_tally(), np.zeros(job.model.steps["feedback"][0], np.int64)
    run_lanes(job.model, np.uint64(job.seed), job.pace.warm_up, job.size, free_at, tally)
    return _batch(tally, math.ceil((job.pace.warm_up + job.size) * job.pace.cost / LANES_GAIN))


def _batch(tally: Tally, work: int) -> Batch:
    sums = tally.sums[0]
    lost = np.array([sums[cause] for cause in LINK_LOSSES], dtype=np.float64)
    extras = np.array([sums[name] for name in EXTRAS], dtype=np.float64)
    return Batch(int(sums["packets"]), work, trimmed(tally.counts), lost, 0.0, extras)
