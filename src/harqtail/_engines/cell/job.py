"""One independent run of the cell: episodes that each warm up, count a window, and see it out."""

from dataclasses import dataclass

import numpy as np

from harqtail._engines.cell.model import Model
from harqtail._engines.cell.queues import NONE
from harqtail._engines.cell.radio import channel_of
from harqtail._engines.cell.state import ARRIVED, ENDED, KINDS, State, has_room, new_state
from harqtail._engines.cell.step import next_key, step
from harqtail._engines.cell.tally import Tally, collect, new_tally
from harqtail._engines.cell.traffic import restart
from harqtail._engines.sampling.compiled import (
    NEVER,
    Array,
    Record,
    entry,
    layout,
    records,
    routine,
)
from harqtail._engines.sampling.draws import seed_of, spread_out
from harqtail._engines.sampling.fading import Channel, renew
from harqtail._engines.sampling.intervals import trimmed
from harqtail._jit.references import by_reference

CHECKS = 8
"""Into how many parts a window is cut, to watch the backlog."""

MOST_PACKETS = 1_000_000
"""The most packets that a simulated cell holds at once."""

_PLAN = layout(
    whole="episodes warm_up window patience horizon job",
    strata=np.uint64,
    random=np.uint64,
)


@dataclass(frozen=True)
class Job:
    """Times are ticks. The random numbers depend on ``key`` alone: a stream, a number and the seed.

    Attributes
    ----------
    patience
        How long after its window an episode waits for the counted packets to end.
    horizon
        Episodes begin at a random tick below this, which is far longer than any period.
    most_waiting
        By leg, the packets that a buffer holds before further ones are given up.
    room
        How many packets and transport blocks to make room for at first.
    """

    model: Model
    gauges: Array
    episodes: int
    warm_up: int
    window: int
    patience: int
    horizon: int
    most_waiting: Array
    room: tuple[int, int]
    key: tuple[int, int, int]


@dataclass(frozen=True)
class Findings:
    """What a job found, summed over its windows, which last ``ticks`` in all.

    Attributes
    ----------
    usage, backlog
        By leg, the columns of ``State.usage``; and its packets in the cell at each check.
    longest
        The longest that a backlog lasted, counting those that had not ended.
    stuck
        By leg, the buffers that were never empty in the last three quarters of the last window.
    flooded_after
        If the cell came to hold too many packets, how long that took.
    """

    gauges: Array
    counts: list[Array]
    devices: Array
    ticks: int
    usage: Array
    backlog: Array
    longest: int
    stuck: Array
    room: tuple[int, int]
    flooded_after: int | None


@routine
def advance(
    model: Model, state: State, channel: Channel, tally: Tally, first: int, stop: int, until: int
) -> bool:
    """Run up to a tick, or until the packets that count have ended. False if out of room."""
    while next_key(state) < until * KINDS:
        if not has_room(model, state):
            return False
        step(model, state, channel)
        if state.now[0].finished != NONE:
            collect(model, state, tally, first, stop)
            if (
                tally.logged[0]
                if state.tag[0].device
                else until > stop and _all_ended(tally.gauges)
            ):
                break
    return True


@routine
def _all_ended(gauges: Array) -> bool:
    for gauge in gauges:  # noqa: SIM110 (Numba has no generator expressions)
        if gauge.open > 0 and not gauge.hopeless:
            return False
    return True


@routine
def _add_usage(model: Model, state: State, tally: Tally, usage: Array, sign: int) -> None:
    for leg in range(len(usage)):
        for column in range(usage.shape[1]):
            usage[leg, column] += sign * state.usage[leg, column]
        if model.flows[model.legs[leg].flow].leg == leg:
            tally.gauges[tally.gauges[leg].whole].open += sign * int(state.usage[leg, ARRIVED])
    for index in range(len(state.ues)):
        tally.devices[index, 0] += sign * state.ues[index].arrived


@entry
def _run(
    model: Model,
    state: State,
    channel: Channel,
    tally: Tally,
    plans: Array,
    most_waiting: Array,
    usage: Array,
    backlog: Array,
) -> bool:
    model, state, tally = by_reference(model), by_reference(state), by_reference(tally)
    channel = by_reference(channel)
    plan: Record = plans[0]
    for episode in range(plan.episodes):
        phase = (episode + spread_out(plan.strata, plan.job, episode)) / plan.episodes
        began = int(spread_out(~plan.strata, plan.job, episode) * plan.horizon)
        restart(model, state, most_waiting, plan, began, phase)
        renew(channel, plan)
        for place in range(len(tally.misses)):
            tally.misses[place] = -NEVER
        for leg in range(len(usage)):
            state.usage[leg, ARRIVED] = state.usage[leg, ENDED] = 0
        first = began + plan.warm_up
        stop = first + plan.window
        for check in range(CHECKS + 2):
            until = (
                first + plan.window * check // CHECKS if check <= CHECKS else stop + plan.patience
            )
            if check > CHECKS and _all_ended(tally.gauges):
                break
            if not advance(model, state, channel, tally, first, stop, until):
                return False
            for leg in range(len(usage) if check <= CHECKS else 0):
                backlog[leg, check] += state.usage[leg, ARRIVED] - state.usage[leg, ENDED]
            if check in (0, CHECKS):
                _add_usage(model, state, tally, usage, 1 if check else -1)
        for gauge in tally.gauges:
            gauge.packets, gauge.unfinished = (
                gauge.packets + gauge.open,
                gauge.unfinished + gauge.open,
            )
            gauge.open = 0
    return True


def run_in(job: Job, state: State, tally: Tally) -> tuple[bool, Array, Array]:
    """Run a job's episodes. Returns whether the state had room, the usage, and the backlog."""
    stream, number, seed = job.key
    names = ("episodes", "warm_up", "window", "patience", "horizon")
    plan = records(_PLAN, 1, job=number, **{name: getattr(job, name) for name in names})
    plan["strata"], plan["random"] = seed_of((stream, 0, seed)), seed_of(job.key)
    usage, backlog = np.zeros_like(state.usage), np.zeros((len(state.usage), CHECKS + 1))
    channel = channel_of(job.model)
    whole = _run(job.model, state, channel, tally, plan, job.most_waiting, usage, backlog)
    return whole, usage, backlog


def run_job(job: Job) -> Findings:
    """Do a job, with pools that prove large enough."""
    packets, blocks = job.room
    while True:
        state, tally = new_state(job.model, packets, blocks), new_tally(job.model, job.gauges)
        whole, usage, backlog = run_in(job, state, tally)
        now = state.now[0]
        crammed = now["packets"]["used"] >= packets
        if whole or (crammed and packets >= MOST_PACKETS):
            break
        packets, blocks = (
            (min(4 * packets, MOST_PACKETS), blocks) if crammed else (packets, 4 * blocks)
        )
    filled = state.ues[state.ues["bytes"] > 0]
    since = min(filled["filled_since"].min(initial=now["tick"]), *state.slots["crowded_since"])
    early = now["began"] + job.warm_up + job.window // 4
    return Findings(
        tally.gauges,
        [trimmed(row) for row in tally.counts],
        tally.devices,
        job.episodes * job.window,
        usage,
        backlog,
        int(max(now["longest"], now["tick"] - since)),
        np.bincount(filled["leg"][filled["filled_since"] < early], minlength=len(usage)),
        (packets, blocks),
        None if whole else int(now["tick"] - now["began"]),
    )
