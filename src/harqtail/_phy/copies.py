"""The chance that all copies of one attempt leave a block undecoded, if their fades are alike.

No formula gives it for every way of combining, so it is a weighted sum over a fixed set of fades.
They are drawn from the channel's Gaussian, tilted by exp(−θ Σ|h|²) for a ladder of θ, so that the
one set serves every code and SNR. It places an SNR within 0.1 to 0.3 dB, down to chances of 1e-9.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import j0, logsumexp, ndtr

from harqtail._phy.blocklength import Code
from harqtail._phy.channel import Floats

_RUNGS, _PER_RUNG = 16, 512
_DEEPEST_NATS = 26.0
"""How unlikely the fades of the last rung are."""


@dataclass(frozen=True, eq=False)
class Fades:
    """The ``powers`` of all branches together, by copy and fade, and the weight of each fade."""

    powers: Floats
    weights: Floats

    def undecoded(self, code: Code, scheme: str, mean_snr: float) -> float:
        """The chance that the attempt fails, at a mean SNR on each branch."""
        powers = self.powers.sum(axis=0, keepdims=True) if scheme == "chase" else self.powers
        capacity = np.log1p(mean_snr * powers)
        variance = code.variance(capacity)
        if scheme == "ir":
            capacity, variance = (x.sum(axis=0, keepdims=True) for x in (capacity, variance))
        return float(ndtr((code.rate - capacity) / np.sqrt(variance)).prod(axis=0) @ self.weights)


@lru_cache(maxsize=16)
def shared_fades(k_factor: float, branches: int, cycles: tuple[float, ...]) -> Fades:
    """Jakes fades of copies that are sent at these times, in Doppler periods."""
    scattered = 1 / (1 + k_factor)
    correlation = j0(2 * math.pi * np.subtract.outer(cycles, cycles))
    spectrum, modes = np.linalg.eigh(scattered * correlation)
    spectrum = np.maximum(spectrum, 0.0)
    modes *= np.copysign(1.0, modes[0])  # whichever signs this LAPACK gives them
    fixed = math.sqrt(1 - scattered) * modes.sum(axis=0)

    tilts = np.append(0.0, np.geomspace(1e-4, 1e14, 2000))
    shrink = 1 / (1 + np.outer(tilts, spectrum))
    log_mean = branches * (np.log(shrink).sum(axis=1) - tilts * (shrink @ fixed**2))
    power = branches * (shrink @ spectrum + shrink**2 @ fixed**2)
    depths = np.linspace(0.0, 1.0, _RUNGS) ** 1.5 * _DEEPEST_NATS
    rungs = np.minimum(np.searchsorted(-log_mean - tilts * power, depths), len(tilts) - 1)

    random, strata = np.random.default_rng(0), np.tile(np.arange(_PER_RUNG), (len(cycles), 1))
    powers = np.zeros((_RUNGS, len(cycles), _PER_RUNG))
    for own, rung in zip(powers, rungs, strict=True):
        variance, mean = (each[:, None] * shrink[rung, :, None] for each in (spectrum, fixed))
        for _ in range(branches):
            # Each mode's power is stratified, since one or two of them often decide.
            levels = (random.permuted(strata, axis=1) + random.random(own.shape)) / _PER_RUNG
            turns = np.exp(2j * math.pi * random.random(own.shape))
            own += np.abs(modes @ (mean + np.sqrt(-variance * np.log1p(-levels)) * turns)) ** 2
    by_copy = np.concatenate(powers, axis=1)
    ratios = -np.outer(tilts[rungs], by_copy.sum(axis=0)) - log_mean[rungs, None]
    weights = np.exp(-logsumexp(ratios, axis=0))
    return Fades(by_copy, weights / weights.sum())
