"""A transport block's attempts. It keeps one of its UE's processes ``busy`` to the last feedback.

An attempt's outcome is settled when it is sent, and the scheduler acts on it when the feedback is
due. A device that misses its grant neither sends nor receives, and the attempt is spent.
"""

from harqtail._engines.cell import buffer, grants, pdcp, rlc, tagging
from harqtail._engines.cell.adaptation import size_row
from harqtail._engines.cell.model import DYNAMIC, Model
from harqtail._engines.cell.queues import NONE, give_back, take
from harqtail._engines.cell.radio import modelled_failure
from harqtail._engines.cell.state import (
    ATTEMPTS,
    BOOKINGS,
    COUNTED_ATTEMPTS,
    DELIVERED,
    FEEDBACK,
    FEEDBACK_ERROR,
    GRANTS,
    MCS_SUM,
    NEW_BLOCKS,
    OUT_OF_ATTEMPTS,
    OWN_BLOCKS,
    RECEIVE,
    SCHEDULED_BLOCKS,
    TRIED,
    WASTED_BLOCKS,
    WASTED_GRANTS,
    State,
    plan_event,
    post,
)
from harqtail._engines.cell.tagging import LIKELY, POSSIBLE, happens
from harqtail._engines.sampling.compiled import Record, inlined, routine
from harqtail._engines.sampling.draws import scrambled
from harqtail._engines.sampling.fading import Channel


@inlined
def new_block(model: Model, state: State, leg: Record, ue: Record, blocks: int, mcs: int) -> int:
    """Give a UE an empty transport block of this width, in its carrier's present occasion."""
    now, shape = state.now[0], state.slots[leg.direction].shape
    index, row = take(now.blocks, state.blocks), size_row(leg, shape, mcs)
    block = state.blocks[index]
    block.ue = leg.first_ue + ue.device
    block.head = block.report = block.status_limit = NONE
    block.attempt = block.heard = block.filled = block.decoded = block.used = 0
    block.parts = block.tilt = 0
    block.size, block.blocks, block.made_at = model.ints[row + blocks], blocks, now.tick
    block.elements = model.ints[leg.elements + shape] * blocks
    block.random = scrambled(ue.seed, ue.blocks_made)
    if tagging.is_tagged(state, leg, ue):
        tagging.read_gene(state, leg, ue, leg.direction, block)
    if leg.rate_count == 0:
        block.code.combining, block.code.true_dispersion = leg.combining, 1
        block.code.uses = block.elements
        block.code.efficiency = model.ints[row + leg.width + blocks] / block.elements
    ue.blocks_made += 1
    ue.busy += 1
    ue.firsts += 1
    state.usage[ue.leg, NEW_BLOCKS] += 1
    state.usage[ue.leg, MCS_SUM] += mcs
    return index


