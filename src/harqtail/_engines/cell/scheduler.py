"""Handing out an occasion's resource blocks: retransmissions first, then new data in turn.

Each UE in turn takes what it needs of what is left, up to its share. The UEs that are ``ready``
wait in a heap, since none of the four orders changes while they wait. Ties go to the one ``served``
longest ago. For proportional fairness, ``credit`` is the logarithm of a UE's mean rate, plus its
decay so far.
"""

import math

from harqtail._engines.cell import buffer, drx, grants
from harqtail._engines.cell.adaptation import apply_window_rule, choose, size_row
from harqtail._engines.cell.harq import new_block, transmit
from harqtail._engines.cell.model import (
    CONFIGURED,
    DYNAMIC,
    EARLIEST_DEADLINE,
    PRIORITY,
    PROPORTIONAL_FAIR,
    QUARTER,
    WHOLE,
    WINDOW,
    Model,
    next_start,
    occasion_from,
    start_of,
)
from harqtail._engines.cell.queues import NONE, length, pop, push
from harqtail._engines.cell.state import (
    BOOKINGS,
    OWN_GRANT,
    SCHEDULE,
    State,
    note_backlog,
    plan_event,
)
from harqtail._engines.sampling.compiled import NEVER, Array, Record, inlined, routine
from harqtail._engines.sampling.fading import Channel

_DECAY = -math.log(0.99)
"""A mean rate keeps 99% of itself in each slot."""


@inlined
def wake(model: Model, state: State, direction: int, tick: int) -> None:
    """Have the scheduler run at the first occasion from a tick on."""
    if not state.slots[direction].awake:
        state.slots[direction].awake = 1
        start = next_start(model.ints, model.carriers[direction], tick)
        plan_event(state.events, start, SCHEDULE, direction, direction)


@inlined
def offer(model: Model, state: State, leg: Record, ue: Record, tick: int) -> None:
    """Something has changed for a UE: put it in line for the occasions from ``tick`` on."""
    index, able = leg.first_ue + ue.device, ue.busy < leg.processes
    buffer.note_wait(model, leg, ue, tick)
    if leg.access == CONFIGURED:
        if not ue.grant_due and ((able and ue.bytes) or ue.own_head != NONE):
            ue.grant_due, due = 1, buffer.opening(model, leg, ue, max(tick, ue.on_air_until))
            plan_event(state.events, due, OWN_GRANT, index, index)
    elif able and not (ue.ready or ue.asleep) and buffer.has_demand(leg, ue):
        ue.ready = 1
        push(state.ready[leg.direction], _rank(model, state, leg, ue), ue.served, index)
        wake(model, state, leg.direction, tick)


@inlined
def _rank(model: Model, state: State, leg: Record, ue: Record) -> float:
    scheduler, now = model.carriers[leg.direction].scheduler, state.now[0]
    if ue.asked and model.carriers[leg.direction].requests_first:
        return -math.inf
    if scheduler == PRIORITY:
        return float(leg.priority)
    if scheduler == PROPORTIONAL_FAIR:
        return float(ue.credit - math.log(model.ints[size_row(leg, 0, ue.mcs) + leg.width - 1]))
    if scheduler != EARLIEST_DEADLINE:
        return 0.0
    if ue.head == NONE:
        return float(now.tick - now.began + leg.deadline)
    oldest = state.packets[state.segments[ue.head].packet]
    lead = model.legs[model.flows[leg.flow].leg].lead
    return float(oldest.origin_tick - now.began - lead - oldest.origin_early + leg.deadline)


@inlined
def enter(model: Model, state: State, direction: int) -> Record:
    """Move a carrier on to the occasion that starts now."""
    slot, carrier, tick = state.slots[direction], model.carriers[direction], state.now[0].tick
    slot.occasion, slot.origin = (
        occasion_from(model.ints, carrier, tick),
        tick - tick % carrier.period,
    )
    slot.phase = model.ints[carrier.occasion_at + tick - slot.origin]
    slot.first_serial = state.now[0].serial
    slot.shape = model.ints[carrier.shape + slot.phase]
    return slot


@inlined
def _free_blocks(model: Model, state: State, direction: int, copies: int) -> int:
    """The resource blocks that are free in the present occasion, and in those of later copies."""
    carrier, first, free = model.carriers[direction], state.slots[direction].occasion, NEVER
    for occasion in range(first, first + copies):
        booking = state.bookings[direction, occasion & (BOOKINGS - 1)]
        booked = booking.blocks if booking.occasion == occasion else 0
        if carrier.cycle:
            booked += model.ints[carrier.reserved + occasion % carrier.cycle]
        free = min(free, carrier.blocks - booked)
    return free


@routine
def _meets_own_grant(ints: Array, carrier: Record, leg: Record, ue: Record, first: int) -> bool:
    for occasion in range(first - leg.copies + 1, first + leg.copies):
        if start_of(ints, carrier, occasion) % leg.period == ue.offset:
            return True
    return False


