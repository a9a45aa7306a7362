"""Writing each device's arrivals into a rare-event episode's script, around the tagged packet."""

import math

from harqtail._engines.cell.gnb import draws
from harqtail._engines.cell.gnb.model import Model
from harqtail._engines.cell.gnb.queues import push
from harqtail._engines.cell.gnb.state import State, Ue
from harqtail._engines.cell.gnb.traffic import Flow
from harqtail._engines.cell.measure.genes import (
    JITTER,
    OFTEN,
    OWN,
    SIZE,
    Cast,
    Plan,
    edged,
)
from harqtail._engines.cell.measure.rushes import GROWTH, LEVELS, hurried
from harqtail._engines.sampling.arrivals import PERIODIC, TRACE, move_by, wind_to
from harqtail._engines.sampling.compiled import inlined, routine
from harqtail._engines.sampling.draws import deviations_above, exponential_of, scrambled, uniform_of
from harqtail._engines.sampling.fields import (
    NONE,
    Index,
)
from harqtail._engines.tail import SLACK

_TOO_LATE = 2**56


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
    slot, genes = flow.traffic.slot, cast.layouts[number].each - OWN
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
            value = state.genes[JITTER] if own else scrambled(ue.luck.seed, -1 - 2 * (turn + 2**30))
            share = 2 * uniform_of(value) - 1
            if abs(turn) <= 1:
                prior = OFTEN if own else OFTEN / 2 / len(state.ues) ** 0.7
                share = math.copysign(1 - edged(tag, 1 - abs(share), value, prior), share)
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
    number = model.legs[ue.leg].flow
    flow, source, times = model.flows[number], ue.source, cast.times
    if flow.silent and position == NONE and (number != plan.flow or flow.free_phase):
        return 0, NONE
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
    value = state.genes[SIZE] if own else scrambled(ue.luck.seed, -2 - 2 * (before + 2**31))
    if not flow.size_spread or not 0 <= before < (4 if tagged else 1):
        ue.source.random = value
        return draws.any_size(flow, ue.source)
    prior = OFTEN / (1 + before) ** 2 if tagged else OFTEN / len(state.ues)
    cut = 0.5 * math.erfc(draws.WIDEST_DEVIATION / flow.size_spread / math.sqrt(2))
    share = cut + (1 - 2 * cut) * edged(state.tag[0], uniform_of(value), value, prior)
    return draws.size_at(flow, deviations_above(share) * flow.size_spread)


@routine
def write(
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
