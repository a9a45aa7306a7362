"""The link, step by step, as ``harqtail._link`` defines it. Idle steps are skipped.

Numba compiles ``advance`` once for each use: a plain run has a tally and no probe, a rare-event
run the reverse, and either may have a channel. Code for an argument that is None is left out.
"""

from harqtail._engines.link.feedback import read_feedback
from harqtail._engines.link.model import Model
from harqtail._engines.link.rare.probe import (
    BEFORE_DEADLINE,
    OVER,
    Probe,
    is_tagged,
    note_arrival,
    reach,
)
from harqtail._engines.link.records import Record
from harqtail._engines.link.state import State
from harqtail._engines.link.tally import OVERFLOW, Tally, count_lost
from harqtail._engines.sampling.arrivals import draw_gap, move_on
from harqtail._engines.sampling.compiled import inlined, routine
from harqtail._engines.sampling.draws import uniform
from harqtail._engines.sampling.fading import Channel

_FAR = 2**61
"""Once the clock passes this tick, it is set back at the next moment when the link is empty."""


@routine
def advance(
    model: Model,
    state: State,
    until: int,
    channel: Channel | None,
    tally: Tally | None,
    probe: Probe | None,
) -> None:
    """Run until packet ``until`` is about to arrive, or the tally or the probe has enough."""
    rules, now, mask = model.rules[0], state.now[0], len(state.queue) - 1
    while now.work < now.budget and not now.cramped:
        if tally is not None:  # noqa: SIM102 (Numba needs this test on its own)
            if tally.sums[0].packets >= tally.sums[0].wanted:
                return
        if probe is not None:  # noqa: SIM102
            if probe.at[0].open <= 0:
                return
        now.work += 1
        if now.arrival <= now.step:
            if now.admitted == until:
                return
            _admit(model, state, tally, probe)
            if now.arrival <= now.step:
                continue
        while now.unacked_head < now.unacked_tail:
            block = state.unacked[now.unacked_head & mask]
            if block.due > now.step:
                break
            now.unacked_head += 1
            if read_feedback(model, state, block, channel, tally, probe):
                state.retx[now.retx_tail & mask] = block
                now.retx_tail += 1
        _send(model, state, probe)
        while now.queue_tail - now.queue_head > rules.queue_limit:
            now.queue_tail -= 1
            if now.queue_tail == now.queue_head and now.sent_of_head:
                now.sent_of_head, now.opened = 0, now.opened + 1
                state.unacked[(now.unacked_tail - 1) & mask].forced = 0
            _overflow(state.queue[now.queue_tail & mask], tally, probe)
        _skip(model, state)


@inlined
def _admit(model: Model, state: State, tally: Tally | None, probe: Probe | None) -> None:
    """Queue the packet that has arrived, and place the next."""
    rules, now, mask = model.rules[0], state.now[0], len(state.queue) - 1
    source, packet = now.source, state.queue[now.queue_tail & mask]
    packet.index, packet.tick, packet.early = now.admitted, source.tick, source.early
    packet.opening = now.origin + model.steps[now.phase].opening
    packet.no_grant, packet.no_process = now.no_grant, now.no_process
    if rules.traffic.blur > 0:
        packet.early += rules.traffic.blur * uniform(now)
    gap = -1.0
    if probe is not None:
        at = probe.at[0]
        if packet.index == at.last:
            at.cutoff = packet.tick + int(rules.scale.deadline)
        if is_tagged(probe, packet):  # the packets of one run have one offset
            packet.early = source.early + rules.traffic.blur * at.blur
        if packet.index <= at.last:
            note_arrival(probe, packet.index, source.early)
        if at.scripted <= packet.index < at.last:
            gap = probe.script[at.last - 1 - packet.index]
        elif 0 <= packet.index - at.last < len(probe.sequel):
            gap = probe.sequel[packet.index - at.last]
    move_on(
        rules.traffic, model.trace, source, gap if gap >= 0 else draw_gap(rules.traffic, source)
    )
    if probe is not None:
        probe.at[0].elapsed += source.tick - packet.tick
    periods, tick = divmod(source.tick - now.origin, rules.period)
    now.arrival = now.step - now.phase + periods * len(model.steps) + model.step_at[tick]
    now.admitted += 1
    # At most one block can leave in this step.
    if now.queue_tail - now.queue_head >= rules.queue_limit + rules.block_packets:
        _overflow(packet, tally, probe)
    else:
        now.queue_tail += 1
        now.cramped |= now.queue_tail - now.queue_head > mask


