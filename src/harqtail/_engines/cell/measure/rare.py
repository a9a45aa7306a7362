"""One rare-event run of a cell: splitting, and importance sampling, on the same episodes.

Each finds what the other cannot. Splitting follows a slope: many small mishaps that each bring the
packet nearer to its deadline. Importance sampling jumps off a cliff: one or two very rare draws.
A late episode belongs to the sampling if that gives it a weight below the job's ``border``, and
else to the splitting, so each counts once. And n samples cannot miss more than a few times
border / n.
"""

import math
from dataclasses import dataclass

import numpy as np

from harqtail._engines.cell.gnb import draws, steering
from harqtail._engines.cell.gnb.buffer import DELIVERED, ENDS, GIVEN_UP, Packet
from harqtail._engines.cell.gnb.frame import occasion_from, start_of
from harqtail._engines.cell.gnb.model import Model
from harqtail._engines.cell.gnb.state import State, new_state
from harqtail._engines.cell.gnb.steering import BEFORE, EACH, ROWS, Arrival, Tilt
from harqtail._engines.cell.measure import episode
from harqtail._engines.cell.measure.advance import Advance, advancing
from harqtail._engines.cell.measure.genes import FOCUS, Cast, Plan, new_cast
from harqtail._engines.cell.measure.rushes import Rush
from harqtail._engines.cell.measure.tally import BLAMES, Gauge, Tally, blame, new_tally
from harqtail._engines.sampling import splitting
from harqtail._engines.sampling.compiled import entry, inlined, routine
from harqtail._engines.sampling.draws import seed_of
from harqtail._engines.sampling.fading import Channel
from harqtail._engines.sampling.fields import NEVER, Array, Table, hints_of, spare, table
from harqtail._engines.sampling.histogram import COUNT, bin_of
from harqtail._engines.sampling.splitting import CHAINS, Search
from harqtail._engines.sampling.views import viewed
from harqtail._engines.tail import SLACK
from harqtail._jit.references import by_reference
from harqtail._jit.shared import call

BLAMED = COUNT + ENDS
"""The masses are by bin, by end, from here on by blame, and last what belongs to the sampling."""

_SAMPLED = BLAMED + len(BLAMES)

GRADES = 64
"""Late samples are counted by weight: grade g holds those from 10 ** (1 - (g + 1) / 2) up."""


@dataclass(frozen=True, kw_only=True)
class RareJob:
    """One run, for a flow and its gauge. Times are ticks.

    Attributes
    ----------
    reach, patience
        How long the tagged packet is followed at first, and if that does not see it out.
    direction
        The one whose occasions measure how far a packet was from being late.
    weakest
        The share of the SNRs, from the lowest up, that strata have taken out.
    levels
        A pilot's, or to be a pilot the largest shortfall. None if there is no splitting.
    spread
        An episode begins up to this much earlier than ``warm_up`` says.
    gaps
        By flow, how many of each device's random gaps have genes.
    priors, others_prior
        How often importance sampling tilts each tiltable gene, and a transport block without one.
    others_reach
        How long before the tagged packet such a block can be.
    """

    model: Model
    gauges: Table[Gauge]
    flow: int
    gauge: int
    reach: int
    patience: int
    direction: int
    weakest: float
    tilts: bool
    levels: Array | float | None
    rushes: Table[Rush]
    priors: Array
    warm_up: int = 0
    spread: int = 0
    gaps: tuple[int, ...] = ()
    others_prior: float = 0.0
    others_reach: int = 0
    moves: int = 0
    samples: int = 0
    border: float = 0.0
    key: tuple[int, ...] = ()


