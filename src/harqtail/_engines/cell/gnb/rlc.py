"""RLC (TS 38.322): reassembly, and in acknowledged mode polls, status reports and resending.

A UE's bytes are numbered as they are first sent. The *window* keeps a copy of each segment until it
is acknowledged, and both ends read it. In unacknowledged mode only the parts of packets that were
cut are numbered.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from harqtail._cell import STATUS_BYTES
from harqtail._engines.cell.gnb import buffer, grants, pdcp
from harqtail._engines.cell.gnb.buffer import DELIVERED, DISCARDED, Segment
from harqtail._engines.cell.gnb.events import (
    POLL,
    PROHIBIT,
    REASSEMBLY,
    STATUS_DUE,
    STATUS_IN,
    Message,
    Timer,
    post,
    start_timer,
)
from harqtail._engines.cell.gnb.queues import Pool, give_back, take
from harqtail._engines.sampling.compiled import inlined, routine
from harqtail._engines.sampling.fields import (
    NEVER,
    NONE,
    Fields,
    Flag,
    Index,
    Table,
    Tick,
)

if TYPE_CHECKING:
    from harqtail._engines.cell.gnb.harq import Block
    from harqtail._engines.cell.gnb.model import Leg, Model
    from harqtail._engines.cell.gnb.state import State, Ue

_NO_REPORT, _HELD_BACK, _WAITING = range(3)


class RlcRules(Fields):
    """RLC's part of ``_cell.Rlc``."""

    acknowledged: Flag
    reassembly: Tick
    status_prohibit: Tick
    poll_retransmit: Tick
    poll_packets: int
    transit: Tick
    tracked: Flag
    """Whether it has timers, and so numbers its bytes."""


class Sender(Fields):
    """The transmitting side."""

    window_head: Index = NONE
    """The oldest segment that is not acknowledged: TX_Next_Ack."""
    window_tail: Index = NONE
    """The newest."""
    sent_bytes: int
    """The number of the next new byte: TX_Next."""
    resending: int
    """The window's segments that wait to be sent again."""
    unpolled: int
    """PDU_WITHOUT_POLL."""
    polled_bytes: int
    """The bytes that the last poll covered: POLL_SN."""
    poll: Timer
    """t-PollRetransmit."""


class Receiver(Fields):
    """The receiving side."""

    missing: Index = NONE
    """The window's first segment that has not come: RX_Next."""
    highest: int
    """The byte after the highest that has: RX_Next_Highest."""
    awaited: int
    """The timer runs for the gaps below this: RX_Next_Status_Trigger."""
    gap_limit: int
    """Status reports name the gaps below this: RX_Highest_Status."""
    poll_pending: int = NEVER
    """A status report is due once no fresh gap lies below this byte."""
    reassembly: Timer
    """t-Reassembly."""


class Status(Fields):
    """The status report that a UE carries for the other direction's receiver."""

    stage: int
    """Whether there is none, the prohibit timer holds it back, or it waits in the buffer."""
    limit: int
    """That receiver's ``gap_limit``."""
    prohibit_until: Tick = -NEVER
    """When t-StatusProhibit ends."""
    prohibit: Timer
    """It runs to then, if a report is held back."""


@routine
def _copy(pool: Pool, segments: Table[Segment], place: Index) -> Index:
    copy = take(pool, segments)
    segments[copy] = segments[place]
    return copy


@inlined
def fill_urgent(model: Model, state: State, leg: Leg, ue: Ue, block: Block, room: int) -> int:
    """Put in a status report, then segments that are sent again. Returns the room left."""
    now, status = state.now[0], ue.status
    if status.stage == _WAITING and room >= STATUS_BYTES:
        data = model.legs[leg.peer].rlc
        block.status_limit, block.status_at = status.limit, now.tick - data.transit - leg.clock.lead
        status.stage, status.prohibit_until = _NO_REPORT, now.tick + data.status_prohibit
        ue.buffer.bytes, room = ue.buffer.bytes - STATUS_BYTES, room - STATUS_BYTES
    place = ue.rlc_tx.window_head
    while ue.rlc_tx.resending and room > leg.header:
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
def _split(state: State, leg: Leg, ue: Ue, place: Index, size: int) -> None:
    """Cut a segment that is to be sent again after so many bytes."""
    piece, sender = state.segments[place], ue.rlc_tx
    piece.next = _copy(state.now[0].segments, state.segments, place)
    rest = state.segments[piece.next]
    piece.bytes, rest.start, rest.bytes = size, rest.start + size, rest.bytes - size
    sender.resending += 1
    ue.buffer.bytes += leg.header
    sender.window_tail = piece.next if sender.window_tail == place else sender.window_tail
    if piece.received_at == NEVER:
        state.packets[piece.packet].parts += 1


