"""Importance sampling of deep fades.

Multiplying the channel's density by exp(-λ Σ |h(own anchor)|²) leaves it Gaussian: it is as if a
gain of 0 had been measured at each anchor with noise of power 1/λ. So a draw of the true channel
becomes a draw of the faded one by a kriging correction, and the density ratio is known exactly.
The whole channel bends, so neighbouring packets suffer a slow fade too.

A fast fade does not reach the neighbours. So half the entries go on to do the same to some of
the rivals, chosen at random, each given all the gains before it.
"""

import math
from typing import NamedTuple

import numpy as np

from harqtail._engines.link.model import Model
from harqtail._engines.link.rare.anchors import (
    MOST_COPIES,
    SHAPE,
    Anchors,
    factorise,
    place,
    substitute,
)
from harqtail._engines.link.records import Record
from harqtail._engines.sampling.compiled import routine
from harqtail._engines.sampling.draws import gaussian, uniform
from harqtail._engines.sampling.fading import Channel, hold, renew
from harqtail._engines.sampling.fields import Array
from harqtail._link import Fading, Link

_NUGGET = 1e-10
"""Added to a variance, so that anchors in one fade do not make the covariance singular."""


class Fades(NamedTuple):
    """A catalogue. Entry 0 bends nothing; the rest go by shape and depth, without and with rivals.

    ``strengths`` holds λ, by depth and by the number of anchored copies of one block.
    """

    shapes: Array
    strengths: Array


def priorities(fades: Fades) -> Array:
    """How much to sample each entry before anything is known: most of all, short waits."""
    waits = fades.shapes["wait"][:, None]
    shapes = np.where(waits == 0, [0.6, 0.01], np.array([0.7, 3.0]) / np.maximum(waits, 1))
    return np.append(1.0, np.repeat(shapes, len(fades.strengths), axis=0))


def catalogue(link: Link, fading: Fading) -> Fades:
    """The fades for a link."""
    most = link.max_attempts or 8
    rows = [(wait, 0) for wait in (0, 1, 2, 3, 5)]
    rows += [(0, attempts) for attempts in sorted({1, 2, 3, most}) if attempts <= most]
    copies = np.maximum(np.arange(MOST_COPIES + 1), 1)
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
    return Fades(np.array(rows, SHAPE), lone * (0.6 / copies) ** (1 - depths) * 1.4**depths)


@routine
def _innovations(anchors: Anchors, antenna: int, fixed: float) -> None:
    """Put in ``solved`` the independent standard draws behind an antenna's gains."""
    for anchor in range(anchors.found[0].all):
        anchors.solved[anchor] = anchors.gains[anchor, antenna] - fixed
    substitute(anchors.factor, anchors.solved, anchors.found[0].all, False)


@routine
def _fade_own(channel: Channel, anchors: Anchors, noise: float, stream: Record) -> None:
    found, solved = anchors.found[0], anchors.solved
    factorise(anchors, found.own, noise)
    for antenna in range(anchors.gains.shape[1]):
        for anchor in range(found.own):
            solved[anchor] = gaussian(stream) * math.sqrt(noise) - anchors.gains[anchor, antenna]
        substitute(anchors.factor, solved, found.own, False)
        substitute(anchors.factor, solved, found.own, True)
        for anchor in range(found.all):
            channel.pulls[anchor, antenna] = solved[anchor] if anchor < found.own else 0.0
            for own in range(found.own):
                anchors.gains[anchor, antenna] += anchors.covariance[anchor, own] * solved[own]


