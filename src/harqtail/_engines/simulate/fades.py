"""Importance sampling of deep fades.

A *fade* names some ticks around the tagged packets, its anchors, and a strength λ. It multiplies
the channel's density by exp(-λ Σ |h(anchor)|²), which leaves the channel Gaussian: it is as if a
gain of 0 had been measured at each anchor with noise of power 1/λ. So a draw of the true channel
becomes a draw of the faded one by a kriging correction, and the density ratio is known exactly.
The whole channel bends, so neighbouring packets suffer the fade too.

The anchors are where the tagged blocks' attempts would fall after a given wait. With
``blockers``, there are more one round trip before that wait, so that others' retransmissions
cause it.
"""

import math
from typing import NamedTuple

import numpy as np

from harqtail._engines.simulate.channel import MOST_ANCHORS, WAVES, Channel, gain, locate, pull
from harqtail._engines.simulate.compiled import (
    NEVER,
    SLACK,
    Array,
    Record,
    layout,
    records,
    routine,
)
from harqtail._engines.simulate.draws import bits, gaussian
from harqtail._engines.simulate.model import Model, later, retry_after
from harqtail._link import Fading, Link

SHAPE = layout(whole="wait attempts blockers")
"""Anchors for ``attempts`` attempts (0: all that are on time) after ``wait`` missed chances."""

_MOST_COPIES = 2048


class Fades(NamedTuple):
    """The catalogue: each shape at each depth, after one entry that bends nothing.

    Attributes
    ----------
    strengths
        λ, by depth and by the number of anchored copies of one block.
    arrivals
        The ticks at which the tagged packets arrive.
    ticks, covariance, factor, solved
        Working space, by anchor.
    """

    shapes: Array
    strengths: Array
    arrivals: Array
    ticks: Array
    covariance: Array
    factor: Array
    solved: Array


def catalogue(link: Link, fading: Fading) -> tuple[Array, Array]:
    """The ``shapes`` and ``strengths`` for a link."""
    rows = [(wait, 0, 0) for wait in (0, 1, 2, 3)] + [(wait, 0, 1) for wait in (1, 2, 3)]
    most = link.max_attempts or 8
    rows += [(0, attempts, 0) for attempts in sorted({1, 2, 3, most}) if attempts <= most]
    wait, attempts, blockers = np.array(rows).T
    shapes = records(SHAPE, len(rows), wait=wait, attempts=attempts, blockers=blockers)
    copies = np.maximum(np.arange(_MOST_COPIES + 1), 1)
    outage = {
        "ir": 2 ** (fading.efficiency / copies) - 1,
        "chase": (2**fading.efficiency - 1) / copies,
        "arq": (2**fading.efficiency - 1) + 0 * copies,
    }[fading.combining]
    # A lone anchor's mean power is fixed · y² + scattered · y, where y = 1 / (1 + λ).
    scattered = 1 / (1 + fading.k_factor)
    power = np.minimum(outage / (fading.antennas * fading.mean_snr), 0.9)
    lone = (scattered + np.sqrt(scattered**2 + 4 * (1 - scattered) * power)) / (2 * power) - 1
    # Anchors that share one fade need 1/copies of that each.
    depths = np.linspace(0, 1, int(np.clip(2 + 1.5 * math.sqrt(fading.antennas), 4, 8)))[:, None]
    return shapes, lone * (0.6 / copies) ** (1 - depths) * 1.4**depths


def new_fades(shapes: Array, strengths: Array, run_length: int) -> Fades:
    """A catalogue with its working space."""
    return Fades(
        shapes,
        strengths,
        np.zeros(run_length, np.int64),
        np.zeros(_MOST_COPIES * (run_length + 1), np.int64),
        np.zeros((MOST_ANCHORS, MOST_ANCHORS)),
        np.zeros((MOST_ANCHORS, MOST_ANCHORS)),
        np.zeros(MOST_ANCHORS, np.complex128),
    )


@routine
def _next_opening(model: Model, start: int, phase: int, skipped: int) -> tuple[int, int]:
    start, phase = later(model, start, phase, model.steps[phase].to_open)
    for _ in range(skipped):
        start, phase = later(model, start, phase, 1)
        start, phase = later(model, start, phase, model.steps[phase].to_open)
    return start, phase


@routine
def _add(channel: Channel, fades: Fades, count: int, start: int, phase: int) -> int:
    for copy in range(channel.copies.shape[1]):
        if channel.copies[phase, copy] >= 0 and count < len(fades.ticks):
            fades.ticks[count] = start + channel.copies[phase, copy]
            count += 1
    return count


