"""What a study has found so far, and how far to trust it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from harqtail._engines.link.rare.experiment import TRACE_VISITS
from harqtail._engines.link.study import Study
from harqtail._engines.lone import lone_violation
from harqtail._engines.outcome import Breakdown, Estimate, Outcome, Sampling
from harqtail._engines.sampling.curve import curve_of
from harqtail._engines.sampling.fields import Array
from harqtail._engines.sampling.intervals import ENOUGH
from harqtail._engines.sampling.stopping import Stopped, doubts
from harqtail._link import Link
from harqtail._link.attempts import fate

_MISSED = (
    "The deadline falls a hair short for a few arrival phases, too few to be sampled. Their share "
    "was worked out for a lone packet and added, so the true figure may be higher."
)


def outcome_of(study: Study, stopped: Stopped) -> Outcome:
    """The answer, from whatever the experiments hold."""
    best, plain, setting = study.best.pool, study.plain.pool, study.setting
    dvp = best.estimate()
    if best.violations < ENOUGH:
        dvp = _capped(dvp, plain.estimate().high)
    missed = _missed(study, dvp)
    if missed:
        dvp = Estimate(missed + dvp.value, missed, min(missed + plain.estimate().high, 1.0))
    in_a_row = dvp if study.run_length else None
    if study.run_length > 1:
        in_a_row = _capped(
            study.runs.pool.estimate() if study.runs else Estimate(1, 0, 1), dvp.high
        )
    known = None if setting.link.errors.fading else partial(_block_losses, setting.link)
    tail, losses = curve_of(setting.bins, best, plain, dvp.high, known)
    tail = replace(tail, beyond=tail.beyond + missed)
    unsettled = tuple(_doubts_of_the_link(study))
    of_runs = (*unsettled, *_doubts_of_runs(study, in_a_row))
    sums, sampling = study.plain.extras, Sampling(dvp, stopped, best.packets, in_a_row, of_runs)
    return Outcome(
        tail,
        losses,
        sums["attempts"] / sums["blocks"] if sums["blocks"] else setting.pace.attempts,
        _breakdown(sums, float(plain.counts.sum()), setting.bins.latency),
        sampling=sampling,
        warnings=(*[_MISSED] * bool(missed), *_doubts(study, sampling), *of_runs),
        packets_per_block=1 + sums["riders"] / max(sums["packed"], 1),
    )


def _missed(study: Study, dvp: Estimate) -> float:
    """What even lone packets suffer, if the samples have plainly missed it; else 0.

    No route steers a packet's phase, so a very narrow range of bad phases can go unseen.
    """
    link, bins = study.setting.link, study.setting.bins
    if link.errors.fading:
        return 0.0
    least = lone_violation(link, bins.deadline + bins.latency)
    return least if least > 2 * dvp.high else 0.0


def _block_losses(link: Link, overflow: float) -> Array:
    """The ``Losses`` that are known without simulating, if blocks fail independently."""
    ends = fate(link.errors, link.max_attempts)
    block = ends.lost
    packet = -math.expm1(link.segments * math.log1p(-block)) if block < 1 else 1.0
    each = (1 - overflow) * packet / max(block, 1e-300)
    return np.array([each * ends.out_of_attempts, overflow, each * ends.feedback_error])


def _capped(estimate: Estimate, limit: float) -> Estimate:
    return Estimate(*np.minimum(estimate, limit).tolist())


def _breakdown(sums: dict[str, float], delivered: float, latency: float) -> Breakdown | None:
    """Mean delays by cause, from their sums over the delivered packets."""
    if not delivered:
        return None
    means = Breakdown(*(max(round(sums[name] / delivered, 10), 0.0) for name in Breakdown._fields))
    return means._replace(processing=means.processing + latency)


def _doubts(study: Study, sampling: Sampling) -> Iterator[str]:
    yield from doubts(study.best.pool, sampling.dvp, sampling.stopped)
    link, crowded = study.setting.link, study.setting.pace.load > 0.6
    if link.errors.fading and (crowded or study.plain.extras["stall"]) and study.best is study.rare:
        yield (
            "With Doppler, rare queues and stalls that take many separate fades to build up are "
            "not sought out. On a link as busy as this one, the true figure may be higher."
        )


def _doubts_of_the_link(study: Study) -> Iterator[str]:
    if study.plain.drifts:
        yield (
            "The simulated queue was still growing after the warm-up. The link may be overloaded, "
            "and the true figure higher."
        )
    elif not study.setting.pace.settles:
        yield (
            "This link settles more slowly than the simulation can warm up, so the true figure "
            "may be higher."
        )
    visits = study.best.pool.packets / max(len(study.setting.model.trace), 1)
    if study.setting.model.trace.size and visits < TRACE_VISITS / 2:
        yield (
            "The trace is too long for the simulation to have tried all of its packets. If it "
            "has rare bursts, the true figure may be higher."
        )


def _doubts_of_runs(study: Study, in_a_row: Estimate | None) -> Iterator[str]:
    if in_a_row and study.run_length > 1:
        if in_a_row.low == 0:
            yield "The simulation saw no run of misses, so its chance is an upper limit."
        elif study.runs and study.runs.pool.violations < ENOUGH:
            yield "The chance of misses in a row rests on a few samples only."