@inlined
def _overflow(packet: Record, tally: Tally | None, probe: Probe | None) -> None:
    if tally is not None:
        count_lost(tally, OVERFLOW)
    if probe is not None:  # noqa: SIM102
        if is_tagged(probe, packet):
            at = probe.at[0]
            at.overflow = 1.0
            at.open -= 1
            if packet.index == at.last:
                reach(probe, OVER)


@inlined
def _send(model: Model, state: State, probe: Probe | None) -> None:
    """Use the step for data and for a request, as far as it allows."""
    rules, now, mask = model.rules[0], state.now[0], len(state.queue) - 1
    step, block = model.steps[now.phase], state.unacked[now.unacked_tail & mask]
    while now.grant_head < now.grant_tail and state.grants[now.grant_head & mask] <= now.step:
        now.grant_head += 1
        now.grants += state.granted[(now.grant_head - 1) & mask]
    sent, wanted = True, 0
    if now.step < now.free:
        sent = False
    elif now.retx_head < now.retx_tail and step.to_retry == 0:
        state.unacked[now.unacked_tail & mask] = state.retx[now.retx_head & mask]
        now.retx_head += 1
        block.attempt += 1
    elif step.to_open == 0 and now.queue_head < now.queue_tail and _is_clear(rules, now):
        _open(model, state, block, probe)
        now.grants -= rules.dynamic
        now.promised -= rules.dynamic
        wanted = (now.queue_tail - now.queue_head) * rules.segments - now.sent_of_head
    else:
        sent = False
    if sent:
        block.due, block.phase = now.step + step.feedback, now.phase
        block.start = now.origin + step.start
        now.free, now.reopening = now.step + step.span, now.origin + step.reopening
        now.unacked_tail += 1
        now.cramped |= now.unacked_tail - now.unacked_head + now.retx_tail - now.retx_head > mask
    if rules.dynamic:
        wanted = (wanted + rules.block_packets - 1) // rules.block_packets
        if wanted > now.promised:
            _promise(state, now.step + step.grant_delay, wanted - now.promised)
        elif step.to_ask == 0 and now.queue_head < now.queue_tail and now.promised == 0:
            _promise(state, now.step + step.ask_delay, 1)


@inlined
def _is_clear(rules: Record, now: Record) -> bool:
    """Whether a process is free, and a grant is there or not needed."""
    busy = now.unacked_tail - now.unacked_head + now.retx_tail - now.retx_head
    return bool(busy < rules.processes and now.grants >= rules.dynamic)


@inlined
def _open(model: Model, state: State, block: Record, probe: Probe | None) -> None:
    """Take the next block from the head of the queue."""
    rules, now, mask = model.rules[0], state.now[0], len(state.queue) - 1
    step, packet = model.steps[now.phase], state.queue[now.queue_head & mask]
    _leave_queue(now, packet, block.arrived)
    block.attempt, block.decoded, block.forced, block.riders, block.tagged = 1, 0, 0, 0, 0
    block.packet, block.segment = now.opened, now.sent_of_head
    block.first_start, block.first_air = now.origin + step.start, step.end - step.start
    if rules.segments > 1 and block.segment == 0:
        whole = state.packets[now.opened & mask]
        whole.number, whole.remaining, whole.lost = now.opened, rules.segments, 0
        whole.late_share = 0.0
    now.sent_of_head += 1
    if now.sent_of_head == rules.segments:
        now.sent_of_head = 0
        now.queue_head += 1
        now.opened += 1
    if probe is not None:
        _note_tagged(now, packet, block, probe)
    block.first_rider = now.rider_tail
    while block.riders + 1 < rules.block_packets and now.queue_head < now.queue_tail:
        rider = state.queue[now.queue_head & mask]
        if probe is None:
            _leave_queue(now, rider, state.riders[now.rider_tail & mask])
            now.rider_tail += 1
        else:
            _note_tagged(now, rider, block, probe)
        block.riders += 1
        now.queue_head += 1


