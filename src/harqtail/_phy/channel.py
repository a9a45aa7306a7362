"""The distribution of the SNR, as a quadrature rule.

The SNR S is the sum over L independent branches (antennas, times copies under Chase combining) of
|h|², where h is a fixed part plus a complex Gaussian. In units of one branch's scattered power
that is a gamma variable under Rayleigh fading and a noncentral one under Rician fading.

The rule is in the capacity x = ln(1 + S), in which the decoder is smooth. It is made of
Gauss-Legendre panels that are narrow enough for the density everywhere above 1e-300, so a sum
over it has only positive terms and keeps its relative accuracy in the tails.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

Floats = NDArray[np.float64]

_POINTS, _WEIGHTS = (np.asarray(part) for part in np.polynomial.legendre.leggauss(16))
# The amplitude sqrt(S) has Gaussian tails: this far from its centre the density is below 1e-300.
_AMPLITUDE_REACH = 28.0
_AMPLITUDE_STEP = 2.5
_LOG_SMALLEST = -700.0


@dataclass(frozen=True)
class Channel:
    """Independent fades.

    Attributes
    ----------
    mean_snr
        The mean SNR of one antenna, as a plain ratio.
    k_factor
        The fixed power over the scattered power: 0 is Rayleigh fading, infinity is no fading.
    antennas
        Receive antennas, with maximum-ratio combining.
    """

    mean_snr: float
    k_factor: float
    antennas: int

    @property
    def fades(self) -> bool:
        return math.isfinite(self.k_factor)

    def rule(self, top: float, panel: float, copies: int = 1) -> tuple[Floats, Floats]:
        """Capacities in nats and their probabilities, for the summed SNR of several copies.

        The rule leaves out fades above ``top``, and integrates any function that is smooth across
        a width of ``panel``.
        """
        branches = self.antennas * copies
        if not self.fades:
            return np.array([math.log1p(self.mean_snr * branches)]), np.ones(1)
        unit = self.mean_snr / (1 + self.k_factor)
        edges = np.log1p(unit * _power_edges(branches, self.k_factor, min(panel, top) / unit))
        low, high = edges[0], min(edges[-1], top)
        if low >= high:
            return np.empty(0), np.empty(0)
        even = np.arange(low, high, min(panel, 1.0))
        edges = np.sort(np.concatenate((edges[1:][edges[1:] < high], even, (high,))))
        half = (edges[1:] - edges[:-1])[:, None] / 2
        capacity = (edges[:-1, None] + half * (1 + _POINTS)).ravel()
        density = _log_density(np.expm1(capacity) / unit, branches, branches * self.k_factor)
        return capacity, np.exp(density + capacity - math.log(unit)) * (half * _WEIGHTS).ravel()


def _power_edges(branches: int, k_factor: float, flat_below: float) -> Floats:
    """Panel edges that follow the density, in units of one branch's scattered power."""
    centre = math.sqrt(branches * (1 + k_factor))
    low = max(0.0, centre - _AMPLITUDE_REACH)
    edges = np.arange(low, centre + _AMPLITUDE_REACH, _AMPLITUDE_STEP) ** 2
    if branches <= 4:
        return edges
    # Below its peak the density rises as a high power, which needs geometric panels.
    floor = max(low**2, branches * math.exp(_LOG_SMALLEST / branches - 1))
    floor = max(floor, 1e-3 * min(flat_below, 1.0))
    steep = np.exp(np.arange(math.log(floor), 2 * math.log(centre), 3 / math.sqrt(branches)))
    return np.union1d(edges, steep)


def _log_density(power: Floats, branches: int, fixed: float) -> Floats:
    """The log density of Σ|h|² over branches of unit scattered power and this total fixed power."""
    order = branches - 1
    if fixed == 0:
        return np.asarray(order * np.log(power) - power - math.lgamma(branches))
    gap = np.sqrt(power) - math.sqrt(fixed)
    bessel = _log_scaled_bessel(order, 2 * np.sqrt(fixed * power))
    return np.asarray(order / 2 * np.log(power / fixed) - gap**2 + bessel)


def _log_scaled_bessel(order: int, argument: Floats) -> Floats:
    """ln(exp(−z) I(z)). High orders underflow in SciPy, and take Debye's expansion instead."""
    if order < 25:
        return np.asarray(np.log(np.maximum(special.ive(order, argument), 1e-305)))
    root = np.hypot(order, argument)
    p2 = (order / root) ** 2
    first = (3 - 5 * p2) / 24
    second = (81 + p2 * (-462 + 385 * p2)) / 1152
    third = (30375 + p2 * (-369603 + p2 * (765765 - 425425 * p2))) / 414720
    fourth = 4465125 + p2 * (-94121676 + p2 * (349922430 + p2 * (-446185740 + 185910725 * p2)))
    series = (first + (second + (third + fourth / 39813120 / root) / root) / root) / root
    exponent = order**2 / (root + argument) - order * np.arcsinh(order / argument)
    return np.asarray(exponent - np.log(2 * np.pi * root) / 2 + np.log1p(series))
