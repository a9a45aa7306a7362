"""A UE's buffer: a list of segments from ``head`` to ``tail``, with their ``bytes`` and number.

Each UE keeps two clocks, which run while its buffer is ``waiting_for`` a grant or a process. They
change only at occasions, so a packet's wait splits exactly into its causes.
"""

from harqtail._engines.cell.model import CONFIGURED, DYNAMIC, Model, next_start
from harqtail._engines.cell.queues import NONE, give_back, take
from harqtail._engines.cell.state import (
    DELIVERED,
    ENDED,
    GRANT,
    OTHERS,
    OVERFLOW,
    PARTS,
    PROCESS,
    SENT,
    State,
    note_backlog,
)
from harqtail._engines.sampling.compiled import NEVER, Array, Record, inlined, routine


@routine
def own_grant_from(ints: Array, carrier: Record, period: int, offset: int, tick: int) -> int:
    """The first tick from this one on at which a configured grant can be used."""
    tick += (offset - tick) % period
    while next_start(ints, carrier, tick) != tick:
        tick += period
    return tick


@inlined
def opening(model: Model, leg: Record, ue: Record, tick: int) -> int:
    """The first tick from this one on at which a new transport block of a UE could start."""
    carrier = model.carriers[leg.direction]
    if leg.access == CONFIGURED:
        return own_grant_from(model.ints, carrier, leg.period, ue.offset, tick)
    return next_start(model.ints, carrier, tick)


@inlined
def has_demand(leg: Record, ue: Record) -> bool:
    """Whether the scheduler has a reason to give a UE a new transport block."""
    return bool((ue.asked or ue.wanted > ue.granted) if leg.access == DYNAMIC else ue.bytes > 0)


@inlined
def run_clocks(ue: Record, until: int) -> None:
    """Bring a UE's clocks up to an occasion's start."""
    passed = max(until - ue.since, 0)
    ue.no_grant += passed * (ue.waiting_for == GRANT)
    ue.no_process += passed * (ue.waiting_for == PROCESS)
    ue.since += passed


@inlined
def note_wait(model: Model, leg: Record, ue: Record, tick: int) -> None:
    """Note what a UE's buffer waits for from this tick on."""
    cause = OTHERS
    if ue.bytes and (ue.asleep or not has_demand(leg, ue)):
        cause = GRANT
    elif ue.bytes and ue.busy >= leg.processes:
        cause = PROCESS
    if cause != ue.waiting_for:
        run_clocks(ue, opening(model, leg, ue, max(tick, ue.on_air_until)))
        ue.waiting_for = cause


@inlined
def append(model: Model, state: State, leg: Record, ue: Record, index: int) -> None:
    """Put a packet at the back of a buffer."""
    now, packet = state.now[0], state.packets[index]
    packet.opening = opening(model, leg, ue, now.tick)
    run_clocks(ue, packet.opening)
    packet.parts, packet.no_grant, packet.no_process = 1, ue.no_grant, ue.no_process
    packet.first_sent = packet.second_sent = NEVER
    place = take(now.segments, state.segments)
    segment = state.segments[place]
    segment.next, segment.before, segment.packet, segment.bytes = NONE, ue.tail, index, packet.size
    if ue.head == NONE:
        ue.head = place
    else:
        state.segments[ue.tail].next = place
    ue.tail = place
    grow(now, ue, packet.size)
    ue.segments += 1


@inlined
def grow(now: Record, ue: Record, size: int) -> None:
    """A UE has more to send: a packet, or what RLC adds with its headers."""
    ue.filled_since = ue.filled_since if ue.bytes else now.tick
    ue.bytes += size


@inlined
def put_in(state: State, block: Record, place: int) -> None:
    """Add a segment to the end of a transport block."""
    state.segments[place].next, state.segments[place].poll = NONE, 0
    if block.head == NONE:
        block.head = place
    else:
        state.segments[block.tail].next = place
    block.tail, block.parts = place, block.parts + 1


@inlined
def fill(state: State, leg: Record, ue: Record, block: Record, room: int) -> int:
    """Move whole packets into a transport block, then part of one; return the room left."""
    now, had = state.now[0], ue.head
    run_clocks(ue, now.tick)
    while ue.head != NONE and room > leg.header:
        place, waiting = ue.head, state.segments[ue.head]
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
            ue.head = waiting.next
            ue.segments -= 1
            state.usage[ue.leg, SENT] += 1
        segment = state.segments[place]
        segment.start, segment.first_start, segment.first_end = NONE, now.tick, block.first_end
        segment.no_grant = ue.no_grant - packet.no_grant
        segment.no_process = ue.no_process - packet.no_process
        put_in(state, block, place)
        room -= segment.bytes
        ue.bytes -= segment.bytes
        state.usage[ue.leg, PARTS] += 1
    if had != NONE and ue.head == NONE:
        note_backlog(now, ue.filled_since)
    return room


@inlined
def finish(state: State, index: int) -> None:
    """Hand a packet that has ended to the estimator."""
    now, packet = state.now[0], state.packets[index]
    packet.next, now.finished = now.finished, index
    state.usage[state.ues[packet.ue].leg, ENDED] += 1


@inlined
def end_part(packet: Record, end: int) -> bool:
    """A part of a packet is received or lost. Say whether the packet has ended with that."""
    packet.parts -= 1
    packet.end = end if packet.end == DELIVERED else packet.end
    return bool(packet.parts == 0)


@routine
def trim(state: State, leg: Record, ue: Record) -> None:
    """Drop the newest packets beyond the queue limit."""
    ue.trimming = 0
    while ue.segments > leg.queue_limit:
        drop(state, ue, ue.tail, OVERFLOW)


@inlined
def drop(state: State, ue: Record, place: int, end: int) -> None:
    """Take a segment out of a buffer, unsent."""
    segment = state.segments[place]
    index, before, following = segment.packet, segment.before, segment.next
    if place == ue.head:
        ue.head = following
    else:
        state.segments[before].next = following
    if following == NONE:
        ue.tail = before
    else:
        state.segments[following].before = before
    ue.bytes -= segment.bytes
    ue.segments -= 1
    give_back(state.now[0].segments, state.segments, place)
    if end_part(state.packets[index], end):
        finish(state, index)
