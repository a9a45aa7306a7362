"""The devices' packets: they arrive, and join their buffers."""

from __future__ import annotations

from typing import TYPE_CHECKING

from harqtail._engines.cell.gnb import buffer, draws, grants
from harqtail._engines.cell.gnb.access import DYNAMIC
from harqtail._engines.cell.gnb.buffer import DELIVERED, GIVEN_UP
from harqtail._engines.cell.gnb.events import DISCARD, TRIM, plan_event, start_timer
from harqtail._engines.cell.gnb.frame import next_start
from harqtail._engines.cell.gnb.queues import replace_first, take
from harqtail._engines.cell.gnb.rules import RealsAt
from harqtail._engines.sampling.arrivals import Traffic
from harqtail._engines.sampling.compiled import inlined
from harqtail._engines.sampling.fields import (
    NEVER,
    NONE,
    Fields,
    Flag,
    Index,
    Tick,
)

if TYPE_CHECKING:
    from harqtail._engines.cell.gnb.model import Leg, Model
    from harqtail._engines.cell.gnb.state import State, Ue


class Flow(Fields):
    """``_cell.Flow``. A ``reply_size`` of 0 is the request's."""

    size: float
    size_spread: float
    reply_size: int
    turnaround: float
    deadline: float
    traffic: Traffic
    """How its packets arrive."""
    leg: Index
    """Its first."""
    frame: Tick
    """After which all that its legs go by repeats."""
    pooled: int
    """How many devices share a source: Poisson arrivals are one stream, and each picks a device."""
    trace: RealsAt
    """The ticks of recorded arrivals."""
    trace_length: int
    """How many there are."""
    sizes: RealsAt = NONE
    """Their sizes, if those were recorded."""
    offset: float
    """The phase of periodic or recorded arrivals."""
    free_phase: Flag
    """Whether each device draws its own instead."""
    common: float
    """Two phases that differ by a multiple of this are alike to the frame."""
    silent: Flag
    """Whether its sources are left out."""


@inlined
def arrive(model: Model, state: State) -> Index:
    """Make the packet that is next to arrive, and place its source's next."""
    ue = state.ues[state.arrivals[1].item]
    flow, source = model.flows[model.legs[ue.leg].flow], ue.source
    sender = state.ues[ue.index + draws.sender(flow, ue)]
    index = take(state.now[0].packets, state.packets)
    packet = state.packets[index]
    packet.ue, packet.number, packet.end = sender.index, sender.arrived, DELIVERED
    packet.tick = packet.origin_tick = source.tick
    packet.early = packet.origin_early = source.early
    packet.size, packet.fullness = draws.packet_size(model, state, flow, ue), 0.0
    sender.arrived += 1
    draws.next_arrival(model, state, flow, ue)
    replace_first(state.arrivals, float(source.tick), ue.index, ue.index)
    return index


@inlined
def join(model: Model, state: State, leg: Leg, ue: Ue, index: Index) -> None:
    """A packet reaches its buffer."""
    tick, packet, own = state.now[0].tick, state.packets[index], ue.buffer
    state.counters[ue.leg].arrived += 1
    state.counters[ue.leg].offered_bytes += packet.size + leg.header
    if own.segments >= own.most_waiting:
        packet.end = GIVEN_UP
        buffer.finish(state, index)
        return
    packet.sequence, ue.pdcp.joined = ue.pdcp.joined, ue.pdcp.joined + 1
    if leg.queue_limit != NEVER:
        packet.fullness = max(packet.fullness, own.segments / (leg.queue_limit + 1))
    if leg.access == DYNAMIC and not own.bytes:
        grants.call_for_report(model, state, leg, ue)
    buffer.append(model, state, leg, ue, index)
    if leg.pdcp.discard and ue.pdcp.discard.due == NEVER:
        start_timer(state, ue, ue.pdcp.discard, DISCARD, tick)
    if own.segments > leg.queue_limit and not own.trimming:  # but first the next slot can send some
        frame, own.trimming = model.frames[leg.direction], True
        due = min(tick + -tick % frame.slot, next_start(model.ints, frame, tick))
        plan_event(state.events, due, TRIM, ue.index, ue.index)
