"""A short episode around one tagged packet, made from genes.

The packet is a typical one of its flow: of a random device, and at a random tick. Everything else
is drawn relative to it, so that a change of one gene leaves the rest of the episode as it was. All
arrivals are written into the script first.

Importance sampling also tilts what is drawn here: it pushes a phase, an SNR, a size or a jitter to
the edge of its range, or starts a rush. That reaches a cliff, to which no nearness to the deadline
would lead the splitting.
"""

import math
from typing import NamedTuple

import numpy as np

from harqtail._engines.cell.gnb import draws
from harqtail._engines.cell.gnb.access import CONFIGURED, SEEN
from harqtail._engines.cell.gnb.frame import occasion_from, start_of
from harqtail._engines.cell.gnb.model import Model
from harqtail._engines.cell.gnb.queues import push
from harqtail._engines.cell.gnb.start import clear, start_ue
from harqtail._engines.cell.gnb.state import State, Ue
from harqtail._engines.cell.gnb.steering import STREAK, Tag
from harqtail._engines.cell.gnb.traffic import Flow
from harqtail._engines.cell.measure.rushes import GROWTH, LEVELS, Rush, hurried
from harqtail._engines.sampling.arrivals import BERNOULLI, PERIODIC, TRACE, move_by, wind_to
from harqtail._engines.sampling.compiled import inlined, routine
from harqtail._engines.sampling.draws import deviations_above, exponential_of, scrambled, uniform_of
from harqtail._engines.sampling.fields import (
    NEVER,
    NONE,
    Array,
    Bits,
    Fields,
    Index,
    Table,
    Tick,
    table,
)
from harqtail._engines.tail import SLACK

_PHASE, _CYCLE, _DEVICE, _POSITION, _SNR, _SIZE, _JITTER, _START, FOCUS = range(9)
"""The tagged packet's genes: its tick in the frame and among them, its own draws, and the start."""

_SEED, _OWN = range(2)
"""A device's genes begin with its seed. Its phase, or its gaps, follow."""

_OFTEN = 0.3
"""How often importance sampling tilts one of the tagged packet's draws."""

_DEPTH = 8.0
"""A draw that is tilted lies within e ** -x of its edge, where x is exponential with this mean."""

_TOO_LATE = 2**56


class Plan(Fields):
    """A ``RareJob``, which explains the fields that they share, and its present episode."""

    flow: Index
    gauge: Index
    warm_up: Tick
    spread: Tick
    reach: Tick
    patience: Tick
    direction: int
    weakest: float
    samples: int
    border: float
    others_prior: float
    frames: int
    """In how many frames the tagged packet may come."""
    tick: Tick
    """Its nominal arrival is just after this."""
    later: float
    """By so much."""
    behind: float
    """For how long before that arrivals are written."""
    ahead: float
    """And for how long after it."""
    rows: int
    """Those that are written so far."""
    rush: Index
    """The one that is under way, if any."""


class Genes(Fields):
    """Where the genes of a flow's devices are."""

    first: Index
    """Those of the first device."""
    each: int
    """How many a device has."""


class Cast(NamedTuple):
    """By flow its ``layouts``; and by scope, side and level the arrivals that rushes count."""

    layouts: Table[Genes]
    rushes: Table[Rush]
    counts: Array
    times: Array


def new_cast(model: Model, gaps: tuple[int, ...], rushes: Table[Rush], room: int) -> Cast:
    """For devices that have genes for so many gaps, by flow, and send at most ``room`` packets."""
    each = _OWN + np.maximum(gaps, 1)
    firsts = FOCUS + np.cumsum([0, *(model.legs["devices"][model.flows["leg"]] * each)])
    layouts = table(Genes, len(firsts), first=firsts, each=[*each, 0])
    return Cast(
        layouts, rushes.copy(), np.zeros((len(firsts), 2, LEVELS + 1), np.int64), np.zeros(room)
    )


@routine
def _edged(tag: Tag, share: float, value: Bits, prior: float) -> float:
    """A uniform number. If some random bits say so, importance sampling makes it small."""
    if tag.samples and uniform_of(scrambled(value, 1)) < prior:
        share = math.exp(-_DEPTH * exponential_of(scrambled(value, 2)))
    share = max(share, 1e-100)
    tag.lift *= 1 - prior + prior * share ** (1 / _DEPTH - 1) / _DEPTH
    return share


