"""PDCP (TS 38.323, 5.2.2 and 5.3): delivery in order, and discarding what has waited too long.

Packets take a ``sequence`` number as they join. The receiver delivers the ``next_number``, and has
later ones ``held`` in a sorted list until the gap fills, or its timer gives up on all below the
``reorder_limit``. What comes after that is dropped.
"""

import math

from harqtail._engines.cell import buffer
from harqtail._engines.cell.model import Model
from harqtail._engines.cell.queues import NONE, take
from harqtail._engines.cell.state import (
    DELIVERED,
    DISCARD,
    DISCARDED,
    JOIN,
    REORDERING,
    State,
    plan_event,
    start_timer,
    timer,
)
from harqtail._engines.sampling.compiled import NEVER, Record, inlined
from harqtail._engines.tail import SLACK


@inlined
def completes(state: State, segment: Record, fate: int, end: int) -> bool:
    """A segment is received at a tick, or lost. If its packet ends with that, note the delays."""
    packet = state.packets[segment.packet]
    if not buffer.end_part(packet, fate):
        return False
    packet.grant, packet.stall = segment.no_grant, segment.no_process
    packet.last_end, packet.alignment = end, packet.opening - packet.tick + packet.early
    packet.queue = segment.first_start - packet.opening - packet.grant - packet.stall
    packet.retransmission = end - segment.first_end
    packet.processing = segment.first_end - segment.first_start
    return True


@inlined
def deliver(model: Model, state: State, leg: Record, index: int) -> None:
    """A packet leaves its leg. A request's reply joins once it is made and the lead has passed."""
    request = state.packets[index]
    if leg.reply != NONE and request.end == DELIVERED:
        back, flow = model.legs[leg.reply], model.flows[leg.flow]
        place = take(state.now[0].packets, state.packets)
        reply, later = state.packets[place], leg.latency + flow.turnaround + back.lead
        whole = math.ceil(later - SLACK)
        reply.tick, reply.early = request.last_end + whole, whole - later
        reply.origin_tick, reply.origin_early = request.origin_tick, request.origin_early
        reply.ue, reply.number = request.ue + leg.devices, request.number
        reply.size, reply.end = flow.reply_size or request.size, DELIVERED
        plan_event(state.events, reply.tick, JOIN, request.number, place)
    buffer.finish(state, index)


@inlined
def take_part(state: State, leg: Record, ue: Record, segment: Record, fate: int) -> None:
    """A segment ends now. If that completes its packet, this waits to be released."""
    if not completes(state, segment, fate, state.now[0].tick):
        return
    index, packet = segment.packet, state.packets[segment.packet]
    if leg.reordering and packet.end == DELIVERED and packet.sequence < ue.next_number:
        packet.end = DISCARDED
    if packet.end != DELIVERED:
        buffer.finish(state, index)
        return
    before, following = NONE, ue.held
    if following != NONE and state.packets[ue.held_tail].sequence < packet.sequence:
        before, following = ue.held_tail, NONE
    while following != NONE and state.packets[following].sequence < packet.sequence:
        before, following = following, state.packets[following].next
    packet.next = following
    if before == NONE:
        ue.held = index
    else:
        state.packets[before].next = index
    if following == NONE:
        ue.held_tail = index


@inlined
def release(model: Model, state: State, leg: Record, ue: Record, below: int) -> None:
    """Deliver the held packets that are next in order, or are ``below`` a sequence number."""
    tick, own = state.now[0].tick, timer(state, leg, ue, REORDERING)
    while ue.held != NONE:
        index, packet = ue.held, state.packets[ue.held]
        if leg.reordering and packet.sequence > ue.next_number and packet.sequence >= below:
            break
        ue.held, ue.next_number = packet.next, packet.sequence + 1
        packet.retransmission += tick - packet.last_end
        packet.last_end = tick
        deliver(model, state, leg, index)
    if ue.next_number >= ue.reorder_limit:
        own.due = NEVER
    if ue.held != NONE and own.due == NEVER:
        ue.reorder_limit = state.packets[ue.held_tail].sequence + 1
        start_timer(state, leg, ue, REORDERING, tick + leg.reordering)


@inlined
def discard(state: State, leg: Record, ue: Record) -> None:
    """Drop the packets that have waited their time with no byte sent, and time the next."""
    place = ue.head
    while place != NONE:
        segment = state.segments[place]
        packet, following = state.packets[segment.packet], segment.next
        if segment.bytes == packet.size:
            due = packet.tick + math.floor(leg.discard - packet.early + SLACK) + 1
            if due > state.now[0].tick:
                start_timer(state, leg, ue, DISCARD, due)
                return
            buffer.drop(state, ue, place, DISCARDED)
        place = following