@inlined
def _keep(leg: Leg, ue: Ue, piece: Segment) -> None:
    """A segment is no longer to be sent again."""
    if piece.resend:
        piece.resend = False
        ue.rlc_tx.resending -= 1
        ue.buffer.bytes -= piece.bytes + leg.header


@inlined
def _resend(model: Model, state: State, leg: Leg, ue: Ue, piece: Segment) -> None:
    if not piece.resend:
        piece.resend = True
        ue.rlc_tx.resending += 1
        grants.add_urgent(model, state, leg, ue, piece.bytes + leg.header)


@inlined
def note_sent(state: State, leg: Leg, ue: Ue, block: Block) -> None:
    """Number a filled block's new segments, and poll if enough were sent or no more wait."""
    now, place, rules, sender = state.now[0], block.head, leg.rlc, ue.rlc_tx
    while place != NONE:
        segment = state.segments[place]
        packet = state.packets[segment.packet]
        if segment.start == NONE and (rules.acknowledged or segment.bytes < packet.size):
            segment.start, segment.sequence = sender.sent_bytes, packet.sequence
            segment.received_at, segment.resend = NEVER, False
            sender.sent_bytes += segment.bytes
            sender.unpolled += 1
            kept = _copy(now.segments, state.segments, place)
            state.segments[kept].next = NONE
            if sender.window_head == NONE:
                sender.window_head = kept
            else:
                state.segments[sender.window_tail].next = kept
            sender.window_tail = kept
            if ue.rlc_rx.missing == NONE:
                ue.rlc_rx.missing = kept
        place = segment.next
    due = (ue.buffer.head == NONE and not sender.resending) or sender.unpolled >= rules.poll_packets
    if rules.acknowledged and block.head != NONE and due:
        state.segments[block.tail].poll = True
        sender.unpolled, sender.polled_bytes = 0, sender.sent_bytes
        start_timer(state, ue, sender.poll, POLL, now.tick + rules.poll_retransmit)


@inlined
def poll_again(model: Model, state: State, leg: Leg, ue: Ue) -> None:
    """A poll has had no answer: send the next at once, on the last packet if there is no other."""
    sender = ue.rlc_tx
    sender.unpolled = leg.rlc.poll_packets
    place = sender.window_head if ue.buffer.head == NONE and not sender.resending else NONE
    while place != NONE:
        piece = state.segments[place]
        if piece.sequence == state.segments[sender.window_tail].sequence:
            _resend(model, state, leg, ue, piece)
        place = piece.next


@routine
def _first_missing(segments: Table[Segment], ue: Ue, start: int) -> int:
    """The first byte from this one on that has not been received."""
    place = ue.rlc_rx.missing
    while place != NONE:
        piece = segments[place]
        if piece.start >= start and piece.received_at == NEVER:
            return piece.start
        place = piece.next
    return ue.rlc_tx.sent_bytes


@routine
def _end_bytes(state: State, leg: Leg, ue: Ue, start: int, stop: int, fate: int) -> None:
    """Some bytes are received or given up. What HARQ lost ends its packet, but stays a gap."""
    sender, receiver, segments = ue.rlc_tx, ue.rlc_rx, state.segments
    place = receiver.missing
    while place != NONE and segments[place].start < stop:
        piece = segments[place]
        if piece.start >= start and piece.received_at == NEVER:
            if piece.packet != NONE:
                pdcp.take_part(state, leg, ue.pdcp, piece, fate)
            if fate in (DELIVERED, DISCARDED):
                piece.received_at = state.now[0].tick
            else:
                piece.packet = NONE
        place = piece.next
    while receiver.missing != NONE and segments[receiver.missing].received_at != NEVER:
        receiver.missing = segments[receiver.missing].next
    while not leg.rlc.acknowledged and sender.window_head != receiver.missing:
        place, sender.window_head = sender.window_head, segments[sender.window_head].next
        give_back(state.now[0].segments, segments, place)