@inlined
def _shortfall(model: Model, state: State, plan: Plan, packet: Packet, spare: float) -> float:
    """The occasions that a packet could still have missed, in ticks; less if it was nearly dropped.

    The time to spare would mislead: it favours the first to arrive for an occasion, though the
    last is as near to being late, and has more packets ahead.
    """
    ints, frame = model.ints, model.frames[plan.direction]
    used = occasion_from(ints, frame, packet.last_end) - 1
    missable = occasion_from(ints, frame, start_of(ints, frame, used) + int(spare) + 1) - used
    ticks = (missable - 0.95 * state.tag[0].squeeze) * frame.period / frame.occasions + 0.02 * spare
    discard = model.legs[state.ues[packet.ue].leg].pdcp.discard
    waited = (packet.first_sent - packet.tick + packet.early) / discard if discard else 0.0
    return float(ticks * (1 - min(max(packet.fullness, waited), 0.97)))


@routine
def _follow(
    advance: Advance,
    model: Model,
    state: State,
    channel: Channel,
    tally: Tally,
    plan: Plan,
    cast: Cast,
    search: Search,
) -> float:
    """Note the tagged packet's fate. Returns its weight as a sample if it is late, and else 0.

    That is negative if the state had no room.
    """
    tag, fate = state.tag[0], search.fates[1]
    for ahead in (plan.reach, plan.patience):
        tally.logged[0] = 0
        if not episode.begin(model, state, plan, cast, ahead):
            return -1.0
        if not call(advance, model, state, channel, tally, 0, 0, plan.tick):
            return -1.0
        # A backlog that is most of the episode's age may have begun before it.
        buffer = state.ues[tag.device].buffer
        since = min(state.schedulers[0].crowded_since, state.schedulers[1].crowded_since)
        since = min(since, buffer.filled_since if buffer.bytes else NEVER)
        fate.suspect = since < plan.tick - 0.75 * plan.warm_up
        until = plan.tick + ahead
        if not (tally.logged[0] or call(advance, model, state, channel, tally, 0, 0, until)):
            return -1.0
        if tally.logged[0] or plan.reach == plan.patience:
            break
    packet, scale = tally.log[0], tally.gauges[plan.gauge].scale
    fate.bin, fate.label, fate.shortfall, fate.weight = COUNT + GIVEN_UP, 0, 0.0, tag.weight
    if tally.logged[0] and packet.end != DELIVERED:
        fate.bin = COUNT + packet.end
    elif tally.logged[0]:
        delay = packet.last_end - packet.origin_tick + packet.origin_early
        fate.bin, spare = bin_of(scale, delay), scale.deadline + SLACK - delay
        if spare >= 0:
            fate.shortfall = _shortfall(model, state, plan, packet, spare)
        else:
            fate.label = BLAMED + blame(model, state, packet, -spare)
    for row in range(0 if tag.samples else len(state.reads)):
        for read in range(state.reads[row]):
            for _ in range(1 if row % BEFORE else 4):
                splitting.touch(fate, search.touched[1], tag.tiltable + row * EACH + read)
    return (
        0.0 if fate.shortfall else max(1 / steering.lift(state) / episode.rush_lift(cast), 1e-300)
    )


@routine
def _learn(state: State, cast: Cast, lessons: Array, weight: float) -> None:
    """Note in which tilts a late episode would most likely have been sampled.

    The ``lessons`` are by tiltable gene, then by rush, and last for all episodes.
    """
    for row in range(len(state.reads)):
        for gene in range(row * EACH, row * EACH + state.reads[row]):
            tilted = state.tilts[gene].prior * state.tilts[gene].odds
            lessons[gene] += weight * tilted / (1 - state.tilts[gene].prior + tilted)
    total = episode.rush_lift(cast)
    for place in range(len(cast.rushes)):
        lessons[len(state.tilts) + place] += weight * cast.rushes[place].part / total
    lessons[-1] += weight