@inlined
def _retransmit(model: Model, state: State, channel: Channel, direction: int) -> int:
    """Send the retransmissions that fit, oldest first, and return how many."""
    carrier, slot, waiting = (
        model.carriers[direction],
        state.slots[direction],
        state.retransmissions[direction],
    )
    sent = passed = 0
    while length(waiting) and sent < carrier.grants and _free_blocks(model, state, direction, 1):
        state.aside[passed] = waiting[1]
        index = pop(waiting)
        block = state.blocks[index]
        ue = state.ues[block.ue]
        leg = model.legs[ue.leg]
        blocks = -(-block.elements // model.ints[leg.elements + slot.shape])
        if (
            ue.on_air_until > state.now[0].tick
            or blocks > _free_blocks(model, state, direction, leg.copies)
            or (
                leg.access == CONFIGURED
                and _meets_own_grant(model.ints, carrier, leg, ue, slot.occasion)
            )
            or (
                leg.cycle
                and state.now[0].tick - block.again_at >= leg.retransmission
                and not drx.listens(model, state, leg, ue)
            )
        ):
            passed += 1
            continue
        block.blocks, sent = blocks, sent + 1
        transmit(model, state, channel, index, True)
        if ue.waiting_for and leg.access != CONFIGURED:  # for now, the buffer waits for this
            buffer.run_clocks(ue, state.now[0].tick)
            ue.since = buffer.opening(model, leg, ue, ue.on_air_until)
    for entry in state.aside[:passed]:
        push(waiting, entry.key, entry.tie, entry.item)
    return sent


@inlined
def _fitting(model: Model, leg: Record, ue: Record, shape: int, most: int) -> tuple[int, int]:
    """The resource blocks and the MCS for a UE's known buffer."""
    size, least = ue.bytes + leg.header * ue.segments, 0
    if leg.access == DYNAMIC:
        size, least = grants.wanted_size(leg, ue)
    return choose(model.ints, model.reals, leg, ue, shape, size, least, min(most, leg.most_blocks))


@inlined
def _share(model: Model, state: State, direction: int, count: int) -> tuple[int, int]:
    """The resource blocks that each of the first UEs in line may take, and how many one more."""
    ready, free = state.ready[direction], _free_blocks(model, state, direction, 1)
    if model.carriers[direction].share == QUARTER:
        return max(free // min(max(length(ready) // 4, 1), 8), 1), 0
    line = state.aside[: min(count, length(ready)) if free else 0]
    for place in range(len(line)):
        line[place] = ready[1]
        ue = state.ues[pop(ready)]
        leg, ue.need = model.legs[ue.leg], 0
        if ue.on_air_until <= state.now[0].tick:
            ue.need = _fitting(model, leg, ue, state.slots[direction].shape, free)[0]
    for entry in line:
        push(ready, entry.key, entry.tie, entry.item)
    level = 0
    while True:  # raise the level for all that need more
        wanting = left = 0
        for entry in line:
            wanting += state.ues[entry.item].need > level
            left -= min(state.ues[entry.item].need, level)
        if not wanting:
            return NEVER, 0
        if free + left < wanting:
            return level, free + left
        level += (free + left) // wanting


@inlined
def schedule(model: Model, state: State, channel: Channel, direction: int) -> None:
    """Fill the occasion that starts now."""
    now, carrier, ready = state.now[0], model.carriers[direction], state.ready[direction]
    slot = enter(model, state, direction)
    sent, passed, served = _retransmit(model, state, channel, direction), 0, 0
    share, spare = NEVER, 0
    if carrier.share != WHOLE and length(ready) > 1:
        share, spare = _share(model, state, direction, carrier.grants - sent)
    while length(ready) and sent + served < carrier.grants:
        free = _free_blocks(model, state, direction, 1)
        if not free:
            break
        entry = state.aside[passed + served]
        entry.item = pop(ready)
        ue = state.ues[entry.item]
        leg = model.legs[ue.leg]
        if leg.copies > 1:
            free = _free_blocks(model, state, direction, leg.copies)
        free = min(free, share + (spare > 0 and ue.need > share))
        if leg.cycle and not drx.listens(model, state, leg, ue):
            drx.sleep(model, state, leg, ue)
            buffer.note_wait(model, leg, ue, now.tick)
        if ue.on_air_until > now.tick or ue.asleep or not free or not buffer.has_demand(leg, ue):
            passed += 1
            continue
        if leg.rule == WINDOW:
            apply_window_rule(leg, ue, now.tick)
        if leg.cycle:
            drx.note_new_grant(model, state, leg, ue)
        blocks, mcs = _fitting(model, leg, ue, slot.shape, free)
        spare -= free > share
        index = new_block(model, state, leg, ue, blocks, mcs)
        size = state.blocks[index].size
        if leg.access == DYNAMIC:
            grants.note_grant(leg, ue, size, now.tick)
        transmit(model, state, channel, index, True)
        ue.served, served = now.serial, served + 1
        if carrier.scheduler == PROPORTIONAL_FAIR:
            gained = math.log(size) + (now.tick - now.began) / carrier.slot * _DECAY
            ue.credit = max(ue.credit, gained) + math.log1p(math.exp(-abs(ue.credit - gained)))
    slot.awake = 0
    for entry in state.aside[: passed + served]:
        ue = state.ues[entry.item]
        ue.ready = 0
        offer(model, state, model.legs[ue.leg], ue, now.tick + 1)
    if length(ready) or length(state.retransmissions[direction]):
        wake(model, state, direction, now.tick + 1)
        slot.crowded_since = min(slot.crowded_since, now.tick)
    elif slot.crowded_since != NEVER:
        note_backlog(now, slot.crowded_since)
        slot.crowded_since = NEVER


@inlined
def use_own_grant(model: Model, state: State, channel: Channel, leg: Record, ue: Record) -> None:
    """Send in a configured grant, if there is anything to send."""
    ue.grant_due, index = 0, ue.own_head
    slot = enter(model, state, leg.direction)
    if ue.on_air_until > state.now[0].tick:
        return
    if index != NONE:
        ue.own_head = state.blocks[index].next
    elif ue.bytes and ue.busy < leg.processes:
        blocks, mcs = choose(model.ints, model.reals, leg, ue, slot.shape, 0, leg.owned, leg.owned)
        index = new_block(model, state, leg, ue, blocks, mcs)
    if index != NONE:
        transmit(model, state, channel, index, False)