@routine
def _fade_rivals(channel: Channel, anchors: Anchors, strength: float, chosen: int) -> None:
    """Fade the rivals whose bits are set in ``chosen``."""
    found, solved, factor = anchors.found[0], anchors.solved, anchors.factor
    fixed = channel.rules[0].fixed / channel.rules[0].scattered
    factorise(anchors, found.all, _NUGGET)
    for antenna in range(anchors.gains.shape[1]):
        _innovations(anchors, antenna, fixed)
        for anchor in range(found.all):  # each draw is replaced by its change
            drawn, spread, solved[anchor] = solved[anchor], factor[anchor, anchor], 0.0
            if anchor >= found.own and chosen >> (anchor - found.own) // found.group & 1:
                mean = anchors.gains[anchor, antenna] - spread * drawn
                for earlier in range(anchor):
                    mean += factor[anchor, earlier] * solved[earlier]
                shrink = 1 / (1 + strength * spread**2)
                solved[anchor] = drawn * (shrink**0.5 - 1) - mean * (strength * spread * shrink)
        substitute(factor, solved, found.all, True)
        for anchor in range(found.all):
            channel.pulls[anchor, antenna] += solved[anchor]


@routine
def bend(
    model: Model,
    channel: Channel,
    fades: Fades,
    anchors: Anchors,
    choice: int,
    stream: Record,
) -> None:
    """Draw a new channel from one entry of the catalogue."""
    renew(channel, stream)
    if choice == 0:
        return
    rest, crowd = divmod(choice - 1, 2)
    which, depth = divmod(rest, len(fades.strengths))
    place(model, channel, anchors, fades.shapes[which])
    found, chosen = anchors.found[0], 0
    _fade_own(channel, anchors, found.kept / fades.strengths[depth, found.copies], stream)
    for rival in range(found.rivals * crowd):
        chosen |= int(uniform(stream) < found.chance) << rival
    if chosen:
        _fade_rivals(channel, anchors, fades.strengths[-2, found.group], chosen)
    hold(channel, found.all)


@routine
def _rivals_log(anchors: Anchors, fixed: float, strength: float) -> float:
    """The log density ratio of fading the rivals."""
    found, rivals = anchors.found[0], anchors.rivals
    factorise(anchors, found.all, _NUGGET)
    for rival in range(len(rivals)):
        rivals[rival] = 0.0
    for antenna in range(anchors.gains.shape[1]):
        _innovations(anchors, antenna, fixed)
        for anchor in range(found.own, found.all):
            value, spread = anchors.gains[anchor, antenna], anchors.factor[anchor, anchor]
            mean, grown = value - spread * anchors.solved[anchor], 1 + strength * spread**2
            gained = _power(mean) / grown - _power(value)
            rivals[(anchor - found.own) // found.group] += math.log(grown) + strength * gained
    total = 0.0
    for rival in range(found.rivals):
        total += math.log1p(found.chance * math.expm1(min(rivals[rival], 700.0)))
    return total


@routine
def _power(value: complex) -> float:
    return value.real**2 + value.imag**2


@routine
def fade_logs(model: Model, channel: Channel, fades: Fades, anchors: Anchors, logs: Array) -> int:
    """How much likelier the channel is under each entry than in truth; returns the events spent."""
    found, antennas = anchors.found[0], anchors.gains.shape[1]
    fixed, work, entry = channel.rules[0].fixed / channel.rules[0].scattered, 0, 1
    logs[0] = 0.0
    for which in range(len(fades.shapes)):
        place(model, channel, anchors, fades.shapes[which])
        rivals = power = 0.0
        if found.rivals:
            rivals = _rivals_log(anchors, fixed, fades.strengths[-2, found.group])
        for anchor in range(found.own):
            for antenna in range(antennas):
                power += _power(anchors.gains[anchor, antenna])
        for depth in range(len(fades.strengths)):
            noise = found.kept / fades.strengths[depth, found.copies]
            scale = factorise(anchors, found.own, noise)
            for anchor in range(found.own):
                anchors.solved[anchor] = fixed
            substitute(anchors.factor, anchors.solved, found.own, False)
            for anchor in range(found.own):
                scale += _power(anchors.solved[anchor])
            logs[entry] = antennas * scale - power / noise
            logs[entry + 1] = logs[entry] + rivals
            entry += 2
        work += found.all * (4 + 4 * antennas + found.all // 2)
    return work
