"""A short episode around one tagged packet, made from genes.

The packet is a typical one of its flow: of a random device, and at a random tick. Everything else
is drawn relative to it, so that a change of one gene leaves the rest of the episode as it was. All
arrivals are written into the script first.

Importance sampling also tilts what is drawn here: it pushes a phase, an SNR, a size or a jitter to
the edge of its range, or starts a rush. That reaches a cliff, to which no nearness to the deadline
would lead the splitting.
"""

import math

from harqtail._engines.cell.gnb import draws
from harqtail._engines.cell.gnb.access import CONFIGURED, SEEN
from harqtail._engines.cell.gnb.frame import occasion_from, start_of
from harqtail._engines.cell.gnb.model import Model
from harqtail._engines.cell.gnb.start import clear, start_ue
from harqtail._engines.cell.gnb.state import State
from harqtail._engines.cell.gnb.steering import STREAK
from harqtail._engines.cell.gnb.traffic import Flow
from harqtail._engines.cell.measure.genes import (
    CYCLE,
    DEVICE,
    OFTEN,
    OWN,
    PHASE,
    POSITION,
    SEED,
    SNR,
    START,
    Cast,
    Plan,
    edged,
)
from harqtail._engines.cell.measure.rushes import LEVELS
from harqtail._engines.cell.measure.senders import write
from harqtail._engines.sampling.arrivals import BERNOULLI, PERIODIC, TRACE
from harqtail._engines.sampling.compiled import inlined, routine
from harqtail._engines.sampling.draws import deviations_above, scrambled, uniform_of
from harqtail._engines.sampling.fields import (
    NEVER,
    NONE,
    Tick,
)


@inlined
def _place_tag(model: Model, state: State, plan: Plan, device: int) -> int:
    """Set the tagged packet's nominal arrival, and return its place in a trace."""
    flow, genes = model.flows[plan.flow], state.genes
    traffic, phase = flow.traffic, uniform_of(genes[PHASE]) * flow.frame
    before = plan.warm_up + plan.spread
    frames = int(uniform_of(genes[CYCLE]) * plan.frames) + before // flow.frame + 2
    tick, position = frames * flow.frame, int(uniform_of(genes[POSITION]) * flow.trace_length)
    if traffic.kind == BERNOULLI:
        tick, phase = tick + int(phase) // traffic.slot * traffic.slot, 0.0
    elif traffic.kind == PERIODIC and not flow.free_phase:
        count = frames + int(phase) + int(before / draws.cycle_of(flow))
        more, part = divmod(count * traffic.part, traffic.parts)
        tick, phase = count * traffic.whole + more, part / traffic.parts + flow.offset
    elif traffic.kind == TRACE and not flow.free_phase:
        tick = (1 + int(phase) + before // traffic.length) * traffic.length
        phase = flow.offset + model.reals[flow.trace + position]
    else:  # the worst place is just after a chance to send or to ask
        missed, gap = _last_chance(model, flow, device, tick + int(phase))
        share = edged(state.tag[0], (tick - missed + phase) / gap, genes[PHASE], OFTEN)
        tick, phase = missed, share * gap
    plan.tick, plan.later = tick + int(phase), phase - int(phase)
    return position


@inlined
def _last_chance(model: Model, flow: Flow, device: int, tick: Tick) -> tuple[Tick, Tick]:
    """A device's last grant, request occasion or else occasion, and how far off the next is."""
    leg = model.legs[flow.leg]
    if leg.access != SEEN:
        owned = leg.access == CONFIGURED
        period = leg.configured.period if owned else leg.grants.period
        offset = model.ints[(leg.configured.offsets if owned else leg.grants.offsets) + device]
        return tick - (tick - offset) % period, period
    frame = model.frames[leg.direction]
    following = occasion_from(model.ints, frame, tick + 1)
    last = start_of(model.ints, frame, following - 1)
    return last, start_of(model.ints, frame, following) - last


@inlined
def _begin_tilts(state: State, plan: Plan, cast: Cast) -> None:
    tag, value = state.tag[0], state.genes[START]
    tag.weight, tag.lift, tag.squeeze, plan.rush = 1.0, 1.0, 0.0, NONE
    left = uniform_of(scrambled(value, 1))
    for place in range(len(cast.rushes) if tag.samples else 0):
        left -= cast.rushes[place].prior
        if left < 0:
            plan.rush = place
            break
    for row in range(len(state.streaks)):
        streak = state.streaks[row]
        streak.tilted = tag.samples and uniform_of(scrambled(value, 3 + row)) < STREAK
        streak.apart = streak.together = 1.0
    for row in range(len(state.reads)):
        state.reads[row] = 0
    for scope in range(len(cast.counts)):
        for level in range(LEVELS + 1):
            cast.counts[scope, 0, level] = cast.counts[scope, 1, level] = 0


@routine
def begin(model: Model, state: State, plan: Plan, cast: Cast, ahead: Tick) -> bool:
    """Make the cell that the genes describe, with arrivals this far ahead. False without room."""
    genes, tag, own = state.genes, state.tag[0], model.legs[model.flows[plan.flow].leg]
    _begin_tilts(state, plan, cast)
    chosen = int(uniform_of(genes[DEVICE]) * own.devices)
    position = _place_tag(model, state, plan, chosen)
    began = plan.tick - plan.warm_up - int(uniform_of(genes[START]) * plan.spread)
    plan.behind, plan.ahead, plan.rows = plan.tick - began + plan.later, ahead, 0
    tag.device, tag.others_prior = own.first_ue + chosen, plan.others_prior
    tag.others_from = plan.tick - plan.others_reach if plan.others_prior else NEVER
    clear(state, began)
    for number in range(len(model.legs)):
        leg = model.legs[number]
        flow, layout = model.flows[leg.flow], cast.layouts[leg.flow]
        for device in range(leg.devices):
            role = device - chosen * (leg.flow == plan.flow)
            tagged = leg.flow == plan.flow and role == 0
            first = layout.first + (role + leg.devices * (role < 0)) * layout.each
            seed, deviation = scrambled(genes[first + SEED], number), 0.0
            spread = leg.radio.spread_db or (
                leg.peer != NONE and model.legs[leg.peer].radio.spread_db
            )
            if spread and flow.leg == number:
                value = genes[SNR] if tagged else scrambled(seed, NEVER + 1)
                prior = OFTEN if tagged else OFTEN / len(state.ues)
                share = edged(tag, uniform_of(value), value, prior)
                deviation = -deviations_above(plan.weakest + (1 - plan.weakest) * share)
            ue = start_ue(model, state, number, device, seed, deviation)
            ue.buffer.most_waiting, place = NEVER, position if tagged else NONE
            if flow.leg == number and not write(model, state, plan, cast, ue, first + OWN, place):
                return False
    return True


@routine
def rush_lift(cast: Cast) -> float:
    """How much likelier rushes make the arrivals that were written."""
    total = 1.0
    for rush in cast.rushes:
        count = 0
        for level in range(rush.level + 1):
            count += cast.counts[rush.scope, rush.after, level]
        rush.part = rush.prior * math.exp(min(count * rush.log_boost - rush.cost, 300.0))
        total += rush.part - rush.prior
    return total
