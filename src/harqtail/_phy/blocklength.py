"""The chance that a block is still undecoded, by the finite-blocklength normal approximation.

With x_i = ln(1 + S_i) the capacity of copy i, n channel uses and a rate of η nats per use,

- without combining, or with Chase combining on the summed SNR: u = E Q((x − η) · √(n / V(x)))
- with incremental redundancy: u_m = E Q((Σ x_i − η) · √(n / Σ V(x_i)))

The dispersion V is one bit squared, as in the paper, or the true 1 − exp(−2x) nats squared.

The second is exactly the chance that Σ Y_i < η, for the independent Gaussian mixtures
Y_i = x_i + Z_i · √(V(x_i) / n). So it is a one-dimensional convolution, whichever the dispersion.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from harqtail._phy import lattice
from harqtail._phy.channel import Channel, Floats

_LN2 = math.log(2)
# Q of this many deviations is the smallest normal double.
_DEVIATIONS = 37.5
# Refinement of the lattice is driven by chances above this.
_RESOLVED = 1e-30
_REFINEMENTS = 10
_CELLS_PER_DEVIATION = 2.0


@dataclass(frozen=True)
class Code:
    """A block of ``channel_uses`` symbols that carries ``efficiency`` bits in each."""

    channel_uses: int
    efficiency: float
    true_dispersion: bool

    @property
    def rate(self) -> float:
        """η, in nats per channel use."""
        return self.efficiency * _LN2

    @property
    def deviation(self) -> float:
        """The largest √(V / n), in nats."""
        return (1.0 if self.true_dispersion else _LN2) / math.sqrt(self.channel_uses)

    def variance(self, capacity: Floats) -> Floats:
        """V / n, in nats squared."""
        share = -np.expm1(-2 * capacity) if self.true_dispersion else np.ones_like(capacity)
        return share * self.deviation**2


def undecoded_chase(code: Code, channel: Channel, copies: int, attempts: int) -> Floats:
    """u after each attempt of so many copies, whose SNRs add."""
    top = code.rate + _DEVIATIONS * code.deviation
    panel = 3 * math.sqrt(code.variance(np.array(code.rate)))
    chances = np.zeros(attempts)
    for attempt in range(attempts):
        capacity, weights = channel.rule(top, panel, copies * (attempt + 1))
        chances[attempt] = weights @ ndtr((code.rate - capacity) / np.sqrt(code.variance(capacity)))
    return chances


def undecoded_ir(code: Code, channel: Channel, copies: int, attempts: int) -> Floats:
    """u after each attempt of so many copies, whose capacities add."""
    counts = copies * np.arange(1, attempts + 1)
    if not channel.fades:
        capacity, _ = channel.rule(math.inf, math.inf)
        spread = np.sqrt(counts * code.variance(capacity))
        return np.asarray(ndtr((code.rate - counts * capacity) / spread))
    if code.true_dispersion:
        return _refined(code, channel, copies, attempts)

    # Each copy takes just enough of its noise to suit the lattice; the rest is added at the end.
    step = code.deviation / _CELLS_PER_DEVIATION
    slack = math.ceil(7 * _CELLS_PER_DEVIATION * math.sqrt(counts[-1]))
    pull = _pull(code, channel, int(counts[-1]))
    cells = range(-slack, math.ceil((code.rate + pull) / step) + slack)
    capacity, weights = channel.rule((cells.stop + 8) * step, 12 * step)
    one = lattice.sample(capacity / step, lattice.BLUR**2, weights, cells)
    distance = code.rate / step - np.arange(cells.start, cells.stop)
    rest = np.sqrt(counts * (_CELLS_PER_DEVIATION**2 - lattice.BLUR**2))
    failing = ndtr(distance / rest[:, None])
    totals = lattice.sums(one, copies, attempts, cells)
    return np.array([total.mean(row, cells) for total, row in zip(totals, failing, strict=True)])


def _pull(code: Code, channel: Channel, count: int) -> float:
    """How far above η the capacities of failing blocks can lie.

    Where the density of x rises steeply, a failure is more likely due to the noise than to a fade.
    Each copy's noise then shifts by its variance times that slope, up to where chances underflow.
    """
    snr = math.expm1(code.rate / count + code.deviation)
    fixed = channel.antennas * channel.k_factor * (1 + channel.k_factor) / channel.mean_snr
    slope = (channel.antennas + math.sqrt(fixed * snr)) * (1 + snr) / snr
    shift = min(count * slope * code.deviation, _DEVIATIONS * math.sqrt(count))
    return shift * code.deviation


def _refined(code: Code, channel: Channel, copies: int, attempts: int) -> Floats:
    """With the true dispersion a deep fade has no noise to smooth it, so halve the step to suit."""
    resolution = 32
    coarse = _on_lattice(code, channel, copies, attempts, resolution)
    for _ in range(_REFINEMENTS):
        resolution *= 2
        fine = _on_lattice(code, channel, copies, attempts, resolution)
        change = np.abs(fine - coarse)
        if np.all(change <= 1e-6 * np.maximum(fine, _RESOLVED * 1e-6)):
            break
        coarse = fine
    else:
        raise ArithmeticError(f"The error rates of {code} on {channel} did not converge.")
    # Past the first chance that is too small to have settled, the last settled ratio goes on.
    unsettled = np.flatnonzero(change > 0.1 * fine)
    if unsettled.size:
        first = int(unsettled[0])
        known = np.concatenate(((1.0, 1.0), fine[:first]))
        fine[first] = min(_RESOLVED, known[-1] ** 2 / known[-2]) if known[-1] else 0.0
        ratio = fine[first] / known[-1] if known[-1] else 0.0
        fine[first:] = fine[first] * ratio ** np.arange(attempts - first)
    return fine


def _on_lattice(code: Code, channel: Channel, copies: int, attempts: int, size: int) -> Floats:
    """u with the true dispersion, on a lattice with ``size`` cells between 0 and η."""
    step = code.rate / size
    # exp(−n Σ Y) is a supermartingale, so no partial sum falls far below zero.
    dip = min(80 / code.channel_uses, 12 * code.deviation * math.sqrt(copies * attempts))
    slack = math.ceil(dip / step) + lattice.MARGIN
    cells = range(-slack, size + slack)
    capacity, weights = channel.rule(cells.stop * step + _DEVIATIONS * code.deviation, 12 * step)
    one = lattice.sample_sharp(capacity / step, code.variance(capacity) / step**2, weights, cells)
    failing = lattice.sharpened(ndtr((size - np.arange(cells.start, cells.stop)) / lattice.BLUR))
    totals = lattice.sums(one, copies, attempts, cells)
    return np.array([total.mean(failing, cells) for total in totals])
