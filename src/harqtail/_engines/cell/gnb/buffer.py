"""A UE's buffer: a list of segments, each of which is what is left of a packet.

Each UE keeps two clocks, which run while its buffer waits for a grant or a process. They change
only at occasions, so a packet's wait splits exactly into its causes.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from harqtail._engines.cell.gnb.access import has_demand, opening
from harqtail._engines.cell.gnb.queues import Linked, give_back, take
from harqtail._engines.sampling.compiled import inlined, routine
from harqtail._engines.sampling.fields import (
    NEVER,
    NONE,
    Fields,
    Flag,
    Index,
    Tick,
)

if TYPE_CHECKING:
    from harqtail._engines.cell.gnb.harq import Block
    from harqtail._engines.cell.gnb.model import Leg, Model
    from harqtail._engines.cell.gnb.state import State, Ue

DELIVERED, OUT_OF_ATTEMPTS, OVERFLOW, FEEDBACK_ERROR, GIVEN_UP, DISCARDED = range(6)
"""How a packet ends. One that is given up found a queue that the simulation cannot hold."""

ENDS = 6

OTHERS, GRANT, PROCESS = range(3)
"""What a buffer waits for."""


class Delay(Fields):
    """A delay by cause; ``outcome.Breakdown`` has the details."""

    alignment: float
    """Until the first occasion that could carry it."""
    grant: float
    """Without a grant."""
    queue: float
    """Behind others."""
    stall: float
    """Without a HARQ process."""
    retransmission: float
    """From its first attempt's end until its delivery."""
    processing: float
    """On the air."""


class Packet(Linked):
    """One leg of a packet's way."""

    ue: Index
    """Whose it is."""
    number: int
    """Among its device's packets; a reply has its request's."""
    sequence: int
    """PDCP's COUNT."""
    size: int
    """In bytes, without headers."""
    parts: int
    """How many of its parts are neither received nor lost."""
    end: int
    """``DELIVERED``, unless a part was lost."""
    tick: Tick
    """When it joined its buffer."""
    early: float
    """How long before that it came."""
    origin_tick: Tick
    """The ``tick`` of a reply's request, and else its own."""
    origin_early: float
    """Likewise."""
    opening: Tick
    """The first tick at which it could have been sent."""
    no_grant: Tick
    """Its buffer's clock of that name at the ``opening``."""
    no_process: Tick
    """Likewise."""
    first_sent: Tick
    """When its first part was sent."""
    second_sent: Tick
    """When its second was."""
    last_end: Tick
    """When it was received whole, and let through by PDCP."""
    delay: Delay
    """That of the part that was received last."""
    request: Delay
    """For a reply, its request's."""
    fullness: float
    """The share of the queue limit that it, or its request, found taken."""


class Segment(Linked):
    """Bytes of one packet: in a buffer, in a transport block, or in RLC's window."""

    before: Index
    """In a buffer, the one ahead of it."""
    packet: Index
    """Whose bytes they are; ``NONE`` for a gap whose packet is lost."""
    bytes: int
    """How many."""
    no_grant: Tick
    """How long it waited for a grant."""
    no_process: Tick
    """How long it waited for a HARQ process."""
    first_start: Tick
    """When its first attempt began."""
    first_end: Tick
    """When that ended."""
    start: int
    """RLC's number of its first byte, or ``NONE``."""
    sequence: int
    """Its packet's."""
    received_at: Tick
    """In the window, when the receiver got it."""
    resend: Flag
    """In the window, whether it waits to be sent again."""
    poll: Flag
    """In a transport block, whether it asks for a status report."""


class Buffer(Fields):
    """What a UE has not sent yet."""

    head: Index = NONE
    """The oldest segment."""
    tail: Index = NONE
    """The newest."""
    bytes: int
    """Theirs, and those that RLC has to send, with its headers."""
    segments: int
    """How many there are."""
    most_waiting: int
    """With this many, further packets are given up."""
    filled_since: Tick = -NEVER // 2
    """When it was last empty."""
    trimming: Flag
    """Whether it is over its limit, and an event is due to cut it back."""
    waiting_for: int
    """``GRANT``, ``PROCESS`` or ``OTHERS``."""
    since: Tick = -NEVER // 2
    """Up to when the clocks have run."""
    no_grant: Tick
    """The clock that runs while it waits for a grant."""
    no_process: Tick
    """The clock that runs while it waits for a HARQ process."""


@inlined
def run_clocks(buffer: Buffer, until: Tick) -> None:
    """Bring a buffer's clocks up to an occasion's start."""
    passed = max(until - buffer.since, 0)
    buffer.no_grant += passed * (buffer.waiting_for == GRANT)
    buffer.no_process += passed * (buffer.waiting_for == PROCESS)
    buffer.since += passed


