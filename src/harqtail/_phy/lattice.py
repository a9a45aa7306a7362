"""Sums of independent variables, on an evenly spaced lattice.

A Gaussian of more than about one cell's deviation, sampled on the lattice, integrates smooth
functions to rounding error, at any depth of its tails. So a mixture of such Gaussians can be added
to itself by plain convolution. The convolutions are direct, because an FFT would drown every
chance below 1e-16 of the largest.

A mixture with narrower parts is first blurred by ``BLUR`` cells, and then sharpened by a short
filter that undoes the blur for every function that is smooth across a few cells.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from harqtail._phy.channel import Floats

BLUR = 1.25
# Cells beyond the range of interest that hold the sharpening filter's ripples.
MARGIN = 48
_FILTER_ORDER = 12
_DEVIATIONS = 37.0
_NEGLIGIBLE = 1e-300


@dataclass(frozen=True)
class Masses:
    """Chances on the cells from ``start`` on."""

    start: int
    values: Floats

    def within(self, cells: range) -> "Masses":
        """The part on these cells."""
        first = max(cells.start - self.start, 0)
        values = self.values[first : max(cells.stop - self.start, 0)]
        if values.size > 256:
            held = np.flatnonzero(np.abs(values) > _NEGLIGIBLE)
            skip, stop = (int(held[0]), int(held[-1]) + 1) if held.size else (0, 0)
            first, values = first + skip, values[skip:stop]
        return Masses(self.start + first, values)

    def plus(self, other: "Masses") -> "Masses":
        """The distribution of the sum of two independent variables."""
        if not (self.values.size and other.values.size):
            return Masses(0, np.empty(0))
        return Masses(self.start + other.start, np.convolve(self.values, other.values))

    def mean(self, function: Floats, cells: range) -> float:
        """The expectation of a function, given on cells that include all of these."""
        first = self.start - cells.start
        return float(self.values @ function[first : first + self.values.size])


def sample(means: Floats, variances: Floats | float, weights: Floats, cells: range) -> Masses:
    """A mixture of Gaussians on the lattice; means and variances are in cells."""
    reach = math.ceil(_DEVIATIONS * math.sqrt(np.max(variances, initial=0.0)))
    scale = weights / np.sqrt(2 * np.pi * variances)
    curvature = np.broadcast_to(-0.5 / variances, means.shape)
    values = np.zeros(len(cells))
    for first in range(0, means.size, 192):
        part = slice(first, first + 192)
        low = max(int(means[part][0]) - reach, cells.start)
        high = max(low, min(int(means[part][-1]) + reach + 1, cells.stop))
        exponent = np.subtract.outer(np.arange(low, high, dtype=float), means[part])
        exponent *= exponent
        exponent *= curvature[part]
        # The floor keeps exp off its slow path for subnormal results.
        np.maximum(exponent, -700.0, out=exponent)
        values[low - cells.start : high - cells.start] += np.exp(exponent) @ scale[part]
    return Masses(cells.start, values).within(cells)


def sample_sharp(means: Floats, variances: Floats, weights: Floats, cells: range) -> Masses:
    """Like ``sample``, for Gaussians of any width, down to single points."""
    wider = range(cells.start - _FILTER_ORDER, cells.stop + _FILTER_ORDER)
    return sample(means, variances + BLUR**2, weights, wider).plus(_sharpener()).within(cells)


def sharpened(function: Floats) -> Floats:
    """A function on the lattice with one blur undone; it is taken as flat beyond its ends."""
    padded = np.pad(function, _FILTER_ORDER, mode="edge")
    return np.convolve(padded, _sharpener().values, mode="valid")


def sums(one: Masses, copies: int, count: int, cells: range) -> Iterator[Masses]:
    """The sums of ``copies``, 2 · ``copies``, ... variables, as far as they stay on the cells."""
    group = one
    for digit in f"{copies:b}"[1:]:
        group = group.plus(group).within(cells)
        if digit == "1":
            group = group.plus(one).within(cells)
    total = group
    yield total
    for _ in range(count - 1):
        total = total.plus(group).within(cells)
        yield total


@cache
def _sharpener() -> Masses:
    """exp((BLUR · ω)² / 2) as a power series in the second difference, q = 4 sin²(ω / 2)."""
    degrees = range(1, _FILTER_ORDER + 1)
    exponent = [0.0] + [BLUR**2 / (k**2 * math.comb(2 * k, k)) for k in degrees]
    series = [1.0]
    for k in degrees:
        series.append(sum(j * exponent[j] * series[k - j] for j in range(1, k + 1)) / k)
    taps = np.array([series.pop()])
    for coefficient in reversed(series):
        taps = np.convolve(taps, (-1.0, 2.0, -1.0))
        taps[taps.size // 2] += coefficient
    return Masses(-_FILTER_ORDER, taps)
