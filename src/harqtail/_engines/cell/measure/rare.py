"""A cell as a model for ``sampling.splitting``: short episodes around one tagged packet.

The packet is a typical one of its flow: of a random device, and at a random tick. Everything else
is drawn relative to it, so that a change of one gene leaves the rest of the episode as it was.
"""

import math
from dataclasses import dataclass

import numpy as np

from harqtail._engines.cell.gnb import draws, steering
from harqtail._engines.cell.gnb.buffer import DELIVERED, ENDS, GIVEN_UP
from harqtail._engines.cell.gnb.frame import FrameRules, occasion_from, start_of
from harqtail._engines.cell.gnb.model import Model
from harqtail._engines.cell.gnb.queues import push
from harqtail._engines.cell.gnb.start import clear, start_ue
from harqtail._engines.cell.gnb.state import State, Ue, new_state
from harqtail._engines.cell.gnb.steering import BEFORE, EACH
from harqtail._engines.cell.gnb.traffic import Flow
from harqtail._engines.cell.measure.advance import Advance, advancing
from harqtail._engines.cell.measure.tally import Gauge, Tally, new_tally
from harqtail._engines.sampling import splitting
from harqtail._engines.sampling.arrivals import BERNOULLI, PERIODIC, TRACE, Traffic, place
from harqtail._engines.sampling.compiled import entry, inlined
from harqtail._engines.sampling.draws import scrambled, seed_of, uniform_of
from harqtail._engines.sampling.fading import Channel
from harqtail._engines.sampling.fields import NEVER, NONE, Array, Fields, Index, Table, Tick, table
from harqtail._engines.sampling.histogram import COUNT, bin_of
from harqtail._engines.sampling.splitting import CHAINS, Search
from harqtail._engines.sampling.views import viewed
from harqtail._engines.tail import SLACK
from harqtail._jit.references import by_reference
from harqtail._jit.shared import call

_PHASE, _CYCLE, _DEVICE, _POSITION, _RADIUS, _ANGLE, _START, _FOCUS = range(8)
"""The tagged packet's genes: its tick in the frame and among them, its device, and the start."""

_SEED, _OWN = range(2)
"""A device's genes begin with its seed. Its phase, or its gaps, follow."""


class Plan(Fields):
    """A ``RareJob``, which explains the fields that they share."""

    flow: Index
    gauge: Index
    warm_up: Tick
    spread: Tick
    patience: Tick
    direction: int
    frames: int
    """In how many frames the tagged packet may come."""


class Genes(Fields):
    """Where the genes of a flow's devices are."""

    first: Index
    """Those of the first device."""
    each: int
    """How many a device has."""


@dataclass(frozen=True, kw_only=True)
class RareJob:
    """One run of the splitting, for a flow and its gauge. Times are ticks.

    Attributes
    ----------
    spread
        An episode begins up to this much earlier than ``warm_up`` says.
    direction
        The one whose occasions measure how far a packet was from being late.
    gaps
        By flow, how many of each device's random gaps have genes.
    levels
        A pilot's, or to be a pilot the largest shortfall.
    """

    model: Model
    gauges: Table[Gauge]
    flow: int
    gauge: int
    patience: int
    direction: int
    tilts: bool
    levels: Array | float
    warm_up: int = 0
    spread: int = 0
    gaps: tuple[int, ...] = ()
    moves: int = 0
    key: tuple[int, ...] = ()


@inlined
def _tagged_tick(model: Model, flow: Flow, genes: Array, plan: Plan) -> tuple[int, float, int]:
    """The tagged packet's nominal arrival, as a tick and a fraction, and its place in a trace."""
    traffic, phase = flow.traffic, uniform_of(genes[_PHASE]) * flow.frame
    before = plan.warm_up + plan.spread
    frames = int(uniform_of(genes[_CYCLE]) * plan.frames) + before // flow.frame + 1
    tick, position = frames * flow.frame, int(uniform_of(genes[_POSITION]) * flow.trace_length)
    if traffic.kind == BERNOULLI:
        return tick + int(phase) // traffic.slot * traffic.slot, 0.0, position
    if traffic.kind == PERIODIC and not flow.free_phase:
        count = frames + int(phase) + int(before / (traffic.whole + traffic.part / traffic.parts))
        more, part = divmod(count * traffic.part, traffic.parts)
        return count * traffic.whole + more, part / traffic.parts + flow.offset, position
    if traffic.kind == TRACE and not flow.free_phase:
        loops = 1 + int(phase) + before // traffic.length
        return loops * traffic.length, flow.offset + model.reals[flow.trace + position], position
    return tick, phase, position


