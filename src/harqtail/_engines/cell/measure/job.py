"""One independent run of the cell: episodes that each warm up, count a window, and see it out."""

import math
from dataclasses import dataclass

import numpy as np

from harqtail._engines.cell.gnb import draws
from harqtail._engines.cell.gnb.buffer import DELIVERED, Packet
from harqtail._engines.cell.gnb.counters import Counters
from harqtail._engines.cell.gnb.events import JOIN, plan_event
from harqtail._engines.cell.gnb.model import Model
from harqtail._engines.cell.gnb.queues import push, take
from harqtail._engines.cell.gnb.start import clear, start_ue
from harqtail._engines.cell.gnb.state import State, Ue, new_state
from harqtail._engines.cell.measure.advance import Advance, advancing
from harqtail._engines.cell.measure.script import ENDLESS, Script, Setup, Writer, blank_script
from harqtail._engines.cell.measure.tally import (
    BLOCKS_MADE,
    SENT,
    WAITING_BYTES,
    Gauge,
    Tally,
    all_ended,
    new_tally,
)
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
    conditions
        Writes what its episodes are not to draw for themselves.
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
    conditions: Writer | None = None


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What a job found, summed over its windows, which last ``ticks`` in all.

    Attributes
    ----------
    counters, backlog
        By leg, the gNB's counters; and its packets in the cell at each check.
    longest
        The longest that a backlog lasted, counting those that had not ended.
    flooded_after
        If the cell came to hold too many packets, how long that took.
    leans
        If the conditions set its UEs up, their outer loops after each episode.
    """

    gauges: Table[Gauge]
    counts: list[Array]
    devices: Array
    ticks: int
    counters: Table[Counters]
    backlog: Array
    longest: int
    room: tuple[int, int]
    flooded_after: int | None
    leans: Array


def numbers(counters: Table[Counters]) -> Array:
    """Counters as plain numbers, in the same memory."""
    return np.asarray(counters).view(np.float64).reshape(len(counters), -1)


@routine
def _force(state: State, ue: Ue, tick: Tick, early: float, size: int) -> Packet:
    """Have a packet join a UE's buffer, beside those of its source."""
    index = take(state.now[0].packets, state.packets)
    packet = state.packets[index]
    packet.ue, packet.number, packet.size, packet.end = ue.index, ue.arrived, size, DELIVERED
    packet.tick = packet.origin_tick = tick
    packet.early = packet.origin_early = early
    packet.fullness = 0.0
    plan_event(state.events, tick, JOIN, index, index)
    return packet


@routine
def _restart(
    model: Model,
    state: State,
    most_waiting: Array,
    plan: Plan,
    setups: Table[Setup],
    tick: Tick,
    phase: float,
) -> None:
    """Begin anew at a tick. The first device has this ``phase``, if phases are free.

    The ``setups`` are by UE, or one serves them all.
    """
    clear(state, tick)
    for number in range(len(model.legs)):
        leg = model.legs[number]
        flow = model.flows[leg.flow]
        for device in range(leg.devices):
            setup = setups[min(leg.first_ue + device, len(setups) - 1)]
            seed = bits(plan)
            deviation = draws.snr_deviation(leg, plan)
            if not math.isnan(setup.deviation):
                deviation = setup.deviation
            if not math.isnan(setup.lean):
                state.ues[leg.first_ue + device].adaptation.lean = setup.lean
            ue = start_ue(model, state, number, device, seed, deviation)
            ue.buffer.most_waiting = 1 if setup.full_since else most_waiting[number]
            first = tick
            if flow.leg == number and (device == 0 or flow.pooled == 1) and not flow.silent:
                shift = draws.phase(flow, plan, phase if ue.index == 0 else uniform(plan))
                ue.source.random = bits(plan)
                shift = shift if math.isnan(setup.shift) else setup.shift
                draws.first_arrival(model, flow, ue.source, shift, tick)
                push(state.arrivals, float(ue.source.tick), ue.index, ue.index)
                first = min(tick, ue.source.tick)
            if setup.full_since:
                _force(state, ue, first - 1, 0.0, ENDLESS).origin_tick = setup.full_since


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
        tally.devices[ue.index, SENT] += sign * ue.arrived
        tally.devices[ue.index, WAITING_BYTES] += sign * ue.buffer.bytes
        tally.devices[ue.index, BLOCKS_MADE] += sign * ue.harq.blocks_made