@routine
def transmit(model: Model, state: State, channel: Channel, index: int, scheduled: bool) -> None:
    """Make a block's next attempt in the present occasion, by a grant or in the UE's own."""
    now, block = state.now[0], state.blocks[index]
    ue = state.ues[block.ue]
    leg, usage = model.legs[ue.leg], state.usage[ue.leg]
    slot, tag, likely = state.slots[leg.direction], state.tag[0], LIKELY
    now.serial += 1
    block.attempt, block.serial = block.attempt + 1, now.serial
    ue.seconds += block.attempt == 2
    end = ue.on_air_until = slot.origin + model.ints[leg.end + slot.phase]
    missed = scheduled and leg.grant_loss > 0 and happens(tag, block, leg.grant_loss, POSSIBLE)
    if not block.filled and not (missed and leg.access == DYNAMIC):
        _fill(model, state, leg, ue, block, end)
    fresh = False
    if not missed and not block.decoded:
        block.heard += 1
        if leg.rate_count:
            chance = model.reals[leg.rates + min(block.heard, leg.rate_count) - 1]
        else:
            carrier = model.carriers[leg.direction]
            chance = modelled_failure(
                model.ints, channel, carrier, leg, ue, block, tag, slot.occasion, now.began
            )
            if leg.scattered > 0:  # then it is mostly the fade that fails a block
                likely = min(1e4 * chance, POSSIBLE)
        block.decoded = fresh = not happens(tag, block, chance, likely)
        if block.heard <= COUNTED_ATTEMPTS:
            usage[TRIED + 2 * block.heard - 2] += 1
            usage[TRIED + 2 * block.heard - 1] += not fresh
    misread = leg.ack_to_nack if block.decoded else leg.nack_to_ack
    nack = (misread > 0 and happens(tag, block, misread, POSSIBLE)) == (block.decoded != 0)
    last = block.attempt >= leg.max_attempts
    block.again = nack and not last
    if fresh and block.report != NONE:
        grants.send_report(model, state, leg, block)
    if fresh and block.status_limit != NONE:
        rlc.send_status(model, state, leg, ue, block)
    if fresh or not (block.decoded or block.again):
        fate = DELIVERED if fresh else OUT_OF_ATTEMPTS if last else FEEDBACK_ERROR
        _settle(model, state, leg, block, fate, end)
    due = slot.origin + model.ints[leg.feedback + slot.phase]
    if due == slot.last_due:
        state.blocks[slot.last_sent].next = index
    else:
        plan_event(state.events, due, FEEDBACK, now.serial, index)
    block.next, slot.last_sent, slot.last_due = NONE, index, due
    _account(state, leg, block, scheduled, missed)
    if block.attempt == 1 and tagging.is_tagged(state, leg, ue):
        tagging.note_squeeze(model, state, leg, block)


@inlined
def _fill(model: Model, state: State, leg: Record, ue: Record, block: Record, end: int) -> None:
    tick = state.now[0].tick
    block.filled, block.first_start, block.first_end = 1, tick, end
    kept = grants.room_for_report(leg, ue, block.size, tick) if leg.access == DYNAMIC else 0
    left = block.size - kept
    if ue.status or ue.resending:
        left = rlc.fill_urgent(model, state, leg, ue, block, left)
    left = buffer.fill(state, leg, ue, block, left)
    if leg.tracked:
        rlc.note_sent(state, leg, ue, block)
    block.used = block.size - kept - left
    if leg.access == DYNAMIC:
        grants.use_grant(model, state, leg, ue, block, kept > 0 or left >= leg.report_bytes)


@inlined
def _settle(model: Model, state: State, leg: Record, block: Record, fate: int, end: int) -> None:
    """All that a block holds is received when its attempt ends, or is lost."""
    if leg.deferred and block.head != NONE:
        post(state, RECEIVE, end, block.ue, fate, block.head)
        block.head = NONE
    while block.head != NONE:
        place, segment = block.head, state.segments[block.head]
        block.head = segment.next
        if pdcp.completes(state, segment, fate, end):
            pdcp.deliver(model, state, leg, segment.packet)
        give_back(state.now[0].segments, state.segments, place)


@inlined
def _account(state: State, leg: Record, block: Record, scheduled: bool, missed: bool) -> None:
    """Count an attempt's resources, and book those of its later copies."""
    usage, blocks = state.usage[state.ues[block.ue].leg], block.blocks * leg.copies
    usage[ATTEMPTS] += 1
    usage[SCHEDULED_BLOCKS if scheduled else OWN_BLOCKS] += blocks
    usage[WASTED_BLOCKS] += blocks if missed else blocks * (1 - block.used / block.size)
    usage[GRANTS] += scheduled
    usage[WASTED_GRANTS] += scheduled and (missed or block.used == 0)
    first = state.slots[leg.direction].occasion
    for occasion in range(first, first + leg.copies * scheduled):
        booking = state.bookings[leg.direction, occasion & (BOOKINGS - 1)]
        booking.blocks = block.blocks + booking.blocks * (booking.occasion == occasion)
        booking.occasion = occasion
