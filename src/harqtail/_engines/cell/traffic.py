"""The devices' packets: when they arrive, how large they are, and how a cell starts."""

import math

import numpy as np

from harqtail._engines.cell import buffer, grants, tagging
from harqtail._engines.cell.adaptation import mcs_for, settle
from harqtail._engines.cell.model import CONFIGURED, DYNAMIC, SEEN, Model, next_start
from harqtail._engines.cell.queues import NONE, push, replace_first, take
from harqtail._engines.cell.state import (
    ARRIVED,
    DELIVERED,
    DISCARD,
    GIVEN_UP,
    IDLE_TIMER,
    OFFERED_BYTES,
    TRIM,
    State,
    plan_event,
    start_timer,
    timer,
)
from harqtail._engines.sampling.arrivals import PERIODIC, begin_at, draw_gap, move_on, place
from harqtail._engines.sampling.compiled import NEVER, Array, Record, inlined, routine
from harqtail._engines.sampling.draws import bits, gaussian, scrambled, uniform, uniform_of


@inlined
def _normal(stream: Record) -> float:
    return gaussian(stream).real * math.sqrt(2)


@inlined
def _size(reals: Array, flow: Record, source: Record) -> int:
    if flow.sizes != NONE:
        return int(reals[flow.sizes + source.position])
    deviation = 0.0
    while flow.size_spread > 0:
        deviation = _normal(source) * flow.size_spread
        if abs(deviation) <= 0.5:
            break
    return max(int(flow.size * (1 + deviation) + 0.5), 1)


@inlined
def arrive(model: Model, state: State) -> int:
    """Make the packet that is next to arrive, and place its source's next."""
    owner = sender = state.arrivals[1].item
    ue = state.ues[owner]
    flow, source = model.flows[model.legs[ue.leg].flow], ue.source
    if flow.pooled > 1 and not ue.gaps:
        sender += int(uniform(source) * flow.pooled)
    index = take(state.now[0].packets, state.packets)
    packet = state.packets[index]
    packet.ue, packet.number, packet.end = sender, state.ues[sender].arrived, DELIVERED
    packet.tick = packet.origin_tick = source.tick
    packet.early = packet.origin_early = source.early
    packet.size = _size(model.reals, flow, source)
    state.ues[sender].arrived += 1
    trace = model.reals[flow.trace : flow.trace + flow.trace_length]
    if ue.gaps:
        tagging.next_arrival(state.genes, flow.traffic, ue)
    else:
        move_on(flow.traffic, trace, source, draw_gap(flow.traffic, source) / flow.pooled)
    replace_first(state.arrivals, float(source.tick), owner, owner)
    return index


@inlined
def join(model: Model, state: State, leg: Record, ue: Record, index: int) -> None:
    """A packet reaches its buffer."""
    tick, packet = state.now[0].tick, state.packets[index]
    state.usage[ue.leg, ARRIVED] += 1
    state.usage[ue.leg, OFFERED_BYTES] += packet.size + leg.header
    packet.sequence, ue.joined = ue.joined, ue.joined + 1
    if ue.segments >= ue.most_waiting:
        packet.end = GIVEN_UP
        buffer.finish(state, index)
        return
    if leg.access == DYNAMIC and not ue.bytes:
        grants.call_for_report(model, state, leg, ue)
    buffer.append(model, state, leg, ue, index)
    if leg.discard and timer(state, leg, ue, DISCARD).due == NEVER:
        start_timer(state, leg, ue, DISCARD, tick)
    if ue.segments > leg.queue_limit and not ue.trimming:  # but first the next slot can send some
        carrier, ue.trimming = model.carriers[leg.direction], 1
        due = min(tick + -tick % carrier.slot, next_start(model.ints, carrier, tick))
        plan_event(state.events, due, TRIM, packet.ue, packet.ue)


@routine
def restart(
    model: Model, state: State, most_waiting: Array, stream: Record, tick: int, phase: float
) -> None:
    """Begin anew at a tick, with empty buffers and new devices.

    If phases are free, the first device has the given ``phase``, and the others random ones.
    """
    clear(state, tick)
    for number in range(len(model.legs)):
        leg = model.legs[number]
        flow = model.flows[leg.flow]
        for device in range(leg.devices):
            index = leg.first_ue + device
            ue = state.ues[index]
            ue.most_waiting, ue.seed = most_waiting[number], bits(stream)
            ue.place = _normal(stream) if leg.spread_db > 0 or leg.peer != NONE else 0.0
            start_ue(model, state, number, device)
            if flow.leg == number and (device == 0 or flow.pooled == 1):
                own = phase if index == 0 else uniform(stream)
                _start_source(model, flow, ue, stream, tick, own)
                push(state.arrivals, float(ue.source.tick), index, index)


