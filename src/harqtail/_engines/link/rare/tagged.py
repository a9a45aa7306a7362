"""A rare-event run: weighted samples of what happens to a tagged packet.

A plain run goes on in the background. For each sample, a copy of it follows one route of the
catalogue until the tagged packets have arrived and ended. The sample's weight is the true density
of its path over the density of the *whole mixture* of routes (the balance heuristic), so a path
that any route finds easily has a small weight, whichever route produced it.

With fading, each sample starts from an empty link, because a fade also bends the channel's past.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from harqtail._engines.link.model import Model
from harqtail._engines.link.rare.anchors import EARLIER, new_anchors, schedule
from harqtail._engines.link.rare.fades import Fades, bend, fade_logs
from harqtail._engines.link.rare.mixture import Mixture, choose, collect, new_mixture, weigh
from harqtail._engines.link.rare.probe import BEFORE_SENDING, MOMENT, OVER, PROBE, Probe, reach
from harqtail._engines.link.rare.routes import Routes, route_logs, write_script
from harqtail._engines.link.rare.tilts import Catalogue
from harqtail._engines.link.records import Record
from harqtail._engines.link.replication import Job, replicate
from harqtail._engines.link.state import State, copy, new_state, restart
from harqtail._engines.link.steps import advance
from harqtail._engines.sampling.arrivals import draw_gap, move_on
from harqtail._engines.sampling.compiled import entry, routine
from harqtail._engines.sampling.draws import uniform
from harqtail._engines.sampling.fading import Channel
from harqtail._engines.sampling.fields import NEVER, Array
from harqtail._engines.sampling.intervals import Batch, trimmed
from harqtail._jit.references import by_reference


@dataclass(frozen=True)
class TaggedJob:
    """A job and its catalogues. ``chances`` and ``priors`` are by route, and then by fade."""

    job: Job
    catalogue: Catalogue
    fades: Fades | None
    chances: Array
    priors: Array
    run_length: int
    events: float


@routine
def _tag(probe: Probe, route: Record, scripted: int, last: int, blur: float) -> None:
    """Set the probe on a route. The background's totals wait in the last row of ``totals``."""
    at = probe.at[0]
    at.first, at.last, at.open = last - len(probe.forced_blocks) + 1, last, len(probe.forced_blocks)
    at.scripted, at.begins = scripted, last - route.window
    at.chosen, at.lasts, at.blur = route.tilt, route.lasts, blur
    at.alive, at.count = 1.0, 0
    at.late = at.out_of_attempts = at.overflow = at.feedback_error = at.unfinished = 0.0
    for column in range(probe.totals.shape[1]):
        probe.totals[2, column] = probe.totals[1, column]


@routine
def _release(probe: Probe, elapsed: int) -> None:
    """Go back to the background: tag and tilt nothing."""
    at = probe.at[0]
    at.first = at.last = at.scripted = at.begins = at.cutoff = at.open = NEVER
    at.tilt, at.stage, at.elapsed = 0, BEFORE_SENDING, elapsed
    for column in range(probe.totals.shape[1]):
        probe.totals[1, column] = probe.totals[2, column]


@routine
def _foresee(
    model: Model, source: Record, script: Array, scripted: int, last: int, arrivals: Array
) -> None:
    """Work out when the tagged packets will arrive, with a copy of the source."""
    traffic = model.rules[0].traffic
    for index in range(last + 1):
        arrivals[max(len(arrivals) - 1 - last + index, 0)] = source.tick
        gap = script[last - 1 - index] if index >= scripted else draw_gap(traffic, source)
        move_on(traffic, model.trace, source, gap)


@entry
def _run(
    model: Model,
    plans: Array,
    state: State,
    branch: State,
    channel: Channel | None,
    fades: Any,
    anchors: Any,
    probe: Probe,
    routes: Routes,
    mixture: Mixture,
) -> None:
    _samples(
        by_reference(model), plans, by_reference(state), by_reference(branch),
        by_reference(channel), by_reference(fades), by_reference(anchors), by_reference(probe),
        by_reference(routes), by_reference(mixture),
    )  # fmt: skip


