"""One independent run of the cell: episodes that each warm up, count a window, and see it out."""

from dataclasses import dataclass

import numpy as np

from harqtail._engines.cell.gnb import draws
from harqtail._engines.cell.gnb.counters import Counters
from harqtail._engines.cell.gnb.model import Model
from harqtail._engines.cell.gnb.queues import push
from harqtail._engines.cell.gnb.start import clear, start_ue
from harqtail._engines.cell.gnb.state import State, new_state
from harqtail._engines.cell.measure.advance import Advance, advancing
from harqtail._engines.cell.measure.tally import Gauge, Tally, all_ended, new_tally
from harqtail._engines.sampling.compiled import entry, routine
from harqtail._engines.sampling.draws import Stream, bits, seed_of, spread_out, uniform
from harqtail._engines.sampling.fading import Channel, renew
from harqtail._engines.sampling.fields import NEVER, Array, Bits, Table, Tick, table
from harqtail._engines.sampling.intervals import trimmed
from harqtail._engines.sampling.views import viewed
from harqtail._jit.references import by_reference
from harqtail._jit.shared import call

CHECKS = 8
"""Into how many parts a window is cut, to watch the backlog."""

MOST_PACKETS = 1_000_000
"""The most packets that a simulated cell holds at once."""


class Plan(Stream):
    """A ``Job``, which explains the fields that they share."""

    episodes: int
    warm_up: Tick
    window: Tick
    patience: Tick
    horizon: Tick
    job: int
    """Its number."""
    strata: Bits
    """The seed by which all jobs share out the starts and phases."""


@dataclass(frozen=True, kw_only=True)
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
    gauges: Table[Gauge]
    episodes: int
    warm_up: int
    window: int
    patience: int
    horizon: int
    most_waiting: Array
    room: tuple[int, int]
    key: tuple[int, int, int]


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What a job found, summed over its windows, which last ``ticks`` in all.

    Attributes
    ----------
    counters, backlog
        By leg, the gNB's counters; and its packets in the cell at each check.
    longest
        The longest that a backlog lasted, counting those that had not ended.
    stuck
        By leg, the buffers that were never empty in the last three quarters of the last window.
    flooded_after
        If the cell came to hold too many packets, how long that took.
    """

    gauges: Table[Gauge]
    counts: list[Array]
    devices: Array
    ticks: int
    counters: Table[Counters]
    backlog: Array
    longest: int
    stuck: Array
    room: tuple[int, int]
    flooded_after: int | None


def numbers(counters: Table[Counters]) -> Array:
    """Counters as plain numbers, in the same memory."""
    return np.asarray(counters).view(np.float64).reshape(len(counters), -1)


@routine
def _restart(
    model: Model, state: State, most_waiting: Array, plan: Plan, tick: Tick, phase: float
) -> None:
    """Begin anew at a tick. The first device has this ``phase``, if phases are free."""
    clear(state, tick)
    for number in range(len(model.legs)):
        leg = model.legs[number]
        flow = model.flows[leg.flow]
        for device in range(leg.devices):
            seed = bits(plan)
            ue = start_ue(model, state, number, device, seed, draws.snr_deviation(leg, plan))
            ue.buffer.most_waiting = most_waiting[number]
            if flow.leg == number and (device == 0 or flow.pooled == 1):
                shift = draws.phase(flow, plan, phase if ue.index == 0 else uniform(plan))
                ue.source.random = bits(plan)
                draws.first_arrival(model, flow, ue.source, shift, tick)
                push(state.arrivals, float(ue.source.tick), ue.index, ue.index)


@routine
def _add_counts(model: Model, state: State, tally: Tally, sums: Array, sign: int) -> None:
    """Add the counts so far to the second half of ``sums``; the first is the gNB's counters."""
    legs = len(model.legs)
    for leg in range(legs):
        for column in range(sums.shape[1]):
            sums[legs + leg, column] += sign * sums[leg, column]
        if model.flows[model.legs[leg].flow].leg == leg:
            tally.gauges[tally.gauges[leg].whole].open += sign * int(state.counters[leg].arrived)
    for ue in state.ues:
        tally.devices[ue.index, 0] += sign * ue.arrived


