"""One step of a cell: whatever happens next. Idle time costs nothing.

At one tick, in each direction that has an occasion there:

1. Feedback, receptions, reports, requests and timers that are due take effect.
2. Packets join their device's buffer.
3. Configured grants are used. Then the scheduler hands out the other resource blocks, on what it
   knew a scheduling lead earlier: retransmissions first, then new data.
4. Each new transport block is as small as the known buffer allows, and is filled from its head.
5. Each block succeeds or fails as a whole. A packet is delivered when all of its bytes are in,
   and PDCP lets it through.
6. Packets beyond a queue's limit are lost.
"""

from harqtail._engines.cell import adaptation, buffer, grants, pdcp, rlc, scheduler, traffic
from harqtail._engines.cell.model import OUTER_LOOP, Model
from harqtail._engines.cell.queues import NONE, give_back, length, pop, push
from harqtail._engines.cell.state import (
    DISCARD,
    FEEDBACK,
    IDLE_TIMER,
    JOIN,
    KINDS,
    OWN_GRANT,
    POLL,
    PROCESS_TICKS,
    PROHIBIT,
    REASSEMBLY,
    RECEIVE,
    REORDERING,
    REPORT,
    REPORT_TIMER,
    REQUEST,
    SCHEDULE,
    STALLS,
    STATUS_DUE,
    STATUS_IN,
    TRIM,
    State,
    timer_ends,
)
from harqtail._engines.sampling.compiled import Record, inlined, routine
from harqtail._engines.sampling.fading import Channel


@inlined
def next_key(state: State) -> int:
    """The tick of what happens next, times ``KINDS``, plus its kind."""
    arrival = state.arrivals[1].key * KINDS + JOIN
    return int(min(arrival, state.events[1].key) if length(state.events) else arrival)


@inlined
def step(model: Model, state: State, channel: Channel) -> None:
    """Let the next thing happen."""
    now, key = state.now[0], next_key(state)
    now.tick, kind = key // KINDS, key % KINDS
    first = state.events[1]
    if kind == JOIN and state.arrivals[1].key == now.tick:
        item = traffic.arrive(model, state)
    elif kind == FEEDBACK and state.blocks[first.item].next != NONE:
        item, first.item = first.item, state.blocks[first.item].next
    else:
        item = pop(state.events)
    if kind == SCHEDULE:
        scheduler.schedule(model, state, channel, item)
        return
    ue = _concerned(state, kind, item)
    leg = model.legs[ue.leg]
    if kind == FEEDBACK:
        _hear_feedback(model, state, leg, ue, item)
    elif kind == REQUEST:
        grants.hear_request(model, state, leg, ue, item)
    elif kind < REQUEST:
        _hear_message(model, state, leg, ue, kind, state.messages[item])
        give_back(now.messages, state.messages, item)
    elif kind == IDLE_TIMER:
        grants.idle_timer_ends(state, leg, ue)
    elif kind == JOIN:
        traffic.join(model, state, leg, ue, item)
    elif kind == OWN_GRANT:
        scheduler.use_own_grant(model, state, channel, leg, ue)
    elif kind == TRIM:
        buffer.trim(state, leg, ue)
    elif timer_ends(state, leg, ue, kind):
        _time_is_up(model, state, leg, ue, kind)
    scheduler.offer(model, state, leg, ue, now.tick + (kind >= OWN_GRANT))


@routine
def _hear_message(
    model: Model, state: State, leg: Record, ue: Record, kind: int, message: Record
) -> None:
    if kind == RECEIVE:
        rlc.receive(model, state, leg, ue, message.value, message.tick)
        pdcp.release(model, state, leg, ue, 0)
    elif kind == STATUS_IN:
        rlc.hear_status(model, state, leg, ue, message)
    elif kind == STATUS_DUE:
        ue.status_limit = message.value
        rlc.status_due(model, state, leg, ue)
    elif kind == REPORT:
        grants.hear_report(ue, message)


@routine
def _time_is_up(model: Model, state: State, leg: Record, ue: Record, kind: int) -> None:
    if kind == REPORT_TIMER:
        if ue.bytes:
            state.usage[ue.leg, STALLS] += not buffer.has_demand(leg, ue)
            grants.call_for_report(model, state, leg, ue)
    elif kind == REASSEMBLY:
        rlc.reassembly_ends(model, state, leg, ue)
    elif kind == REORDERING:
        pdcp.release(model, state, leg, ue, ue.reorder_limit)
    elif kind == PROHIBIT:
        rlc.status_due(model, state, leg, ue)
    elif kind == POLL:
        rlc.poll_again(model, state, leg, ue)
    elif kind == DISCARD:
        pdcp.discard(state, leg, ue)
    else:
        ue.asleep = 0


@inlined
def _concerned(state: State, kind: int, item: int) -> Record:
    """The UE that an event is about."""
    if kind == FEEDBACK:
        item = state.blocks[item].ue
    elif kind == JOIN:
        item = state.packets[item].ue
    elif kind <= REQUEST:
        item = state.messages[item].ue
    return state.ues[item]


@inlined
def _hear_feedback(model: Model, state: State, leg: Record, ue: Record, index: int) -> None:
    """An ACK or a last attempt frees the process; else the block waits to be sent again."""
    now, block = state.now[0], state.blocks[index]
    block.again_at = now.tick
    if leg.rule == OUTER_LOOP and block.attempt == 1:
        adaptation.hear_first_attempt(model.reals, leg, ue, not block.decoded)
    if not block.again:
        ue.busy -= 1
        state.usage[ue.leg, PROCESS_TICKS] += now.tick - block.made_at
        give_back(now.blocks, state.blocks, index)
    elif leg.shared:
        block.next = NONE
        if ue.own_head == NONE:
            ue.own_head = index
        else:
            state.blocks[ue.own_tail].next = index
        ue.own_tail = index
    else:
        push(state.retransmissions[leg.direction], 0.0, block.serial, index)
        scheduler.wake(model, state, leg.direction, now.tick)
