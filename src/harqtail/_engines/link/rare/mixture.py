"""Weighing samples from a mixture, and scoring its choices by the violations that they explain."""

import math
from typing import NamedTuple

import numpy as np

from harqtail._engines.link.rare.probe import Probe
from harqtail._engines.link.records import Record
from harqtail._engines.sampling.compiled import routine
from harqtail._engines.sampling.draws import uniform
from harqtail._engines.sampling.fields import Array
from harqtail._engines.sampling.histogram import COUNT, bin_of
from harqtail._engines.tail import SLACK

GOALS = ((1.0, 12.0), (0.3, 1.0), (0.55, 1.0), (0.8, 1.0), (1.4, 1.0), (math.inf, 1.0))
"""Multiples of the deadline for which choices are scored, and how much each counts.

The last stands for the packets that are lost. With the rest, it keeps the whole curve in view.
"""


class Mixture(NamedTuple):
    """The choices of one job, and what its samples add up to.

    Attributes
    ----------
    chances, priors
        The chance of each choice; and a fixed weight for each, by which samples are credited.
    ratios
        For one sample, each choice's log density ratio, and then its share of the credit.
    scores
        By goal and choice, the weighted violations that were credited.
    sums
        The samples, the three ``Losses``, and the unfinished packets.
    """

    chances: Array
    priors: Array
    ratios: Array
    deadlines: Array
    scores: Array
    counts: Array
    sums: Array


def new_mixture(chances: Array, priors: Array, deadline: float) -> Mixture:
    """A mixture with nothing added up yet."""
    deadlines = np.array([multiple * max(deadline, SLACK) + SLACK for multiple, _ in GOALS])
    scores = np.zeros((len(GOALS), len(chances)))
    return Mixture(chances, priors, 0 * chances, deadlines, scores, np.zeros(COUNT), np.zeros(5))


@routine
def choose(chances: Array, stream: Record) -> int:
    """An index, drawn with the given chances."""
    drawn = uniform(stream)
    for choice in range(len(chances) - 1, 0, -1):
        drawn -= chances[choice]
        if drawn < 0:
            return choice
    return 0


@routine
def weigh(mixture: Mixture, first: int, end: int) -> float:
    """The weight that a range of choices gives a sample. Their ratios become their credit."""
    ratios, top, density, credit = mixture.ratios, 0.0, 0.0, 0.0
    for choice in range(first, end):
        top = max(top, ratios[choice])
    for choice in range(first, end):
        below = ratios[choice] - top
        ratio = math.exp(below) if below > -25 else 0.0
        density += mixture.chances[choice] * ratio
        ratios[choice] = mixture.priors[choice] * ratio
        credit += ratios[choice]
    credit = 1 / credit
    for choice in range(first, end):
        ratios[choice] *= credit
    return math.exp(-top) / density


@routine
def collect(scale: Record, probe: Probe, mixture: Mixture, weight: float) -> None:
    """Add a sample to the sums, and to the scores."""
    at, sums = probe.at[0], mixture.sums
    if at.in_a_row:
        at.unfinished, at.overflow = at.alive, 0.0
    sums[0] += 1
    sums[1] += weight * at.out_of_attempts
    sums[2] += weight * at.overflow
    sums[3] += weight * at.feedback_error
    sums[4] += weight * at.unfinished
    for index in range(at.count):
        mixture.counts[bin_of(scale, probe.delays[index])] += weight * probe.masses[index]
    for goal in range(len(mixture.deadlines)):
        value = at.out_of_attempts + at.overflow + at.feedback_error + at.unfinished
        for index in range(at.count):
            value += probe.masses[index] if probe.delays[index] > mixture.deadlines[goal] else 0.0
        value *= weight
        for choice in range(len(mixture.ratios) if value > 0 else 0):
            mixture.scores[goal, choice] += value * mixture.ratios[choice]