@entry
def run_episodes(
    advance: Advance,
    model: Model,
    state: State,
    channel: Channel,
    tally: Tally,
    plans: Table[Plan],
    script: Script,
    most_waiting: Array,
    sums: Array,
    backlog: Array,
) -> bool:
    """The kernel of a job. False if the state had no room."""
    model, state, tally = by_reference(model), by_reference(state), by_reference(tally)
    channel, plan, row = by_reference(channel), plans[0], 0
    for episode in range(plan.episodes):
        phase = (episode + spread_out(plan.strata, plan.job, episode)) / plan.episodes
        began = int(spread_out(~plan.strata, plan.job, episode) * plan.horizon)
        began = script.begins[episode] if len(script.begins) else began
        setups = script.setups[min(episode, len(script.setups) - 1)]
        _restart(model, state, most_waiting, plan, setups, began, phase)
        while row < len(script.forced) and script.forced[row].episode == episode:
            forced = script.forced[row]
            ue, row = state.ues[forced.ue], row + 1
            size = draws.any_size(model.flows[model.legs[ue.leg].flow], plan)
            _force(state, ue, forced.tick, forced.early, size)
            ue.arrived += 1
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
        for index in range(script.leans.shape[1]):
            script.leans[episode, index] = state.ues[index].adaptation.lean
    return True


def run_in(job: Job, state: State, tally: Tally) -> tuple[bool, Table[Counters], Array, Array]:
    """Run a job's episodes: whether the state had room, the counters, backlog and leans."""
    (stream, number, seed), legs = job.key, len(job.model.legs)
    names = ("episodes", "warm_up", "window", "patience", "horizon")
    plan = table(Plan, 1, job=number, **{name: getattr(job, name) for name in names})
    plan["strata"], plan["random"] = seed_of((stream, 0, seed)), seed_of(job.key)
    counters, backlog = table(Counters, 2 * legs), np.zeros((legs, CHECKS + 1))
    state, channel = state._replace(counters=counters[:legs]), draws.channel_of(job.model)
    script = job.conditions(job.episodes, job.key) if job.conditions else blank_script()
    whole = run_episodes(
        advancing(job.model, state, channel, tally),
        job.model,
        state,
        channel,
        tally,
        plan,
        script,
        job.most_waiting,
        numbers(counters),
        backlog,
    )
    return whole, counters[legs:], backlog, script.leans


def run_job(job: Job) -> Findings:
    """Do a job, with pools that prove large enough."""
    packets, blocks = job.room
    packets = max(packets, job.conditions.packets if job.conditions else 0)
    while True:
        state, tally = new_state(job.model, packets, blocks), new_tally(job.model, job.gauges)
        whole, counters, backlog, leans = run_in(job, state, tally)
        now = viewed(state.now[0])
        crammed = now.packets.used >= packets
        if whole or (crammed and packets >= MOST_PACKETS):
            break
        packets, blocks = (
            (min(4 * packets, MOST_PACKETS), blocks) if crammed else (packets, 4 * blocks)
        )
    buffers = state.ues["buffer"]
    filled = buffers[(buffers["bytes"] > 0) & (buffers["bytes"] < ENDLESS // 2)]
    since = min(filled["filled_since"].min(initial=now.tick), *state.schedulers["crowded_since"])
    return Findings(
        gauges=tally.gauges,
        counts=[trimmed(row) for row in tally.counts],
        devices=tally.devices,
        ticks=job.episodes * job.window,
        counters=counters,
        backlog=backlog,
        longest=int(max(now.longest, now.tick - since)),
        room=(packets, blocks),
        flooded_after=None if whole else int(now.tick - now.began),
        leans=leans,
    )
