"""What became of an attempt.

The outcome is drawn only when its feedback is read, since nothing depends on it before. A tilt
then never touches blocks that are still in flight when the tagged packet leaves, which on a
satellite link would be dozens of draws that add nothing but variance.
"""

from harqtail._engines.link.model import Model, retry_after
from harqtail._engines.link.rare.probe import OVER, Probe, is_tagged, reach, tilted
from harqtail._engines.link.records import Record
from harqtail._engines.link.state import State
from harqtail._engines.link.tally import (
    DELIVERED,
    FEEDBACK_ERROR,
    OUT_OF_ATTEMPTS,
    Tally,
    count_packet,
)
from harqtail._engines.sampling.compiled import inlined, routine
from harqtail._engines.sampling.decoder import begin_attempt, failure_chance, receive
from harqtail._engines.sampling.draws import uniform
from harqtail._engines.sampling.fading import Channel, gain, locate
from harqtail._engines.sampling.fields import NEVER
from harqtail._engines.tail import SLACK

_FAILS, _MISREAD, _FREE = range(3)
"""What the probe decides for a forced block's attempt."""


@inlined
def read_feedback(
    model: Model,
    state: State,
    block: Record,
    channel: Channel | None,
    tally: Tally | None,
    probe: Probe | None,
) -> bool:
    """Settle a block's latest attempt, and say whether another follows."""
    rules, now, step = model.rules[0], state.now[0], model.steps[block.phase]
    delay = block.start + step.end - step.start - block.arrived.tick + block.arrived.early
    stage = min(block.attempt, len(model.rates)) - 1
    failure = 0.0 if block.decoded else model.rates[stage]
    if channel is not None:
        now.work += 4 + model.copies.shape[1] * channel.banks.shape[1] * 2
        if not block.decoded:
            failure = _faded_failure(model, channel, block)
    last = block.attempt >= rules.max_attempts
    retry = 0.0 if last else failure * (1 - rules.nack_to_ack)
    again = 0.0 if last else retry + (1 - failure) * rules.ack_to_nack
    drawn = uniform(now)
    fails = drawn < retry or again <= drawn < again + failure - retry
    repeats = drawn < again
    if probe is not None:
        if now.origin + model.steps[now.phase].start > probe.at[0].cutoff:
            reach(probe, OVER)
        forced = _FREE
        if block.forced and not probe.at[0].in_a_row:
            forced = _record(model, state, block, probe, failure, delay)
        elif block.forced and not block.decoded and delay <= rules.scale.deadline + SLACK:
            forced = _doom(model, block, probe, failure, drawn, channel is None)
        if forced != _FREE:
            fails, repeats = True, forced == _FAILS and not last
        elif channel is None:
            drawn = tilted(probe, stage + block.decoded * len(model.rates), again, drawn)
            fails = drawn < retry or again <= drawn < again + failure - retry
            repeats = drawn < again
    if tally is not None:
        tally.sums[0].attempts += 0 if repeats else block.attempt
        tally.sums[0].blocks += not repeats
    if not block.decoded and not (fails and repeats):
        block.decoded = 1
        end = (OUT_OF_ATTEMPTS if last else FEEDBACK_ERROR) if fails else DELIVERED
        _finish(model, state, block, end, delay, tally, probe)
    return bool(repeats)


@routine
def _faded_failure(model: Model, channel: Channel, block: Record) -> float:
    """The chance that a block's latest attempt fails, given the channel and that the rest did."""
    code = model.rules[0].code
    begin_attempt(block, block.attempt == 1)
    for offset in model.copies[block.phase]:
        if offset < 0:
            break
        locate(channel, block.start + offset, 0)
        snr = 0.0
        for antenna in range(channel.banks.shape[1]):
            value = gain(channel, 0, antenna)
            snr += value.real**2 + value.imag**2
        receive(code, block, snr)
    return failure_chance(code, block)