@inlined
def _place_tag(model: Model, state: State, plan: Plan, device: int) -> int:
    """Set the tagged packet's nominal arrival, and return its place in a trace."""
    flow, genes = model.flows[plan.flow], state.genes
    traffic, phase = flow.traffic, uniform_of(genes[_PHASE]) * flow.frame
    before = plan.warm_up + plan.spread
    frames = int(uniform_of(genes[_CYCLE]) * plan.frames) + before // flow.frame + 2
    tick, position = frames * flow.frame, int(uniform_of(genes[_POSITION]) * flow.trace_length)
    if traffic.kind == BERNOULLI:
        tick, phase = tick + int(phase) // traffic.slot * traffic.slot, 0.0
    elif traffic.kind == PERIODIC and not flow.free_phase:
        count = frames + int(phase) + int(before / draws.cycle_of(flow))
        more, part = divmod(count * traffic.part, traffic.parts)
        tick, phase = count * traffic.whole + more, part / traffic.parts + flow.offset
    elif traffic.kind == TRACE and not flow.free_phase:
        tick = (1 + int(phase) + before // traffic.length) * traffic.length
        phase = flow.offset + model.reals[flow.trace + position]
    else:  # the worst place is just after a chance to send or to ask
        missed, gap = _last_chance(model, flow, device, tick + int(phase))
        share = _edged(state.tag[0], (tick - missed + phase) / gap, genes[_PHASE], _OFTEN)
        tick, phase = missed, share * gap
    plan.tick, plan.later = tick + int(phase), phase - int(phase)
    return position


@inlined
def _last_chance(model: Model, flow: Flow, device: int, tick: Tick) -> tuple[Tick, Tick]:
    """A device's last grant, request occasion or else occasion, and how far off the next is."""
    leg = model.legs[flow.leg]
    if leg.access != SEEN:
        owned = leg.access == CONFIGURED
        period = leg.configured.period if owned else leg.grants.period
        offset = model.ints[(leg.configured.offsets if owned else leg.grants.offsets) + device]
        return tick - (tick - offset) % period, period
    frame = model.frames[leg.direction]
    following = occasion_from(model.ints, frame, tick + 1)
    last = start_of(model.ints, frame, following - 1)
    return last, start_of(model.ints, frame, following) - last


@routine
def _count(model: Model, cast: Cast, scope: Index, after: int, time: float) -> None:
    level, span = 0, float(max(model.frames[0].slot, model.frames[1].slot))
    while level < LEVELS and time >= span:
        level, span = level + 1, span * GROWTH
    cast.counts[scope, after, level] += 1


@inlined
def _rushed(plan: Plan, cast: Cast, flow: Index, tagged: bool, after: int) -> bool:
    """Whether a device's arrivals on one side of the tagged packet are in the rush."""
    if plan.rush == NONE or cast.rushes[plan.rush].after != after:
        return False
    scope = cast.rushes[plan.rush].scope
    return scope == flow or (tagged and scope == len(cast.layouts) - 1)


@inlined
def _random_times(
    model: Model, state: State, plan: Plan, cast: Cast, ue: Ue, first: Index, tagged: bool
) -> tuple[int, int]:
    """Write a memoryless source's times. Returns their number, and the place of the last up to 0.

    Bernoulli arrivals are the slots in which a Poisson process has any.
    """
    number = model.legs[ue.leg].flow
    flow, times = model.flows[number], cast.times
    slot, genes = flow.traffic.slot, cast.layouts[number].each - _OWN
    into = plan.tick % slot + plan.later if slot else 0.0
    count, pivot, times[0] = int(tagged), 0, 0.0
    for after in range(2):
        rushed, passed, place = _rushed(plan, cast, number, tagged, after), 0.0, after
        limit, latest = plan.ahead if after else plan.behind, -1 + (tagged and not after)
        while count < len(times) and not flow.silent:
            gene = (
                state.genes[first + place] if place < genes else scrambled(ue.luck.seed, -1 - place)
            )
            passed += exponential_of(gene) * flow.traffic.gap * max(slot, 1)
            time = hurried(cast.rushes[plan.rush], passed) if rushed else passed
            time = time if flow.traffic.gap else place // 2 * slot  # every slot has one
            place += 2
            if time >= limit:
                break
            _count(model, cast, number, after, time)
            if tagged:
                _count(model, cast, len(model.flows), after, time)
            if slot and int(time / slot) == latest:
                continue
            if slot:
                latest = int(time / slot)
                time = (latest + 1) * slot - into if after else latest * slot + into
            times[count], count = time if after else -time, count + 1
        if not after:
            pivot = count - 1
            for early in range(count // 2):
                times[early], times[pivot - early] = times[pivot - early], times[early]
    return count, pivot


@inlined
def _lag(model: Model, state: State, plan: Plan, cast: Cast, ue: Ue, first: Index) -> float:
    """How long before the tagged packet another periodic device's last was due."""
    number = model.legs[ue.leg].flow
    flow, source = model.flows[number], ue.source
    period = draws.cycle_of(flow)
    if not flow.free_phase:
        wind_to(flow.traffic, cast.times, source, flow.offset, plan.tick)
        return plan.tick - source.base + plan.later - flow.offset - source.part / flow.traffic.parts
    lag = uniform_of(state.genes[first]) * period
    for after in range(2):
        if _rushed(plan, cast, number, False, after):
            rush = cast.rushes[plan.rush]
            lag = hurried(rush, lag * (1 + (rush.boost - 1) * rush.span / period))
            lag = period - lag if after else lag
    _count(model, cast, number, 0, lag)
    _count(model, cast, number, 1, period - lag)
    return lag


@inlined
def _periodic_times(
    model: Model, state: State, plan: Plan, cast: Cast, ue: Ue, first: Index, tagged: bool
) -> tuple[int, int]:
    """The same as ``_random_times``, for a periodic source."""
    number = model.legs[ue.leg].flow
    flow, times, tag = model.flows[number], cast.times, state.tag[0]
    period, jitter = draws.cycle_of(flow), flow.traffic.jitter
    with_tag = tagged or (number == plan.flow and not flow.free_phase)
    if flow.silent and not with_tag:
        return 0, NONE
    lag = 0.0 if with_tag else _lag(model, state, plan, cast, ue, first)
    count, pivot = 0, NONE
    earliest = math.ceil((lag - plan.behind) / period)
    for turn in range(
        earliest, min(int((lag + plan.ahead + jitter) / period) + 1, earliest + len(times))
    ):
        time = turn * period - lag
        if jitter:
            own = tagged and turn == 0
            value = (
                state.genes[_JITTER] if own else scrambled(ue.luck.seed, -1 - 2 * (turn + 2**30))
            )
            share = 2 * uniform_of(value) - 1
            if abs(turn) <= 1:
                prior = _OFTEN if own else _OFTEN / 2 / len(state.ues) ** 0.7
                share = math.copysign(1 - _edged(tag, 1 - abs(share), value, prior), share)
            time += share * jitter
        place = count
        while place and times[place - 1] > time:
            times[place], place = times[place - 1], place - 1
        times[place], count = time, count + 1
        pivot = place if turn == 0 else pivot + (pivot >= place)
    return count, pivot


@inlined
def _recorded_times(
    model: Model, state: State, plan: Plan, cast: Cast, ue: Ue, first: Index, position: int
) -> tuple[int, int]:
    """The same for a trace, which is tagged at a ``position``. The source keeps the first's."""
    flow, source, times = model.flows[model.legs[ue.leg].flow], ue.source, cast.times
    trace, length = model.reals[flow.trace : flow.trace + flow.trace_length], flow.traffic.length
    now = plan.tick % length + plan.later - flow.offset
    if position != NONE:
        now = trace[position]
    elif flow.free_phase:
        now = uniform_of(state.genes[first]) * length
    wind_to(flow.traffic, trace, source, plan.behind - now, 0)
    count, pivot, start = 0, NONE, 0
    while count < len(times):
        move_by(flow.traffic, trace, source, 0.0)
        time = source.base + trace[source.position] - now
        if time > plan.ahead:
            break
        start = start if count else source.position
        is_tag = source.position == position and abs(time) < 0.5
        pivot = count if is_tag or (position == NONE and time <= 0) else pivot
        times[count], count = time, count + 1
    source.position = start
    return count, pivot


@inlined
def _size(state: State, flow: Flow, ue: Ue, before: int, tagged: bool) -> int:
    """The bytes of the packet that is so many before its device's last up to the tagged one."""
    own = tagged and before == 0
    value = state.genes[_SIZE] if own else scrambled(ue.luck.seed, -2 - 2 * (before + 2**31))
    if not flow.size_spread or not 0 <= before < (4 if tagged else 1):
        ue.source.random = value
        return draws.any_size(flow, ue.source)
    prior = _OFTEN / (1 + before) ** 2 if tagged else _OFTEN / len(state.ues)
    cut = 0.5 * math.erfc(draws.WIDEST_DEVIATION / flow.size_spread / math.sqrt(2))
    share = cut + (1 - 2 * cut) * _edged(state.tag[0], uniform_of(value), value, prior)
    return draws.size_at(flow, deviations_above(share) * flow.size_spread)


@routine
def _write(
    model: Model, state: State, plan: Plan, cast: Cast, ue: Ue, first: Index, position: int
) -> bool:
    """Write a device's arrivals. With a ``position`` it is tagged. False if there is no room."""
    flow, tagged = model.flows[model.legs[ue.leg].flow], position != NONE
    if flow.traffic.kind == TRACE:
        count, pivot = _recorded_times(model, state, plan, cast, ue, first, position)
    elif flow.traffic.kind == PERIODIC:
        count, pivot = _periodic_times(model, state, plan, cast, ue, first, tagged)
    else:
        count, pivot = _random_times(model, state, plan, cast, ue, first, tagged)
    if count == len(cast.times) or plan.rows + count >= len(state.script):
        return False
    for place in range(count):
        row, later = state.script[plan.rows + place], plan.later + cast.times[place]
        whole = math.ceil(later - SLACK)
        row.tick, row.early = plan.tick + whole, whole - later
        if flow.sizes != NONE:
            row.size = int(
                model.reals[flow.sizes + (ue.source.position + place) % flow.trace_length]
            )
        else:
            row.size = _size(state, flow, ue, pivot - place, tagged)
    state.script[plan.rows + count].tick = _TOO_LATE
    ue.luck.row, plan.rows = plan.rows, plan.rows + count + 1
    ue.source.tick, ue.source.early = (
        state.script[ue.luck.row].tick,
        state.script[ue.luck.row].early,
    )
    state.tag[0].number = pivot if tagged else state.tag[0].number
    push(state.arrivals, float(ue.source.tick), ue.index, ue.index)
    return True


@inlined
def _begin_tilts(state: State, plan: Plan, cast: Cast) -> None:
    tag, value = state.tag[0], state.genes[_START]
    tag.weight, tag.lift, tag.squeeze, plan.rush = 1.0, 1.0, 0.0, NONE
    left = uniform_of(scrambled(value, 1))
    for place in range(len(cast.rushes) if tag.samples else 0):
        left -= cast.rushes[place].prior
        if left < 0:
            plan.rush = place
            break
    for row in range(len(state.streaks)):
        streak = state.streaks[row]
        streak.tilted = tag.samples and uniform_of(scrambled(value, 3 + row)) < STREAK
        streak.apart = streak.together = 1.0
    for row in range(len(state.reads)):
        state.reads[row] = 0
    for scope in range(len(cast.counts)):
        for level in range(LEVELS + 1):
            cast.counts[scope, 0, level] = cast.counts[scope, 1, level] = 0


@routine
def begin(model: Model, state: State, plan: Plan, cast: Cast, ahead: Tick) -> bool:
    """Make the cell that the genes describe, with arrivals this far ahead. False without room."""
    genes, tag, own = state.genes, state.tag[0], model.legs[model.flows[plan.flow].leg]
    _begin_tilts(state, plan, cast)
    chosen = int(uniform_of(genes[_DEVICE]) * own.devices)
    position = _place_tag(model, state, plan, chosen)
    began = plan.tick - plan.warm_up - int(uniform_of(genes[_START]) * plan.spread)
    plan.behind, plan.ahead, plan.rows = plan.tick - began + plan.later, ahead, 0
    tag.device, tag.others_prior = own.first_ue + chosen, plan.others_prior
    tag.others_from = plan.tick - plan.warm_up // 2 if plan.others_prior else NEVER
    clear(state, began)
    for number in range(len(model.legs)):
        leg = model.legs[number]
        flow, layout = model.flows[leg.flow], cast.layouts[leg.flow]
        for device in range(leg.devices):
            role = device - chosen * (leg.flow == plan.flow)
            tagged = leg.flow == plan.flow and role == 0
            first = layout.first + (role + leg.devices * (role < 0)) * layout.each
            seed, deviation = scrambled(genes[first + _SEED], number), 0.0
            spread = leg.radio.spread_db or (
                leg.peer != NONE and model.legs[leg.peer].radio.spread_db
            )
            if spread and flow.leg == number:
                value = genes[_SNR] if tagged else scrambled(seed, NEVER + 1)
                prior = _OFTEN if tagged else _OFTEN / len(state.ues)
                share = _edged(tag, uniform_of(value), value, prior)
                deviation = -deviations_above(plan.weakest + (1 - plan.weakest) * share)
            ue = start_ue(model, state, number, device, seed, deviation)
            ue.buffer.most_waiting, place = NEVER, position if tagged else NONE
            if flow.leg == number and not _write(model, state, plan, cast, ue, first + _OWN, place):
                return False
    return True


@routine
def rush_lift(cast: Cast) -> float:
    """How much likelier rushes make the arrivals that were written."""
    total = 1.0
    for rush in cast.rushes:
        count = 0
        for level in range(rush.level + 1):
            count += cast.counts[rush.scope, rush.after, level]
        rush.part = rush.prior * math.exp(min(count * rush.log_boost - rush.cost, 300.0))
        total += rush.part - rush.prior
    return total
