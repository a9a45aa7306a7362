"""One step of a cell: whatever happens next. Idle time costs nothing.

At one tick, in each direction that has an occasion there:

1. Feedback, buffer reports, requests and timers that are due take effect.
2. Packets join their device's buffer.
3. Configured grants are used. Then the scheduler hands out the other resource blocks, on what it
   knew a scheduling lead earlier: retransmissions first, then new data.
4. Each new transport block is as small as the known buffer allows, and is filled from its head.
5. Each block succeeds or fails as a whole. A packet is delivered when all of its bytes are in.
6. Packets beyond a queue's limit are lost.
"""

from harqtail._engines.cell import buffer, grants, scheduler, traffic
from harqtail._engines.cell.model import Model
from harqtail._engines.cell.queues import NONE, give_back, length, pop, push
from harqtail._engines.cell.state import (
    FEEDBACK,
    IDLE_TIMER,
    JOIN,
    KINDS,
    OWN_GRANT,
    PROCESS_TICKS,
    REPORT,
    REPORT_TIMER,
    REQUEST,
    SCHEDULE,
    TRIM,
    State,
)
from harqtail._engines.sampling.compiled import Record, inlined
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
    arrives = kind == JOIN and state.arrivals[1].key == now.tick
    item = traffic.arrive(model, state) if arrives else pop(state.events)
    if kind == SCHEDULE:
        scheduler.schedule(model, state, channel, item)
        return
    ue = _concerned(state, kind, item)
    leg = model.legs[ue.leg]
    if kind == FEEDBACK:
        _hear_feedback(model, state, leg, ue, item)
    elif kind == REPORT:
        grants.hear_report(state, ue, item)
    elif kind == REQUEST:
        grants.hear_request(model, state, leg, ue, item)
    elif kind == REPORT_TIMER:
        grants.report_timer_ends(model, state, leg, ue)
    elif kind == IDLE_TIMER:
        grants.idle_timer_ends(state, leg, ue)
    elif kind == JOIN:
        traffic.join(model, state, leg, ue, item)
    elif kind == OWN_GRANT:
        scheduler.use_own_grant(model, state, channel, leg, ue)
    elif kind == TRIM:
        buffer.trim(state, leg, ue)
    scheduler.offer(model, state, leg, ue, now.tick + (kind >= OWN_GRANT))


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