@inlined
def _start_gaps(
    genes: Array, traffic: Traffic, ue: Ue, tick: int, later: float, span: int, tagged: bool
) -> int:
    """Go back from the tagged tick to a memoryless source's first arrival, and say which it is."""
    source = ue.source
    source.base, source.shift, source.position = tick, later, 0
    if traffic.kind == BERNOULLI:
        source.base, source.shift = (tick + int(later)) // traffic.slot * traffic.slot, 0.0
    source.held = 0.0 if tagged else -steering.gap(genes, traffic, ue.luck, 0)
    if source.held < traffic.slot - span:
        steering.next_arrival(genes, traffic, ue)
        return NONE
    while True:
        earlier = source.held - steering.gap(genes, traffic, ue.luck, source.position + 1)
        if earlier < traffic.slot - span:
            place(source, source.base, source.shift + source.held)
            return int(source.position)
        source.held, source.position = earlier, source.position + 1


@inlined
def _start_source(
    model: Model, state: State, flow: Flow, ue: Ue, tick: int, later: float, position: int
) -> int:
    """Place a source's first arrival. With a ``position`` it is tagged: say which packet is."""
    traffic, source, began = flow.traffic, ue.source, state.now[0].began
    source.random = scrambled(ue.luck.seed, NEVER)
    if ue.luck.gaps:
        return _start_gaps(state.genes, traffic, ue, tick, later, tick - began, position != NONE)
    trace = model.reals[flow.trace : flow.trace + flow.trace_length]
    span = draws.cycle_of(flow)
    into = trace[max(position, 0)] if traffic.kind == TRACE else 0.0
    shift = flow.offset
    if flow.free_phase:
        lag = into if position != NONE else uniform_of(state.genes[ue.luck.gene]) * span
        shift = np.fmod(tick + later - lag, span)
    draws.first_arrival(model, flow, source, shift, began)
    if traffic.kind == TRACE:
        loops = round((tick + later - into - shift - source.base) / span)
        return int(loops * len(trace) + position - source.position)
    return int(np.rint((tick - source.base + later - shift - source.part / traffic.parts) / span))


@inlined
def _start(model: Model, state: State, plan: Plan, layouts: Table[Genes]) -> int:
    """Make the cell that the genes describe, and return the tagged packet's nominal tick."""
    genes, tag, own = state.genes, state.tag[0], model.flows[plan.flow]
    tick, later, position = _tagged_tick(model, own, genes, plan)
    tick, later = tick + int(later), later - int(later)
    chosen = int(uniform_of(genes[_DEVICE]) * model.legs[own.leg].devices)
    tag.device, tag.weight, tag.squeeze = model.legs[own.leg].first_ue + chosen, 1.0, 0.0
    clear(state, tick - plan.warm_up - int(uniform_of(genes[_START]) * plan.spread))
    for row in range(len(state.reads)):
        state.reads[row] = 0
    for number in range(len(model.legs)):
        leg = model.legs[number]
        flow, genes_of = model.flows[leg.flow], layouts[leg.flow]
        for device in range(leg.devices):
            role = device - chosen * (leg.flow == plan.flow)
            tagged = leg.flow == plan.flow and role == 0
            first = genes_of.first + (role + leg.devices * (role < 0)) * genes_of.each
            seed, deviation = scrambled(genes[first + _SEED], number), 0.0
            if leg.radio.spread_db > 0 or leg.peer != NONE:
                radius = genes[_RADIUS] if tagged else scrambled(seed, NEVER + 1)
                angle = genes[_ANGLE] if tagged else scrambled(seed, NEVER + 2)
                deviation = math.sqrt(-2 * math.log(1 - uniform_of(radius)))
                deviation *= math.cos(2 * math.pi * uniform_of(angle))
            ue = start_ue(model, state, number, device, seed, deviation)
            ue.buffer.most_waiting, ue.luck.gene = NEVER, first + _OWN
            ue.luck.gaps = (genes_of.each - _OWN) * (flow.traffic.kind < PERIODIC)
            if flow.leg == number:
                count = _start_source(
                    model, state, flow, ue, tick, later, position if tagged else NONE
                )
                tag.number = count if tagged else tag.number
                push(state.arrivals, float(ue.source.tick), ue.index, ue.index)
    return tick


@inlined
def _shortfall(ints: Array, frame: FrameRules, end: int, spare: float, squeeze: float) -> float:
    """The occasions that a packet could still have missed, in ticks.

    The time to spare would mislead: it favours the first to arrive for an occasion, though the
    last is as near to being late, and has more packets ahead.
    """
    used = occasion_from(ints, frame, end) - 1
    missable = occasion_from(ints, frame, start_of(ints, frame, used) + int(spare) + 1) - used
    return float((missable - 0.95 * squeeze) * frame.period / frame.occasions + 0.02 * spare)