@inlined
def _leave_queue(now: Record, packet: Record, sent: Record) -> None:
    """Copy a packet, with the sums of its own wait."""
    sent.index, sent.tick, sent.early = packet.index, packet.tick, packet.early
    sent.opening = packet.opening
    sent.no_grant = now.no_grant - packet.no_grant
    sent.no_process = now.no_process - packet.no_process


@inlined
def _note_tagged(now: Record, packet: Record, block: Record, probe: Probe) -> None:
    """A block goes by its last tagged packet: if that is late, so are the others."""
    if is_tagged(probe, packet):
        _leave_queue(now, packet, block.arrived)
        block.tagged += 1
        block.forced = block.segment == probe.forced_blocks[packet.index - probe.at[0].first]
        if block.forced and packet.index == probe.at[0].last:
            reach(probe, BEFORE_DEADLINE)


@routine
def _promise(state: State, usable: int, count: int) -> None:
    """Put grants on their way, in the order in which they become usable."""
    now, mask = state.now[0], len(state.queue) - 1
    place = now.grant_tail
    while place > now.grant_head and state.grants[(place - 1) & mask] > usable:
        state.grants[place & mask] = state.grants[(place - 1) & mask]
        state.granted[place & mask] = state.granted[(place - 1) & mask]
        place -= 1
    state.grants[place & mask], state.granted[place & mask] = usable, count
    now.promised += count
    now.grant_tail += 1
    now.cramped |= now.grant_tail - now.grant_head > mask


@inlined
def _skip(model: Model, state: State) -> None:
    """Go to the next step in which something can happen, and note what the queue waited for."""
    rules, now, mask = model.rules[0], state.now[0], len(state.queue) - 1
    following = model.steps[0 if now.phase + 1 == len(model.steps) else now.phase + 1]
    step, blocked = now.arrival, False
    if now.unacked_head < now.unacked_tail:
        step = min(step, state.unacked[now.unacked_head & mask].due)
    if now.retx_head < now.retx_tail:
        step = min(step, max(now.step + 1 + following.to_retry, now.free))
    if now.queue_head < now.queue_tail:
        blocked = not _is_clear(rules, now)
        if not blocked:
            step = min(step, max(now.step + 1 + following.to_open, now.free))
        elif now.grant_head < now.grant_tail:
            step = min(step, state.grants[now.grant_head & mask])
        elif rules.dynamic and now.promised == 0:
            step = min(step, now.step + 1 + following.to_ask)
    since = max(now.origin + model.steps[now.phase].opening, now.reopening)
    periods = step - now.step
    if len(model.steps) > 1:
        periods, now.phase = divmod(now.phase + periods, len(model.steps))
    now.origin += periods * rules.period
    now.step = step
    if blocked:
        waited = max(now.origin + model.steps[now.phase].opening - since, 0)
        now.no_grant += waited if now.grants < rules.dynamic else 0
        now.no_process += 0 if now.grants < rules.dynamic else waited
    if now.origin > _FAR and _is_empty(now):
        now.source.tick -= now.origin
        now.source.base -= now.origin
        now.origin = now.step = now.arrival = now.free = now.reopening = 0


@inlined
def _is_empty(now: Record) -> bool:
    blocks = now.unacked_tail - now.unacked_head + now.retx_tail - now.retx_head
    return bool(blocks + now.queue_tail - now.queue_head + now.grant_tail - now.grant_head == 0)