@entry
def run_chains(
    advance: Advance,
    model: Model,
    state: State,
    channel: Channel,
    tally: Tally,
    plans: Table[Plan],
    cast: Cast,
    search: Search,
    sampled: Array,
    grades: Array,
    lessons: Array,
) -> bool:
    """The kernel of a run. False if the state had no room."""
    model, state, tally = by_reference(model), by_reference(state), by_reference(tally)
    channel, search, cast = by_reference(channel), by_reference(search), by_reference(cast)
    plan, fate, state.tag[0].samples = plans[0], search.fates[1], True
    for _ in range(plan.samples):
        splitting.propose(search, 0, 0)
        weight = _follow(advance, model, state, channel, tally, plan, cast, search)
        if weight < 0:
            return False
        if weight > 0:
            grade = min(max(int(2 * (1 - math.log10(weight))), 0), GRADES - 1)
            grades[0, grade] += 1
            grades[1, grade] += weight
            grades[2, grade] += weight * fate.suspect
            _learn(state, cast, lessons[0], weight**0.75)
        if 0 < weight < plan.border:
            sampled[fate.bin] += weight
            sampled[fate.label] += weight if fate.label else 0.0
    state.tag[0].samples = False
    for stage in range(search.run[0].stages):
        for chain in range(CHAINS):
            splitting.begin_chain(search, stage, chain)
            for move in range(search.run[0].moves):
                splitting.propose(search, stage, move)
                weight = _follow(advance, model, state, channel, tally, plan, cast, search)
                if weight < 0:
                    return False
                if weight > 0 and stage and search.run[0].adapts:
                    _learn(state, cast, lessons[1], 1.0)
                if 0 < weight < plan.border:
                    fate.bin, fate.label = _SAMPLED, 0
                splitting.observe(search, stage, move)
        if not splitting.end_stage(search, stage):
            break
    return True


@dataclass(frozen=True)
class RareFindings:
    """What a run found.

    Attributes
    ----------
    masses
        The shares of the packets: by bin, by end, and by blame.
    grades
        By grade of weight: the late samples, their weights, and those of the suspect ones.
    lessons
        From its sampling, and from a pilot's splitting; see ``_learn``.
    levels, suspect
        A pilot's levels, and the suspect share of its late packets.
    """

    masses: Array
    grades: Array
    lessons: Array
    levels: Array | None
    suspect: float


def run_rare(job: RareJob) -> RareFindings:
    """Do a run, with pools that prove large enough."""
    model, flow = job.model, viewed(job.model.flows[job.flow])
    names = hints_of(Plan).keys() & vars(job).keys()
    plan = table(Plan, 1, **{name: getattr(job, name) for name in names})
    plan["frames"] = min(max(2**24 // flow.frame, 1), 2**40 // (flow.traffic.whole + 1))
    levels = np.zeros((0, 2)) if job.levels is None else job.levels
    room = 256
    while True:
        cast = new_cast(model, job.gaps, job.rushes, 16 * room)
        plain = int(cast.layouts["first"][-1])
        sizes = (FOCUS, plain, plain + ROWS * BEFORE * EACH * job.tilts)
        search = splitting.new_search(
            sizes, job.moves, seed_of(job.key), levels, _SAMPLED + 1 - COUNT
        )
        state = new_state(model, room, room)
        state = state._replace(
            genes=search.genes, script=spare(Arrival, 64 * room + len(state.ues))
        )
        state = state._replace(tilts=table(Tilt, len(job.priors), prior=job.priors))
        lessons = np.zeros((2, len(job.priors) + len(job.rushes) + 1))
        state.tag["tiltable"] = plain * job.tilts
        tally, channel = new_tally(model, job.gauges, 1), draws.channel_of(model)
        sampled, grades = np.zeros_like(search.masses), np.zeros((3, GRADES))
        cell = advancing(model, state, channel, tally), model, state, channel, tally
        if run_chains(*cell, plan, cast, search, sampled, grades, lessons):
            run = viewed(search.run[0])
            masses = (search.masses + sampled / max(job.samples, 1))[:_SAMPLED]
            suspect = float(run.suspect / max(run.late, 1e-300))
            return RareFindings(masses, grades, lessons, splitting.found_levels(search), suspect)
        room *= 4