@inlined
def receive(model: Model, state: State, leg: Leg, ue: Ue, head: Index, fate: int) -> None:
    """A transport block's segments reach the receiver, or HARQ has lost them."""
    receiver = ue.rlc_rx
    while head != NONE:
        place, segment = head, state.segments[head]
        stop, head = segment.start + segment.bytes, segment.next
        if segment.start == NONE:
            pdcp.take_part(state, leg, ue.pdcp, segment, fate)
        elif fate == DELIVERED or not leg.rlc.acknowledged:
            _end_bytes(state, leg, ue, segment.start, stop, fate)
        if segment.start != NONE and fate == DELIVERED:
            receiver.highest = max(receiver.highest, stop)
            if segment.poll:
                receiver.poll_pending = min(receiver.poll_pending, stop)
        give_back(state.now[0].segments, state.segments, place)
    if leg.rlc.tracked and fate == DELIVERED:
        _watch(model, state, leg, ue, 0)


@inlined
def reassembly_ends(model: Model, state: State, leg: Leg, ue: Ue) -> None:
    """Ask for the gaps that were waited for, or give up on their packets."""
    receiver = ue.rlc_rx
    receiver.gap_limit = receiver.awaited
    if leg.rlc.acknowledged:
        receiver.poll_pending = 0
    else:
        _end_bytes(state, leg, ue, 0, receiver.gap_limit, DISCARDED)
    _watch(model, state, leg, ue, receiver.gap_limit)


@inlined
def _watch(model: Model, state: State, leg: Leg, ue: Ue, start: int) -> None:
    """Time any gap from a byte on, and answer a poll that no fresh gap stands before."""
    tick, receiver = state.now[0].tick, ue.rlc_rx
    gap = _first_missing(state.segments, ue, start)
    if gap >= receiver.awaited:
        receiver.reassembly.due = NEVER
    if receiver.reassembly.due == NEVER and gap < receiver.highest:
        receiver.awaited = receiver.highest
        start_timer(state, ue, receiver.reassembly, REASSEMBLY, tick + leg.rlc.reassembly)
    if receiver.poll_pending <= _first_missing(state.segments, ue, receiver.gap_limit):
        back, receiver.poll_pending = model.legs[leg.peer], NEVER
        due = tick + leg.rlc.transit + back.clock.lead
        post(state, STATUS_DUE, due, back.first_ue + ue.device, tick, receiver.gap_limit)


@inlined
def status_due(model: Model, state: State, leg: Leg, ue: Ue) -> None:
    """A status report joins this UE's buffer, once the prohibit timer lets it."""
    status = ue.status
    if status.stage == _WAITING:
        return
    if state.now[0].tick < status.prohibit_until:
        status.stage = _HELD_BACK
        start_timer(state, ue, status.prohibit, PROHIBIT, status.prohibit_until)
    else:
        status.stage, status.prohibit.due = _WAITING, NEVER
        grants.add_urgent(model, state, leg, ue, STATUS_BYTES)


@inlined
def send_status(model: Model, state: State, leg: Leg, ue: Ue, block: Block) -> None:
    """A transport block that holds a status report is decoded."""
    data = model.legs[leg.peer]
    due = ue.harq.on_air_until + leg.rlc.transit + data.clock.lead
    post(state, STATUS_IN, due, data.first_ue + ue.device, block.status_at, block.status_limit)


@inlined
def hear_status(model: Model, state: State, leg: Leg, ue: Ue, status: Message) -> None:
    """Forget what had been received when a report was made, and resend the gaps that it names."""
    sender = ue.rlc_tx
    before, place = NONE, sender.window_head
    while place != NONE:
        piece = state.segments[place]
        following = piece.next
        if piece.received_at <= status.tick:
            _keep(leg, ue, piece)
            if before == NONE:
                sender.window_head = following
            else:
                state.segments[before].next = following
            if following == NONE:
                sender.window_tail = before
            give_back(state.now[0].segments, state.segments, place)
        elif piece.start < status.value:
            _resend(model, state, leg, ue, piece)
            before = place
        else:
            break
        place = following
    if place == NONE or state.segments[place].start >= sender.polled_bytes:
        sender.poll.due = NEVER