@inlined
def clear(state: State, tick: int) -> None:
    """Empty the cell."""
    now = state.now[0]
    now.tick, now.began, now.serial, now.finished = tick, tick, 0, NONE
    for pool in (now.packets, now.segments, now.blocks, now.messages):
        pool.free, pool.fresh, pool.used = NONE, 0, 0
    state.events[0].item = state.arrivals[0].item = 0
    for direction in range(2):
        slot = state.slots[direction]
        state.ready[direction, 0].item = state.retransmissions[direction, 0].item = 0
        slot.awake, slot.crowded_since, slot.last_due = 0, NEVER, NEVER
        for booking in state.bookings[direction]:
            booking.occasion = NONE


@inlined
def start_ue(model: Model, state: State, number: int, device: int) -> None:
    """Make a UE of a leg, from its ``seed`` and its ``place`` among the SNRs."""
    leg, tick = model.legs[number], state.now[0].tick
    index = leg.first_ue + device
    ue = state.ues[index]
    _new_ue(ue, number, device, tick)
    ue.served, ue.error_estimate = index - len(state.ues), leg.target
    # Both legs of a device are as far from the cell's median.
    away = state.ues[leg.owner + device].place
    ue.snr = leg.mean_snr * (10 ** (leg.spread_db * away / 10) if leg.spread_db else 1.0)
    ue.top_mcs = mcs_for(model.reals, leg, ue.snr)
    settle(model.reals, leg, ue)
    for own_timer in state.timers[index]:
        own_timer.due, own_timer.planned = NEVER, 0
    ue.offset = 0 if leg.access == SEEN else model.ints[leg.offsets + device]
    if leg.access != CONFIGURED and leg.idle:
        ue.last_grant = tick - int(uniform_of(scrambled(ue.seed, -NEVER)) * leg.idle)
        plan_event(state.events, ue.last_grant + leg.idle, IDLE_TIMER, index, index)


@inlined
def _new_ue(ue: Record, leg: int, device: int, tick: int) -> None:
    ue.leg, ue.device, ue.credit = leg, device, -1e9
    ue.head = ue.tail = ue.own_head = ue.own_tail = ue.request = NONE
    ue.bytes = ue.segments = ue.arrived = ue.trimming = ue.busy = ue.blocks_made = 0
    ue.grant_due = ue.ready = ue.asked = ue.wanted = ue.granted = ue.report_now = 0
    ue.waiting_for = ue.no_grant = ue.no_process = 0
    ue.on_air_until = ue.reported_at = ue.periodic_at = ue.since = ue.filled_since = -NEVER // 2
    ue.last_grant = ue.adapted_at = tick
    ue.window_head = ue.window_tail = ue.missing = ue.held = NONE
    ue.firsts = ue.seconds = ue.asleep = ue.sent_bytes = ue.resending = ue.unpolled = ue.status = 0
    ue.highest = ue.awaited = ue.gap_limit = ue.joined = ue.next_number = ue.reorder_limit = 0
    ue.poll_pending, ue.active_until, ue.prohibit_until = NEVER, -NEVER, -NEVER


@inlined
def _start_source(
    model: Model, flow: Record, ue: Record, stream: Record, tick: int, phase: float
) -> None:
    traffic, shift = flow.traffic, flow.offset
    if flow.free_phase:
        span = (
            traffic.whole + traffic.part / traffic.parts
            if traffic.kind == PERIODIC
            else traffic.length
        )
        shift = flow.common * (phase + np.floor(uniform(stream) * np.rint(span / flow.common)))
    ue.source.random = bits(stream)
    begin_at(
        traffic, model.reals[flow.trace : flow.trace + flow.trace_length], ue.source, shift, tick
    )
    if flow.pooled > 1:
        place(ue.source, tick, draw_gap(traffic, ue.source) / flow.pooled)