@routine
def _anchor(
    model: Model, channel: Channel, fades: Fades, victims: Array, which: int
) -> tuple[int, int, float]:
    """Locate a shape's anchors: how many, one block's most copies, and the share that is kept."""
    rules, shape = model.rules[0], fades.shapes[which]
    count, copies, free, free_phase = 0, 1, -1, 0
    for tagged in range(len(fades.arrivals)):
        arrival = fades.arrivals[tagged]
        origin = arrival // rules.period * rules.period
        start, phase = later(model, origin, 0, model.step_at[arrival - origin])
        if start < free:
            start, phase = free, free_phase
        for _ in range(shape.wait if tagged == 0 else 0):
            start, phase = _next_opening(model, start, phase, 0)
            if shape.blockers:
                count = _add(
                    channel, fades, count, 2 * start - retry_after(model, start, phase)[0], phase
                )
            start, phase = later(model, start, phase, 1)
        start, phase = _next_opening(model, start, phase, victims[tagged])
        free, free_phase = _next_opening(model, start, phase, rules.segments - victims[tagged])
        before = count
        for _ in range(shape.attempts or min(rules.max_attempts, MOST_ANCHORS)):
            delay = start + model.steps[phase].end - model.steps[phase].start - arrival
            if shape.attempts == 0 and delay > rules.scale.deadline + SLACK:
                break
            count = _add(channel, fades, count, start, phase)
            start, phase = retry_after(model, start, phase)
        copies = max(copies, count - before)
    kept = min(count, MOST_ANCHORS)
    for anchor in range(kept):
        locate(channel, fades.ticks[anchor * count // kept], anchor)
        for other in range(anchor + 1):
            apart, total = channel.shape_banks[anchor] - channel.shape_banks[other], 0.0
            for age in range(max(apart, 0), min(2 + apart, 2)):
                for wave in range(WAVES):
                    total += (
                        channel.shapes[anchor, age, wave] * channel.shapes[other, age - apart, wave]
                    )
            fades.covariance[anchor, other] = total
    return kept, min(copies, _MOST_COPIES), kept / max(count, 1)


@routine
def _factorise(fades: Fades, count: int, noise: float) -> float:
    """Cholesky's factor of the covariance plus noise; returns log det(1 + covariance / noise)."""
    factor, log_determinant = fades.factor, 0.0
    for row in range(count):
        for column in range(row + 1):
            rest = fades.covariance[row, column]
            for inner in range(column):
                rest -= factor[row, inner] * factor[column, inner]
            if column < row:
                factor[row, column] = rest / factor[column, column]
            else:
                factor[row, row] = math.sqrt(max(rest, 0.0) + noise)
                log_determinant += math.log1p(max(rest, 0.0) / noise)
    return log_determinant


@routine
def _solve(fades: Fades, count: int) -> None:
    """Multiply ``solved`` by the inverse of the factorised matrix."""
    factor, solved = fades.factor, fades.solved
    for row in range(count):
        for inner in range(row):
            solved[row] -= factor[row, inner] * solved[inner]
        solved[row] *= 1 / factor[row, row]
    for row in range(count - 1, -1, -1):
        for inner in range(row + 1, count):
            solved[row] -= factor[inner, row] * solved[inner]
        solved[row] *= 1 / factor[row, row]


@routine
def bend(
    model: Model, channel: Channel, fades: Fades, victims: Array, choice: int, stream: Record
) -> None:
    """Draw a new channel from the catalogue's entry ``choice``."""
    rules = channel.rules[0]
    rules.seed, rules.anchors = bits(stream), 0
    for slot in range(len(channel.numbers)):
        channel.numbers[slot] = NEVER
    if choice == 0:
        return
    which, depth = divmod(choice - 1, len(fades.strengths))
    count, copies, kept = _anchor(model, channel, fades, victims, which)
    noise = kept / fades.strengths[depth, copies]
    _factorise(fades, count, noise)
    for antenna in range(channel.banks.shape[1]):
        for anchor in range(count):
            value = gain(channel, anchor, antenna) * (1 / rules.scattered)
            fades.solved[anchor] = gaussian(stream) * math.sqrt(noise) - value
        _solve(fades, count)
        for anchor in range(count):
            channel.pulls[anchor, antenna] = fades.solved[anchor]
    rules.anchors = count
    for anchor in range(count):
        channel.pulled_banks[anchor] = channel.shape_banks[anchor]
        for age in range(2):
            for wave in range(WAVES):
                channel.pulled[anchor, age, wave] = channel.shapes[anchor, age, wave]
    for slot in range(len(channel.numbers)):
        pull(channel, slot)


@routine
def fade_logs(model: Model, channel: Channel, fades: Fades, victims: Array, logs: Array) -> int:
    """How much likelier the channel is under each entry than in truth; returns the events spent."""
    rules, antennas, work = channel.rules[0], channel.banks.shape[1], 0
    logs[0] = 0.0
    for which in range(len(fades.shapes)):
        count, copies, kept = _anchor(model, channel, fades, victims, which)
        power = 0.0
        for anchor in range(count):
            for antenna in range(antennas):
                value = gain(channel, anchor, antenna)
                power += (value.real**2 + value.imag**2) / rules.scattered**2
        for depth in range(len(fades.strengths)):
            noise = max(kept, 1e-9) / fades.strengths[depth, copies]
            scale = _factorise(fades, count, noise)
            if rules.fixed > 0:
                for anchor in range(count):
                    fades.solved[anchor] = 1.0
                _solve(fades, count)
                for anchor in range(count):
                    scale += fades.solved[anchor].real * (rules.fixed / rules.scattered) ** 2
            logs[1 + which * len(fades.strengths) + depth] = antennas * scale - power / noise
        work += count * (4 + 2 * antennas + count + count * count // 8)
    return work
