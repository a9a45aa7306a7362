"""One independent run of the link: the unit of work, and of the confidence interval."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from harqtail._engines.link.model import Model, channel_of
from harqtail._engines.link.pace import Pace
from harqtail._engines.link.records import Record, layout, records
from harqtail._engines.link.state import State, new_state
from harqtail._engines.sampling.arrivals import PERIODIC, TRACE
from harqtail._engines.sampling.draws import seed_of
from harqtail._engines.sampling.fading import Channel
from harqtail._engines.sampling.intervals import Batch
from harqtail._link import Fading

PLAN = layout(whole="size episodes warm_up backlog job", real="spacing", strata=np.uint64)
"""``size`` packets in all, in ``episodes`` that each begin at another phase and warm up anew.

An episode begins with ``backlog`` packets that arrived ``spacing`` ticks apart. Each has its own
stratum of the phases, and the jobs that share the seed ``strata`` spread out within it.
"""


@dataclass(frozen=True)
class Job:
    """``size`` packets to count, with random numbers that depend on ``key`` alone.

    The key is an experiment's stream, the job's number in it, and the seed.
    """

    model: Model
    fading: Fading | None
    pace: Pace
    rate: float
    size: int
    key: tuple[int, ...]

    @property
    def seed(self) -> int:
        """64 bits that are unrelated to those of any other key."""
        return seed_of(self.key)


def replicate(
    job: Job,
    warm_up: int,
    events: float,
    run: Callable[[Record, State, Channel | None], Batch],
    *,
    restarts: bool = False,
) -> Batch:
    """Call ``run(plan, state, channel)`` with rings that prove long enough.

    ``events`` is what one packet should cost. A run that costs far more is cut short. With
    ``restarts`` each packet is an episode, and its events include the warm-up.
    """
    pace = job.pace
    episodes = 1
    if job.model.rules["traffic"]["kind"][0] in (PERIODIC, TRACE):
        episodes = int(np.clip(job.size * events / (4 * warm_up * pace.cost + 1), 1, 256))
    stream, number, seed = job.key
    plan = records(
        PLAN,
        1,
        size=job.size,
        episodes=job.size if restarts else min(episodes, job.size),
        warm_up=warm_up,
        backlog=pace.backlog,
        spacing=pace.load / job.rate,
        job=number,
        strata=np.uint64(seed_of((stream, 0, seed))),
    )
    budget = int(min(8 * (job.size * events + episodes * warm_up * pace.cost), 1e8) + 1e7)
    room = max(1024, 2 << pace.backlog.bit_length())
    while True:
        state = new_state(room, job.seed, budget)
        batch = run(plan, state, channel_of(job.fading) if job.fading else None)
        if not state.now["cramped"][0]:
            return batch
        room *= 8
