"""A rare-event run: weighted samples of what happens to a tagged packet.

A plain run goes on in the background. For each sample, a copy of it follows one route of the
catalogue until the tagged packets have arrived and ended. The sample's weight is the true density
of its path over the density of the *whole mixture* of routes (the balance heuristic), so a path
that any route finds easily has a small weight, whichever route produced it.

With fading, each sample starts from an empty link, because a fade also bends the channel's past.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harqtail._engines.simulate.bins import bin_of
from harqtail._engines.simulate.channel import Channel
from harqtail._engines.simulate.compiled import NEVER, Array, Record, entry, routine
from harqtail._engines.simulate.draws import uniform
from harqtail._engines.simulate.fades import Fades, bend, log_ratios, new_fades
from harqtail._engines.simulate.model import Model
from harqtail._engines.simulate.probe import BEFORE_SENDING, OVER, PROBE, Probe, Tilts, reach
from harqtail._engines.simulate.replication import Batch, Job, empty_histogram, replicate, trimmed
from harqtail._engines.simulate.source import move_on
from harqtail._engines.simulate.state import State, copy, new_state, restart
from harqtail._engines.simulate.steps import advance

GOALS = (1.0, 0.0, 0.3, 0.55, 0.8, 1.4)
"""Shares of the deadline for which routes are scored. Goal 1 stands for overflow instead."""

_PACKETS, _OUT_OF_ATTEMPTS, _OVERFLOW, _FEEDBACK_ERROR, _UNFINISHED = range(5)


@dataclass(frozen=True)
class TaggedJob:
    """A job, the catalogues, and the chance of each route and then of each fade."""

    job: Job
    tilts: Tilts
    routes: Array
    fades: tuple[Array, Array] | None
    chances: Array
    run_length: int
    events: float


class _Mixture(NamedTuple):
    """``ratios`` is working space; ``scores`` is by goal, and lastly for the variance of goal 0."""

    routes: Array
    chances: Array
    ratios: Array
    goals: Array
    scores: Array
    counts: Array
    sums: Array


@routine
def _choose(chances: Array, first: int, end: int, stream: Record) -> int:
    drawn = uniform(stream)
    for choice in range(end - 1, first, -1):
        drawn -= chances[choice]
        if drawn < 0:
            return choice
    return first


@routine
def _weigh(mixture: _Mixture, first: int, end: int) -> float:
    """Turn some log ratios into their shares of the mixture, and return the weight."""
    ratios, top, total = mixture.ratios, -math.inf, 0.0
    for choice in range(first, end):
        top = max(top, ratios[choice])
    for choice in range(first, end):
        below = ratios[choice] - top
        ratios[choice] = mixture.chances[choice] * math.exp(below) if below > -30 else 0.0
        total += ratios[choice]
    for choice in range(first, end):
        ratios[choice] *= 1 / total
    return math.exp(-top) / total


@routine
def _follow(
    model: Model, state: State, channel: Channel | None, probe: Probe, first: int, route: Record
) -> None:
    """Tag the packets from ``first`` on, and follow a route until they have ended."""
    at, tilts = probe.at[0], probe.ratios.shape[1]
    at.first, at.last, at.open = first, first + len(probe.victims) - 1, len(probe.victims)
    at.tilt, at.lasts, at.blur = route.tilt, route.lasts, uniform(state.now[0])
    at.alive, at.count = 1.0, 0
    at.late = at.out_of_attempts = at.overflow = at.feedback_error = at.unfinished = 0.0
    for tilt in range(tilts):
        probe.ratios[2, tilt] = probe.ratios[1, tilt]
    advance(model, state, NEVER, channel, None, probe)
    reach(probe, OVER)


@routine
def _release(probe: Probe, restore: bool) -> None:
    """Tag and tilt nothing, and go back to the background's log ratios, or to none."""
    at = probe.at[0]
    at.first = at.last = at.cutoff = at.open = NEVER
    at.tilt, at.stage = 0, BEFORE_SENDING
    for tilt in range(probe.ratios.shape[1]):
        probe.ratios[1, tilt] = probe.ratios[2, tilt] if restore else 0.0


@routine
def _foresee(
    model: Model, state: State, scratch: State, fades: Fades, gap: float, route: Record, last: int
) -> None:
    """Work out when the tagged packets will arrive, with a copy of the arrivals' random numbers."""
    scratch.now[0] = state.now[0]
    source, traffic = scratch.now[0].source, model.rules[0].traffic
    for index in range(last + 1):
        fades.arrivals[max(len(fades.arrivals) - 1 - last + index, 0)] = source.tick
        move_on(traffic, model.trace, source, gap if index >= last - route.window else traffic.gap)


