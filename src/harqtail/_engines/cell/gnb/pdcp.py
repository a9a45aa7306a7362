"""PDCP (TS 38.323, 5.2.2 and 5.3): delivery in order, and discarding what has waited too long.

Packets are numbered as they join. The receiver holds those behind a gap until it fills, or until
its timer gives up on it. What comes after that is dropped.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from harqtail._engines.cell.gnb import buffer
from harqtail._engines.cell.gnb.buffer import DELIVERED, DISCARDED, Segment
from harqtail._engines.cell.gnb.events import (
    DISCARD,
    JOIN,
    REORDERING,
    Timer,
    plan_event,
    start_timer,
)
from harqtail._engines.cell.gnb.queues import take
from harqtail._engines.sampling.compiled import inlined
from harqtail._engines.sampling.fields import (
    NEVER,
    NONE,
    Fields,
    Index,
    Tick,
)
from harqtail._engines.tail import SLACK

if TYPE_CHECKING:
    from harqtail._engines.cell.gnb.model import Leg, Model
    from harqtail._engines.cell.gnb.state import State, Ue


class PdcpRules(Fields):
    """PDCP's part of ``_cell.Rlc``. Without a timer, ``discard`` is 0."""

    reordering: Tick
    discard: float


class Pdcp(Fields):
    """Both ends of a UE's PDCP."""

    joined: int
    """The sender's next number: TX_NEXT."""
    discard: Timer
    """discardTimer, of the oldest packet with no byte sent."""
    next_number: int
    """The first packet that is neither delivered nor given up: RX_DELIV."""
    held: Index = NONE
    """The first of the later packets that wait, in a sorted list."""
    held_tail: Index
    """The last."""
    reorder_limit: int
    """The timer gives up on all below this: RX_REORD."""
    reordering: Timer
    """t-Reordering."""


@inlined
def completes(state: State, segment: Segment, fate: int, end: Tick) -> bool:
    """A segment is received at a tick, or lost. If its packet ends with that, note the delays."""
    packet = state.packets[segment.packet]
    if not buffer.end_part(packet, fate):
        return False
    delay, packet.last_end = packet.delay, end
    delay.alignment = packet.opening - packet.tick + packet.early
    delay.grant, delay.stall = segment.no_grant, segment.no_process
    delay.queue = segment.first_start - packet.opening - delay.grant - delay.stall
    delay.retransmission = end - segment.first_end
    delay.processing = segment.first_end - segment.first_start
    return True


@inlined
def deliver(model: Model, state: State, leg: Leg, index: Index) -> None:
    """A packet leaves its leg. A request's reply joins once it is made and the lead has passed."""
    request = state.packets[index]
    if leg.reply != NONE and request.end == DELIVERED:
        back, flow = model.legs[leg.reply], model.flows[leg.flow]
        place = take(state.now[0].packets, state.packets)
        reply, later = state.packets[place], leg.clock.latency + flow.turnaround + back.clock.lead
        whole = math.ceil(later - SLACK)
        reply.tick, reply.early = request.last_end + whole, whole - later
        reply.origin_tick, reply.origin_early = request.origin_tick, request.origin_early
        reply.ue, reply.number = request.ue + leg.devices, request.number
        reply.size, reply.end = flow.reply_size or request.size, DELIVERED
        reply.request, reply.fullness = request.delay, request.fullness
        plan_event(state.events, reply.tick, JOIN, request.number, place)
    buffer.finish(state, index)


@inlined
def take_part(state: State, leg: Leg, own: Pdcp, segment: Segment, fate: int) -> None:
    """A segment ends now. If that completes its packet, this waits to be released."""
    if not completes(state, segment, fate, state.now[0].tick):
        return
    index, packet = segment.packet, state.packets[segment.packet]
    if leg.pdcp.reordering and packet.end == DELIVERED and packet.sequence < own.next_number:
        packet.end = DISCARDED
    if packet.end != DELIVERED:
        buffer.finish(state, index)
        return
    before, following = NONE, own.held
    if following != NONE and state.packets[own.held_tail].sequence < packet.sequence:
        before, following = own.held_tail, NONE
    while following != NONE and state.packets[following].sequence < packet.sequence:
        before, following = following, state.packets[following].next
    packet.next = following
    if before == NONE:
        own.held = index
    else:
        state.packets[before].next = index
    if following == NONE:
        own.held_tail = index


@inlined
def release(model: Model, state: State, leg: Leg, ue: Ue, below: int) -> None:
    """Deliver the held packets that are next in order, or are ``below`` a sequence number."""
    tick, own = state.now[0].tick, ue.pdcp
    while own.held != NONE:
        index, packet = own.held, state.packets[own.held]
        if leg.pdcp.reordering and packet.sequence > own.next_number and packet.sequence >= below:
            break
        own.held, own.next_number = packet.next, packet.sequence + 1
        packet.delay.retransmission += tick - packet.last_end
        packet.last_end = tick
        deliver(model, state, leg, index)
    if own.next_number >= own.reorder_limit:
        own.reordering.due = NEVER
    if own.held != NONE and own.reordering.due == NEVER:
        own.reorder_limit = state.packets[own.held_tail].sequence + 1
        start_timer(state, ue, own.reordering, REORDERING, tick + leg.pdcp.reordering)


@inlined
def discard(state: State, leg: Leg, ue: Ue) -> None:
    """Drop the packets that have waited their time with no byte sent, and time the next."""
    place = ue.buffer.head
    while place != NONE:
        segment = state.segments[place]
        packet, following = state.packets[segment.packet], segment.next
        if segment.bytes == packet.size:
            due = packet.tick + math.floor(leg.pdcp.discard - packet.early + SLACK) + 1
            if due > state.now[0].tick:
                start_timer(state, ue, ue.pdcp.discard, DISCARD, due)
                return
            buffer.drop(state, ue.buffer, place, DISCARDED)
        place = following