@inlined
def note_wait(model: Model, leg: Leg, ue: Ue, tick: Tick) -> None:
    """Note what a UE's buffer waits for from this tick on."""
    buffer, cause = ue.buffer, OTHERS
    if buffer.bytes and (ue.drx.asleep or not has_demand(leg, ue)):
        cause = GRANT
    elif buffer.bytes and ue.harq.busy >= leg.harq.processes:
        cause = PROCESS
    if cause != buffer.waiting_for:
        run_clocks(buffer, opening(model, leg, ue, max(tick, ue.harq.on_air_until)))
        buffer.waiting_for = cause


@inlined
def append(model: Model, state: State, leg: Leg, ue: Ue, index: Index) -> None:
    """Put a packet at the back of a buffer."""
    now, packet, buffer = state.now[0], state.packets[index], ue.buffer
    packet.opening = opening(model, leg, ue, now.tick)
    run_clocks(buffer, packet.opening)
    packet.parts, packet.no_grant, packet.no_process = 1, buffer.no_grant, buffer.no_process
    packet.first_sent = packet.second_sent = NEVER
    place = take(now.segments, state.segments)
    segment = state.segments[place]
    segment.next, segment.before = NONE, buffer.tail
    segment.packet, segment.bytes = index, packet.size
    if buffer.head == NONE:
        buffer.head = place
    else:
        state.segments[buffer.tail].next = place
    buffer.tail = place
    grow(buffer, packet.size, now.tick)
    buffer.segments += 1


@inlined
def grow(buffer: Buffer, size: int, tick: Tick) -> None:
    """A UE has more to send: a packet, or what RLC adds with its headers."""
    buffer.filled_since = buffer.filled_since if buffer.bytes else tick
    buffer.bytes += size


@inlined
def put_in(state: State, block: Block, place: Index) -> None:
    """Add a segment to the end of a transport block."""
    state.segments[place].next, state.segments[place].poll = NONE, False
    if block.head == NONE:
        block.head = place
    else:
        state.segments[block.tail].next = place
    block.tail, block.parts = place, block.parts + 1


@inlined
def fill(state: State, leg: Leg, ue: Ue, block: Block, room: int) -> int:
    """Move whole packets into a transport block, then part of one; return the room left."""
    now, buffer, counters = state.now[0], ue.buffer, state.counters[ue.leg]
    had = buffer.head
    run_clocks(buffer, now.tick)
    while buffer.head != NONE and room > leg.header:
        place, waiting = buffer.head, state.segments[buffer.head]
        packet, room = state.packets[waiting.packet], room - leg.header
        if packet.first_sent == NEVER:
            packet.first_sent = now.tick
        elif packet.second_sent == NEVER:
            packet.second_sent = now.tick
        if waiting.bytes > room:
            place = take(now.segments, state.segments)
            state.segments[place].packet, state.segments[place].bytes = waiting.packet, room
            waiting.bytes -= room
            packet.parts += 1
        else:
            buffer.head = waiting.next
            buffer.segments -= 1
            counters.sent += 1
        segment = state.segments[place]
        segment.start, segment.first_start, segment.first_end = NONE, now.tick, block.first_end
        segment.no_grant = buffer.no_grant - packet.no_grant
        segment.no_process = buffer.no_process - packet.no_process
        put_in(state, block, place)
        room -= segment.bytes
        buffer.bytes -= segment.bytes
        counters.parts += 1
    if had != NONE and buffer.head == NONE:
        now.longest = max(now.longest, now.tick - buffer.filled_since)
    return room


@inlined
def finish(state: State, index: Index) -> None:
    """A packet leaves the cell."""
    now, packet = state.now[0], state.packets[index]
    packet.next, now.finished = now.finished, index
    state.counters[state.ues[packet.ue].leg].ended += 1


@inlined
def end_part(packet: Packet, end: int) -> bool:
    """A part of a packet is received or lost. Say whether the packet has ended with that."""
    packet.parts -= 1
    packet.end = end if packet.end == DELIVERED else packet.end
    return packet.parts == 0


@routine
def trim(state: State, leg: Leg, ue: Ue) -> None:
    """Drop the newest packets beyond the queue limit. PDCP never numbered those not yet begun."""
    buffer, ue.buffer.trimming = ue.buffer, False
    while buffer.segments > leg.queue_limit:
        packet = state.packets[state.segments[buffer.tail].packet]
        if packet.first_sent == NEVER:
            ue.pdcp.joined = packet.sequence
        drop(state, buffer, buffer.tail, OVERFLOW)


@inlined
def drop(state: State, buffer: Buffer, place: Index, end: int) -> None:
    """Take a segment out of a buffer, unsent."""
    segment = state.segments[place]
    index, before, following = segment.packet, segment.before, segment.next
    if place == buffer.head:
        buffer.head = following
    else:
        state.segments[before].next = following
    if following == NONE:
        buffer.tail = before
    else:
        state.segments[following].before = before
    buffer.bytes -= segment.bytes
    buffer.segments -= 1
    give_back(state.now[0].segments, state.segments, place)
    if end_part(state.packets[index], end):
        finish(state, index)