@inlined
def _finish(
    model: Model,
    state: State,
    block: Record,
    end: int,
    delay: float,
    tally: Tally | None,
    probe: Probe | None,
) -> None:
    """A block is delivered or lost; so is its packet, if no other block of it is left."""
    rules, late_share = model.rules[0], 1.0
    if rules.segments > 1:
        packet = state.packets[block.packet & (len(state.packets) - 1)]
        state.now[0].cramped |= packet.number != block.packet
        packet.remaining -= 1
        packet.lost = packet.lost or end
        if probe is not None:  # noqa: SIM102 (Numba needs this test on its own)
            if end != DELIVERED or delay > rules.scale.deadline + SLACK:
                packet.late_share += probe.shares[block.segment]
        if packet.remaining:
            return
        end, late_share = packet.lost, packet.late_share
    if tally is not None:
        mask, arrived = len(state.riders) - 1, block.arrived
        tally.sums[0].packed += 1
        tally.sums[0].riders += block.riders
        count_packet(tally, rules.scale, block, arrived, end, delay)
        for place in range(block.first_rider, block.first_rider + block.riders):
            rider = state.riders[place & mask]
            later = rider.tick - arrived.tick + (arrived.early - rider.early)
            count_packet(tally, rules.scale, block, rider, end, delay - later)
            state.now[0].cramped |= state.now[0].rider_tail - place > mask
    if probe is not None:  # noqa: SIM102
        if probe.at[0].in_a_row and is_tagged(probe, block.arrived):
            probe.at[0].alive /= late_share  # each late block could have been the forced block
            probe.at[0].open -= block.tagged


@routine
def _record(
    model: Model, state: State, block: Record, probe: Probe, failure: float, delay: float
) -> int:
    """Note how the forced block could have ended here, and make it fail instead."""
    rules, at = model.rules[0], probe.at[0]
    alive, completes, lost = at.alive / probe.shares[block.segment], True, False
    if rules.segments > 1:
        packet = state.packets[block.packet & (len(state.packets) - 1)]
        completes, lost = packet.remaining == 1, packet.lost != DELIVERED
    if lost:  # a lost packet counts under the block that is lost first
        at.open = 0
        return _FAILS
    if completes:
        probe.delays[at.count], probe.masses[at.count] = delay, alive * (1 - failure)
        at.late += probe.masses[at.count] if delay > rules.scale.deadline + SLACK else 0.0
        at.count += 1
    if block.attempt >= rules.max_attempts:
        at.out_of_attempts, at.open = alive * failure, 0
        return _FAILS
    at.feedback_error += alive * failure * rules.nack_to_ack
    kept = failure * (1 - rules.nack_to_ack)
    at.alive *= kept
    endless = rules.max_attempts == NEVER and alive * kept < 1e-9 * at.late
    if endless or at.alive < 1e-60 or block.attempt == len(probe.delays):
        at.unfinished, at.open = alive * kept, 0
    return _FAILS


@routine
def _doom(
    model: Model, block: Record, probe: Probe, failure: float, drawn: float, independent: bool
) -> int:
    """Fail an attempt that would be on time, and share out the two ways to go on and miss."""
    rules, at = model.rules[0], probe.at[0]
    at.alive *= failure
    if at.alive < 1e-100:
        at.alive, at.open = 0.0, 0
    if block.attempt >= rules.max_attempts or rules.nack_to_ack == 0:
        return _FAILS
    misread, rest = rules.nack_to_ack, 1.0
    start, phase, attempt = block.start, block.phase, block.attempt
    while attempt < min(rules.max_attempts, block.attempt + 64):
        start, phase = retry_after(model, start, phase)
        end = start + model.steps[phase].end - model.steps[phase].start
        if end - block.arrived.tick + block.arrived.early > rules.scale.deadline + SLACK:
            break
        rest *= model.rates[min(attempt, len(model.rates) - 1)]
        attempt += 1
    chance = min(misread / (misread + (1 - misread) * rest), 0.95 if independent else 0.5)
    if drawn < chance:
        at.alive *= misread / chance
        return _MISREAD
    at.alive *= (1 - misread) / (1 - chance)
    return _FAILS