@inlined
def _episode(
    advance: Advance,
    model: Model,
    state: State,
    channel: Channel,
    tally: Tally,
    plan: Plan,
    layouts: Table[Genes],
    search: Search,
) -> bool:
    """Follow the tagged packet, and note its fate. False if the state had no room."""
    tick, tag, fate = _start(model, state, plan, layouts), state.tag[0], search.fates[1]
    tally.logged[0] = 0
    fate.suspect = False
    for until in (tick, tick + plan.patience):
        if not call(advance, model, state, channel, tally, 0, 0, until):
            return False
        if until == tick:  # a backlog that is half as old as the episode may have begun before it
            ue = state.ues[tag.device]
            since = min(state.schedulers[0].crowded_since, state.schedulers[1].crowded_since)
            since = min(since, ue.buffer.filled_since if ue.buffer.bytes else NEVER)
            fate.suspect = since < tick - 0.75 * plan.warm_up
        if tally.logged[0]:
            break
    packet, scale = tally.log[0], tally.gauges[plan.gauge].scale
    fate.bin, fate.shortfall, fate.weight = COUNT + GIVEN_UP, 0.0, tag.weight
    if tally.logged[0] and packet.end != DELIVERED:
        fate.bin = COUNT + packet.end
    elif tally.logged[0]:
        delay = packet.last_end - packet.origin_tick + packet.origin_early
        fate.bin = bin_of(scale, delay)
        if delay <= scale.deadline + SLACK:
            spare = scale.deadline + SLACK - delay
            frame = model.frames[plan.direction]
            fate.shortfall = _shortfall(model.ints, frame, packet.last_end, spare, tag.squeeze)
    for row in range(len(state.reads)):
        for read in range(state.reads[row]):
            for _ in range(1 if row % BEFORE else 4):
                splitting.touch(fate, search.touched[1], tag.tiltable + row * EACH + read)
    return True


@entry
def run_chains(
    advance: Advance,
    model: Model,
    state: State,
    channel: Channel,
    tally: Tally,
    plans: Table[Plan],
    layouts: Table[Genes],
    search: Search,
) -> bool:
    """The kernel of a run. False if the state had no room."""
    model, state, tally = by_reference(model), by_reference(state), by_reference(tally)
    channel, search = by_reference(channel), by_reference(search)
    for stage in range(search.run[0].stages):
        for chain in range(CHAINS):
            splitting.begin_chain(search, stage, chain)
            for move in range(search.run[0].moves):
                splitting.propose(search, stage, move)
                if not _episode(advance, model, state, channel, tally, plans[0], layouts, search):
                    return False
                splitting.observe(search, stage, move)
        if not splitting.end_stage(search, stage):
            break
    return True


@dataclass(frozen=True)
class RareFindings:
    """A run's shares by bin and then by end; a pilot's levels, and its suspect share."""

    masses: Array
    levels: Array | None
    suspect: float


def run_rare(job: RareJob) -> RareFindings:
    """Do a run, with pools that prove large enough."""
    model, flow = job.model, viewed(job.model.flows[job.flow])
    each = _OWN + np.maximum(job.gaps, 1)
    firsts = _FOCUS + np.cumsum([0, *(model.legs["devices"][model.flows["leg"]] * each)])
    layouts = table(Genes, len(each), first=firsts[:-1], each=each)
    plain = int(firsts[-1])
    sizes = (_FOCUS, plain, plain + 3 * BEFORE * EACH * job.tilts)
    names = ("flow", "gauge", "warm_up", "spread", "patience", "direction")
    plan = table(Plan, 1, **{name: getattr(job, name) for name in names})
    plan["frames"] = min(max(2**24 // flow.frame, 1), 2**40 // (flow.traffic.whole + 1))
    room = 256
    while True:
        search = splitting.new_search(sizes, job.moves, seed_of(job.key), job.levels, ENDS)
        state = new_state(model, room, room)._replace(genes=search.genes)
        state.tag["tiltable"] = plain * job.tilts
        tally = new_tally(model, job.gauges, 1)
        channel = draws.channel_of(model)
        advance = advancing(model, state, channel, tally)
        if run_chains(advance, model, state, channel, tally, plan, layouts, search):
            run = viewed(search.run[0])
            suspect = float(run.suspect / max(run.late, 1e-300))
            return RareFindings(search.masses, splitting.found_levels(search), suspect)
        room *= 4
