"""A plain run: warm up, then count packets as they are delivered or lost."""

import numpy as np

from harqtail._engines.outcome import Breakdown, Losses
from harqtail._engines.simulate.channel import Channel
from harqtail._engines.simulate.compiled import NEVER, Array, entry
from harqtail._engines.simulate.draws import uniform
from harqtail._engines.simulate.model import Model
from harqtail._engines.simulate.replication import Batch, Job, empty_histogram, replicate, trimmed
from harqtail._engines.simulate.state import State, restart
from harqtail._engines.simulate.steps import advance
from harqtail._engines.simulate.tally import SUMS, Tally

EXTRAS = (*Breakdown._fields, "attempts", "blocks", "growth")
"""``Batch.extras`` of a plain job."""


@entry
def _run(
    model: Model, plans: Array, state: State, channel: Channel | None, warm: Tally, tally: Tally
) -> None:
    plan, now, sums = plans[0], state.now[0], tally.sums[0]
    for episode in range(plan.episodes):
        restart(model, state, (episode + uniform(now)) / plan.episodes, plan.backlog, plan.spacing)
        warm.sums[0].wanted += plan.warm_up
        advance(model, state, NEVER, channel, warm, None)
        sums.growth -= now.queue_tail - now.queue_head
        sums.wanted = plan.size * (episode + 1) // plan.episodes
        advance(model, state, NEVER, channel, tally, None)
        sums.growth += now.queue_tail - now.queue_head


def run_plain(job: Job) -> Batch:
    """Do a plain job."""

    def run(plan: Array, state: State, channel: Channel | None) -> Batch:
        warm, tally = (Tally(np.zeros(1, SUMS), empty_histogram()) for _ in range(2))
        _run(job.model, plan, state, channel, warm, tally)
        sums = tally.sums[0]
        lost = np.array([sums[cause] for cause in Losses._fields], dtype=np.float64)
        extras = np.array([sums[name] for name in EXTRAS], dtype=np.float64)
        work = int(state.now["work"][0])
        return Batch(int(sums["packets"]), work, trimmed(tally.counts), lost, 0.0, extras)

    return replicate(job, job.pace.warm_up, job.pace.cost, run)