@routine
def _collect(model: Model, probe: Probe, mixture: _Mixture, weight: float) -> None:
    """Add a sample to the sums, and credit the choices that could have led to it."""
    at, scale, sums, goals = probe.at[0], model.rules[0].scale, mixture.sums, mixture.goals
    sums[_PACKETS] += 1
    if at.in_a_row:
        at.unfinished, at.overflow = at.alive, 0.0
    sums[_OUT_OF_ATTEMPTS] += weight * at.out_of_attempts
    sums[_OVERFLOW] += weight * at.overflow
    sums[_FEEDBACK_ERROR] += weight * at.feedback_error
    sums[_UNFINISHED] += weight * at.unfinished
    for index in range(at.count):
        mixture.counts[bin_of(scale, probe.delays[index])] += weight * probe.masses[index]
    for goal in range(len(goals) + 1):
        value = at.overflow
        if goal != 1:
            value += at.out_of_attempts + at.feedback_error + at.unfinished
            for index in range(at.count):
                late = probe.delays[index] > goals[goal % len(goals)]
                value += probe.masses[index] if late else 0.0
        value *= weight
        if goal == len(goals):
            value *= value
        for choice in range(len(mixture.ratios) if value > 0 else 0):
            mixture.scores[goal, choice] += value * mixture.ratios[choice]


@entry
def _run(
    model: Model,
    plans: Array,
    state: State,
    branch: State,
    channel: Channel | None,
    fades: Fades | None,
    probe: Probe,
    mixture: _Mixture,
) -> None:
    plan, now, rules = plans[0], state.now[0], model.rules[0]
    routes, tagged, episode = len(mixture.routes), len(probe.victims), -1
    for sample in range(plan.size):
        route = mixture.routes[_choose(mixture.chances, 0, routes, now)]
        for packet in range(tagged):
            probe.victims[packet] = _choose(probe.shares, 0, len(probe.shares), now)
        until = now.admitted + 1 + int(uniform(now) * (3 + route.window / 2))
        if fades is not None or sample * plan.episodes // plan.size > episode:
            episode = sample * plan.episodes // plan.size
            phase = (episode + uniform(now)) / plan.episodes
            restart(model, state, phase, plan.backlog, plan.spacing)
            _release(probe, False)
            until = plan.warm_up
        weight = 1.0
        if fades is not None:
            until -= route.window
            _foresee(model, state, branch, fades, probe.tilts.gaps[route.tilt], route, plan.warm_up)
            choice = _choose(mixture.chances, routes, len(mixture.chances), now) - routes
            bend(model, channel, fades, probe.victims, choice, now)
            now.work += log_ratios(model, channel, fades, probe.victims, mixture.ratios[routes:])
            weight = _weigh(mixture, routes, len(mixture.chances))
        advance(model, state, until, channel, None, probe)
        copy(state, branch, rules.segments)
        if fades is not None:
            branch.now[0].source.random = now.source.random  # the arrivals that were foreseen
        last = until + route.window
        _follow(model, branch, channel, probe, last - tagged + 1, route)
        now.work, now.cramped = branch.now[0].work + routes // 4, branch.now[0].cramped
        if now.cramped or now.work >= now.budget:
            return
        for choice in range(routes):
            other = mixture.routes[choice]
            began = probe.history[(last - other.window) & (len(probe.history) - 1), other.tilt]
            mixture.ratios[choice] = probe.ratios[other.lasts, other.tilt] - began
        _collect(model, probe, mixture, weight * _weigh(mixture, 0, routes))
        _release(probe, True)


def _probe(work: TaggedJob) -> Probe:
    rules, tilts = work.job.model.rules[0], len(work.tilts.gaps)
    segments = int(rules["segments"])
    shares = 1 / segments + 0.5 ** np.arange(segments, 0, -1)  # the last blocks are latest
    attempts = min(int(rules["max_attempts"]), 20_000)
    at = np.zeros(1, PROBE)
    at["in_a_row"] = work.run_length > 1
    return Probe(
        at,
        work.tilts,
        np.zeros((3, tilts)),
        np.zeros((2 << int(work.routes["window"].max()).bit_length(), tilts)),
        shares / shares.sum(),
        np.zeros(work.run_length, np.int64),
        np.empty(attempts),
        np.empty(attempts),
    )


def run_tagged(work: TaggedJob) -> Batch:
    """Do a rare-event job. ``Batch.extras`` holds the scores of the routes and fades."""
    job, choices = work.job, len(work.chances)
    goals = np.array(GOALS) * job.model.rules["scale"]["deadline"][0] + 1e-6

    def run(plan: Array, state: State, channel: Channel | None) -> Batch:
        scores, sums = np.zeros((len(GOALS) + 1, choices)), np.zeros(5)
        mixture = _Mixture(
            work.routes, work.chances, np.zeros(choices), goals, scores, empty_histogram(), sums
        )
        fades = new_fades(*work.fades, work.run_length) if work.fades else None
        branch = new_state(len(state.queue), 0, 0)
        _run(job.model, plan, state, branch, channel, fades, _probe(work), mixture)
        counts, spent = trimmed(mixture.counts), int(state.now["work"][0])
        lost = sums[_OUT_OF_ATTEMPTS:_UNFINISHED]
        return Batch(int(sums[_PACKETS]), spent, counts, lost, float(sums[_UNFINISHED]), scores)

    warm_up = max(job.pace.warm_up, int(work.routes["window"].max()))
    return replicate(job, warm_up, work.events, run)
