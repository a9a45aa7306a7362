"""RLC (TS 38.322): reassembly, and in acknowledged mode polls, status reports and resending.

A UE's bytes are numbered as they are first sent, and a segment has the ``start`` of its own. The
*window* keeps a copy of each until it is acknowledged, with the tick that it was ``received_at``.
In unacknowledged mode only the parts of packets that were cut are numbered.

The receiver knows the first ``missing`` segment and the ``highest`` byte. Its timer is ``awaited``
for the gaps below a byte; when it ends, that is the ``gap_limit``, and status reports ask for them.
The standard calls these RX_Next, RX_Next_Highest, RX_Next_Status_Trigger and RX_Highest_Status.
"""

from harqtail._cell import STATUS_BYTES
from harqtail._engines.cell import buffer, grants, pdcp
from harqtail._engines.cell.model import Model
from harqtail._engines.cell.queues import NONE, give_back, take
from harqtail._engines.cell.state import (
    DELIVERED,
    DISCARDED,
    POLL,
    PROHIBIT,
    REASSEMBLY,
    STATUS_DUE,
    STATUS_IN,
    State,
    post,
    start_timer,
    timer,
)
from harqtail._engines.sampling.compiled import NEVER, Array, Record, inlined, routine

_HELD_BACK, _WAITING = 1, 2
"""A UE's ``status``: the prohibit timer holds a report back, or it waits in the buffer."""


@routine
def _copy(pool: Record, segments: Array, place: int) -> int:
    copy = take(pool, segments)
    segments[copy] = segments[place]
    return copy


@inlined
def fill_urgent(
    model: Model, state: State, leg: Record, ue: Record, block: Record, room: int
) -> int:
    """Put in a status report, then segments that are sent again. Returns the room left."""
    now = state.now[0]
    if ue.status == _WAITING and room >= STATUS_BYTES:
        data = model.legs[leg.peer]
        block.status_limit, block.status_at = ue.status_limit, now.tick - data.transit - leg.lead
        ue.status, ue.prohibit_until = 0, now.tick + data.status_prohibit
        ue.bytes, room = ue.bytes - STATUS_BYTES, room - STATUS_BYTES
    place = ue.window_head
    while ue.resending and room > leg.header:
        piece = state.segments[place]
        if piece.resend:
            if piece.bytes > room - leg.header:
                _split(state, leg, ue, place, room - leg.header)
            _keep(leg, ue, piece)
            buffer.put_in(state, block, _copy(now.segments, state.segments, place))
            room -= piece.bytes + leg.header
        place = piece.next
    return room


@inlined
def _split(state: State, leg: Record, ue: Record, place: int, size: int) -> None:
    """Cut a segment that is to be sent again after so many bytes."""
    piece = state.segments[place]
    piece.next = _copy(state.now[0].segments, state.segments, place)
    rest = state.segments[piece.next]
    piece.bytes, rest.start, rest.bytes = size, rest.start + size, rest.bytes - size
    ue.resending, ue.bytes = ue.resending + 1, ue.bytes + leg.header
    ue.window_tail = piece.next if ue.window_tail == place else ue.window_tail
    if piece.received_at == NEVER:
        state.packets[piece.packet].parts += 1


@inlined
def _keep(leg: Record, ue: Record, piece: Record) -> None:
    """A segment is no longer to be sent again."""
    ue.resending -= piece.resend
    ue.bytes -= piece.resend * (piece.bytes + leg.header)
    piece.resend = 0


@inlined
def _resend(model: Model, state: State, leg: Record, ue: Record, piece: Record) -> None:
    if not piece.resend:
        piece.resend, ue.resending = 1, ue.resending + 1
        grants.add_urgent(model, state, leg, ue, piece.bytes + leg.header)


@inlined
def note_sent(state: State, leg: Record, ue: Record, block: Record) -> None:
    """Number a filled block's new segments, and poll if enough were sent or no more wait."""
    now, place = state.now[0], block.head
    while place != NONE:
        segment = state.segments[place]
        packet = state.packets[segment.packet]
        if segment.start == NONE and (leg.acknowledged or segment.bytes < packet.size):
            segment.start, segment.sequence = ue.sent_bytes, packet.sequence
            segment.received_at, segment.resend = NEVER, 0
            ue.sent_bytes, ue.unpolled = ue.sent_bytes + segment.bytes, ue.unpolled + 1
            kept = _copy(now.segments, state.segments, place)
            state.segments[kept].next = NONE
            if ue.window_head == NONE:
                ue.window_head = kept
            else:
                state.segments[ue.window_tail].next = kept
            ue.window_tail, ue.missing = kept, kept if ue.missing == NONE else ue.missing
        place = segment.next
    empty = ue.head == NONE and not ue.resending
    if leg.acknowledged and block.head != NONE and (empty or ue.unpolled >= leg.poll_packets):
        state.segments[block.tail].poll, ue.unpolled, ue.polled_bytes = 1, 0, ue.sent_bytes
        start_timer(state, leg, ue, POLL, now.tick + leg.poll_retransmit)


@inlined
def poll_again(model: Model, state: State, leg: Record, ue: Record) -> None:
    """A poll has had no answer: send the next at once, on the last packet if there is no other."""
    ue.unpolled = leg.poll_packets
    place = ue.window_head if ue.head == NONE and not ue.resending else NONE
    while place != NONE:
        piece = state.segments[place]
        if piece.sequence == state.segments[ue.window_tail].sequence:
            _resend(model, state, leg, ue, piece)
        place = piece.next