@routine
def _samples(
    model: Model,
    plans: Array,
    state: State,
    branch: State,
    channel: Channel | None,
    fades: Any,
    anchors: Any,
    probe: Probe,
    routes: Routes,
    mixture: Mixture,
) -> None:
    """``fades`` and ``anchors`` are None if ``channel`` is."""
    plan, now, rules, twin = plans[0], state.now[0], model.rules[0], branch.now[0]
    count, slot, episode = len(routes.rows), rules.traffic.slot, -1
    _release(probe, 0)
    for sample in range(plan.size):
        choice = choose(mixture.chances[:count], now)
        ahead = write_script(routes, choice, slot, probe, now)
        for packet in range(len(probe.forced_blocks)):
            probe.forced_blocks[packet] = choose(probe.shares, now)
        until, weight = now.admitted + 1 + int(uniform(now) * (3 + ahead / 2)), 1.0
        if sample * plan.episodes // plan.size > episode:
            episode = sample * plan.episodes // plan.size
            restart(model, state, plan, episode, int(uniform(now) * len(model.trace)))
            until = plan.warm_up
        if channel is not None:
            until -= ahead
            branch.now[0] = now
            _foresee(model, twin.source, probe.script, until, plan.warm_up, anchors.arrivals)
            schedule(model, anchors, probe.forced_blocks)
            fade, logs = choose(mixture.chances[count:], now), mixture.ratios[count:]
            bend(model, channel, fades, anchors, fade, now)
            now.work += fade_logs(model, channel, fades, anchors, logs)
            weight = weigh(mixture, count, len(mixture.chances))
        advance(model, state, until, channel, None, probe)
        copy(state, branch, rules.segments)
        if channel is not None:
            twin.source.random = now.source.random  # the jitter that was foreseen
        elapsed = probe.at[0].elapsed
        _tag(probe, routes.rows[choice], until, until + ahead, uniform(now))
        advance(model, branch, NEVER, channel, None, probe)
        reach(probe, OVER)
        now.work, now.cramped = twin.work + count // 3, twin.cramped
        if now.cramped or now.work >= now.budget:
            return
        route_logs(routes, slot, probe, mixture.ratios)
        collect(rules.scale, probe, mixture, weight * weigh(mixture, 0, count))
        _release(probe, elapsed)


def _probe(work: TaggedJob) -> Probe:
    rules, catalogue = work.job.model.rules[0], work.catalogue
    segments, attempts = int(rules["segments"]), min(int(rules["max_attempts"]), 20_000)
    shares = 1 / segments + 0.5 ** np.arange(segments, 0, -1)  # the last blocks are latest
    at, ring = np.zeros(1, PROBE), 2 << catalogue.reach.bit_length()
    at["in_a_row"] = work.run_length > 1
    return Probe(
        at,
        catalogue.columns,
        catalogue.again,
        np.zeros((3, catalogue.routes.logs.shape[1])),
        np.zeros((ring, catalogue.routes.logs.shape[1])),
        np.zeros(ring, MOMENT),
        np.zeros(catalogue.reach),
        np.zeros(catalogue.routes.rows["after"].max()),
        shares / shares.sum(),
        np.zeros(work.run_length, np.int64),
        np.empty(attempts),
        np.empty(attempts),
    )


def run_tagged(work: TaggedJob) -> Batch:
    """Do a rare-event job. ``Batch.extras`` holds the scores of the routes and fades."""
    job, routes = work.job, work.catalogue.routes

    def run(plan: Array, state: State, channel: Channel | None) -> Batch:
        mixture = new_mixture(work.chances, work.priors, job.model.rules["scale"]["deadline"][0])
        anchors = new_anchors(job.fading.antennas, work.run_length) if job.fading else None
        branch, probe = new_state(len(state.queue), 0, 0), _probe(work)
        _run(job.model, plan, state, branch, channel, work.fades, anchors, probe, routes, mixture)
        samples, *lost, unfinished = mixture.sums.tolist()
        counts, spent = trimmed(mixture.counts), int(state.now["work"][0])
        return Batch(int(samples), spent, counts, np.array(lost), unfinished, mixture.scores)

    foreseen = EARLIER + work.run_length if job.fading else 0
    warm_up = max(job.pace.warm_up, work.catalogue.reach, foreseen)
    return replicate(job, warm_up, work.events, run, restarts=job.fading is not None)
