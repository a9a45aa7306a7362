"""One independent run of the link: the unit of work, and of the confidence interval."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from harqtail._engines.simulate.channel import Channel, channel_of
from harqtail._engines.simulate.compiled import Array, Record, layout, records
from harqtail._engines.simulate.model import Model
from harqtail._engines.simulate.pace import Pace
from harqtail._engines.simulate.source import PERIODIC
from harqtail._engines.simulate.state import State, new_state
from harqtail._link import Fading

PLAN = layout(whole="size episodes warm_up backlog", real="spacing")
"""``size`` packets in all, in ``episodes`` that each begin at another phase and warm up anew."""


@dataclass(frozen=True)
class Job:
    """``size`` packets to count, with random numbers that depend on ``key`` alone."""

    model: Model
    fading: Fading | None
    pace: Pace
    rate: float
    size: int
    key: tuple[int, ...]

    @property
    def seed(self) -> int:
        """64 bits that are unrelated to those of any other key."""
        return int(np.random.SeedSequence(self.key).generate_state(1, np.uint64)[0])


@dataclass(frozen=True)
class Batch:
    """What a job found. Sums are over its ``packets``, and weighted in a rare-event run.

    Attributes
    ----------
    counts
        Delivered packets by bin, up to the last bin that has any.
    lost
        Packets lost by each cause, in the order of ``Losses``.
    unfinished
        Packets that were not followed to the end, and count as late at every deadline.
    extras
        Sums that only one kind of job has.
    """

    packets: int
    work: int
    counts: Array
    lost: Array
    unfinished: float
    extras: Array


def trimmed(counts: Array) -> Array:
    """A histogram without its empty end."""
    return counts[: np.flatnonzero(counts).max(initial=-1) + 1].astype(np.float64)


def replicate(
    job: Job,
    warm_up: int,
    events: float,
    run: Callable[[Record, State, Channel | None], Batch],
) -> Batch:
    """Call ``run(plan, state, channel)`` with rings that prove long enough.

    ``events`` is what one packet should cost. A run that costs far more is cut short.
    """
    pace = job.pace
    episodes = 1
    if job.model.rules["traffic"]["kind"][0] == PERIODIC:
        episodes = int(np.clip(job.size * events / (4 * warm_up * pace.cost + 1), 1, 256))
    plan = records(
        PLAN,
        1,
        size=job.size,
        episodes=min(episodes, job.size),
        warm_up=warm_up,
        backlog=pace.backlog,
        spacing=pace.load / job.rate,
    )
    budget = int(min(8 * (job.size * events + episodes * warm_up * pace.cost), 1e8) + 1e7)
    room = max(1024, 2 << pace.backlog.bit_length())
    while True:
        state = new_state(room, job.seed, budget)
        batch = run(plan, state, channel_of(job.fading) if job.fading else None)
        if not state.now["cramped"][0]:
            return batch
        room *= 8