@routine
def _first_missing(segments: Array, ue: Record, start: int) -> int:
    """The first byte from this one on that has not been received."""
    place = ue.missing
    while place != NONE:
        piece = segments[place]
        if piece.start >= start and piece.received_at == NEVER:
            return int(piece.start)
        place = piece.next
    return int(ue.sent_bytes)


@routine
def _end_bytes(state: State, leg: Record, ue: Record, start: int, stop: int, fate: int) -> None:
    """Some bytes are received or given up. What HARQ lost ends its packet, but stays a gap."""
    place = ue.missing
    while place != NONE and state.segments[place].start < stop:
        piece = state.segments[place]
        if piece.start >= start and piece.received_at == NEVER:
            if piece.packet != NONE:
                pdcp.take_part(state, leg, ue, piece, fate)
            if fate in (DELIVERED, DISCARDED):
                piece.received_at = state.now[0].tick
            else:
                piece.packet = NONE
        place = piece.next
    while ue.missing != NONE and state.segments[ue.missing].received_at != NEVER:
        ue.missing = state.segments[ue.missing].next
    while not leg.acknowledged and ue.window_head != ue.missing:
        place, ue.window_head = ue.window_head, state.segments[ue.window_head].next
        give_back(state.now[0].segments, state.segments, place)


@inlined
def receive(model: Model, state: State, leg: Record, ue: Record, head: int, fate: int) -> None:
    """A transport block's segments reach the receiver, or HARQ has lost them."""
    while head != NONE:
        place, segment = head, state.segments[head]
        stop, head = segment.start + segment.bytes, segment.next
        if segment.start == NONE:
            pdcp.take_part(state, leg, ue, segment, fate)
        elif fate == DELIVERED or not leg.acknowledged:
            _end_bytes(state, leg, ue, segment.start, stop, fate)
        if segment.start != NONE and fate == DELIVERED:
            ue.highest = max(ue.highest, stop)
            if segment.poll:
                ue.poll_pending = min(ue.poll_pending, stop)
        give_back(state.now[0].segments, state.segments, place)
    if leg.tracked and fate == DELIVERED:
        _watch(model, state, leg, ue, 0)


@inlined
def reassembly_ends(model: Model, state: State, leg: Record, ue: Record) -> None:
    """Ask for the gaps that were waited for, or give up on their packets."""
    ue.gap_limit = ue.awaited
    if leg.acknowledged:
        ue.poll_pending = 0
    else:
        _end_bytes(state, leg, ue, 0, ue.gap_limit, DISCARDED)
    _watch(model, state, leg, ue, ue.gap_limit)


@inlined
def _watch(model: Model, state: State, leg: Record, ue: Record, start: int) -> None:
    """Time any gap from a byte on, and answer a poll that no fresh gap stands before."""
    tick, own = state.now[0].tick, timer(state, leg, ue, REASSEMBLY)
    gap = _first_missing(state.segments, ue, start)
    if gap >= ue.awaited:
        own.due = NEVER
    if own.due == NEVER and gap < ue.highest:
        ue.awaited = ue.highest
        start_timer(state, leg, ue, REASSEMBLY, tick + leg.reassembly)
    if ue.poll_pending <= _first_missing(state.segments, ue, ue.gap_limit):
        back, ue.poll_pending = model.legs[leg.peer], NEVER
        due = tick + leg.transit + back.lead
        post(state, STATUS_DUE, due, back.first_ue + ue.device, tick, ue.gap_limit)


@inlined
def status_due(model: Model, state: State, leg: Record, ue: Record) -> None:
    """A status report joins this UE's buffer, once the prohibit timer lets it."""
    if ue.status == _WAITING:
        return
    if state.now[0].tick < ue.prohibit_until:
        ue.status = _HELD_BACK
        start_timer(state, leg, ue, PROHIBIT, ue.prohibit_until)
    else:
        ue.status, timer(state, leg, ue, PROHIBIT).due = _WAITING, NEVER
        grants.add_urgent(model, state, leg, ue, STATUS_BYTES)


@inlined
def send_status(model: Model, state: State, leg: Record, ue: Record, block: Record) -> None:
    """A transport block that holds a status report is decoded."""
    data = model.legs[leg.peer]
    due = ue.on_air_until + leg.transit + data.lead
    post(state, STATUS_IN, due, data.first_ue + ue.device, block.status_at, block.status_limit)


@inlined
def hear_status(model: Model, state: State, leg: Record, ue: Record, status: Record) -> None:
    """Forget what had been received when a report was made, and resend the gaps that it names."""
    before, place = NONE, ue.window_head
    while place != NONE:
        piece = state.segments[place]
        following = piece.next
        if piece.received_at <= status.tick:
            _keep(leg, ue, piece)
            if before == NONE:
                ue.window_head = following
            else:
                state.segments[before].next = following
            if following == NONE:
                ue.window_tail = before
            give_back(state.now[0].segments, state.segments, place)
        elif piece.start < status.value:
            _resend(model, state, leg, ue, piece)
            before = place
        else:
            break
        place = following
    if place == NONE or state.segments[place].start >= ue.polled_bytes:
        timer(state, leg, ue, POLL).due = NEVER