@entry
def run_episodes(
    advance: Advance,
    model: Model,
    state: State,
    channel: Channel,
    tally: Tally,
    plans: Table[Plan],
    most_waiting: Array,
    sums: Array,
    backlog: Array,
) -> bool:
    """The kernel of a job. False if the state had no room."""
    model, state, tally = by_reference(model), by_reference(state), by_reference(tally)
    channel, plan = by_reference(channel), plans[0]
    for episode in range(plan.episodes):
        phase = (episode + spread_out(plan.strata, plan.job, episode)) / plan.episodes
        began = int(spread_out(~plan.strata, plan.job, episode) * plan.horizon)
        _restart(model, state, most_waiting, plan, began, phase)
        renew(channel, plan)
        for place in range(len(tally.misses)):
            tally.misses[place] = -NEVER
        for counters in state.counters:
            counters.arrived = counters.ended = 0
        first = began + plan.warm_up
        stop = first + plan.window
        for check in range(CHECKS + 2):
            until = (
                first + plan.window * check // CHECKS if check <= CHECKS else stop + plan.patience
            )
            if check > CHECKS and all_ended(tally.gauges):
                break
            if not call(advance, model, state, channel, tally, first, stop, until):
                return False
            for leg in range(len(backlog) if check <= CHECKS else 0):
                backlog[leg, check] += state.counters[leg].arrived - state.counters[leg].ended
            if check in (0, CHECKS):
                _add_counts(model, state, tally, sums, 1 if check else -1)
        for gauge in tally.gauges:
            gauge.packets += gauge.open
            gauge.unfinished += gauge.open
            gauge.open = 0
    return True


def run_in(job: Job, state: State, tally: Tally) -> tuple[bool, Table[Counters], Array]:
    """Run a job's episodes. Returns whether the state had room, the counters, and the backlog."""
    (stream, number, seed), legs = job.key, len(job.model.legs)
    names = ("episodes", "warm_up", "window", "patience", "horizon")
    plan = table(Plan, 1, job=number, **{name: getattr(job, name) for name in names})
    plan["strata"], plan["random"] = seed_of((stream, 0, seed)), seed_of(job.key)
    counters, backlog = table(Counters, 2 * legs), np.zeros((legs, CHECKS + 1))
    state, channel = state._replace(counters=counters[:legs]), draws.channel_of(job.model)
    whole = run_episodes(
        advancing(job.model, state, channel, tally),
        job.model,
        state,
        channel,
        tally,
        plan,
        job.most_waiting,
        numbers(counters),
        backlog,
    )
    return whole, counters[legs:], backlog


def run_job(job: Job) -> Findings:
    """Do a job, with pools that prove large enough."""
    packets, blocks = job.room
    while True:
        state, tally = new_state(job.model, packets, blocks), new_tally(job.model, job.gauges)
        whole, counters, backlog = run_in(job, state, tally)
        now = viewed(state.now[0])
        crammed = now.packets.used >= packets
        if whole or (crammed and packets >= MOST_PACKETS):
            break
        packets, blocks = (
            (min(4 * packets, MOST_PACKETS), blocks) if crammed else (packets, 4 * blocks)
        )
    filled = state.ues[state.ues["buffer"]["bytes"] > 0]
    filled_since = filled["buffer"]["filled_since"]
    since = min(filled_since.min(initial=now.tick), *state.schedulers["crowded_since"])
    early = now.began + job.warm_up + job.window // 4
    return Findings(
        gauges=tally.gauges,
        counts=[trimmed(row) for row in tally.counts],
        devices=tally.devices,
        ticks=job.episodes * job.window,
        counters=counters,
        backlog=backlog,
        longest=int(max(now.longest, now.tick - since)),
        stuck=np.bincount(filled["leg"][filled_since < early], minlength=len(counters)),
        room=(packets, blocks),
        flooded_after=None if whole else int(now.tick - now.began),
    )
