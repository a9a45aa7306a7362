"""Error rates from a measured curve of BLER against SNR, for one attempt without fading.

The curve is interpolated as the inverse of Q against dB, in which a waterfall is nearly straight,
and averaged over the fading. Attempts combine through an effective SNR: the sum under Chase
combining, and g · (Π(1 + S_i / g) − 1) under incremental redundancy, where g is the curve's
distance from capacity.

A table says nothing below its resolution or outside its grid. So each figure comes three times:
the estimate, and the least and the most that the table leaves possible there.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from harqtail._phy import lattice
from harqtail._phy.channel import Channel, Floats
from harqtail._phy.rates import conditional, grouped

# The waterfall is continued down to Q(13.3), about 1e-40, but for no more than 25 dB.
_DEEPEST = -13.3
_FURTHEST_DB = 25.0
_EXHAUSTED = 1e-36
# A curve that reaches zero is taken to go on falling by at least this many deviations in each dB.
_LEAST_FALL = 0.5
_CELLS = 2048
_SAMPLES_PER_CELL = 8


@dataclass(frozen=True)
class Waterfall:
    """A curve of (SNR in dB, BLER) points, for a block that fails if any of its ``parts`` does."""

    points: tuple[tuple[float, float], ...]
    resolution: float
    parts: int = 1

    @cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        """SNRs in dB and the normal quantiles of the BLER there, continued past the last."""
        snr_db, bler = np.array(self.points).T
        # Sampling noise can make a curve rise. Its upper envelope errs on the safe side.
        bler = np.maximum.accumulate(bler[::-1])[::-1]
        seen = int(np.count_nonzero(bler))
        levels = ndtri(np.minimum(bler[:seen], 1 - max(self.resolution, 1e-4) / 2))
        knots = list(zip(snr_db[:seen].tolist(), levels.tolist(), strict=True))
        fall = _last_fall(knots)
        if seen < len(bler):
            level = float(ndtri(self.resolution / 2))
            if knots:
                level = min(level, knots[-1][1] - fall * (snr_db[seen] - knots[-1][0]))
            knots.append((float(snr_db[seen]), level))
            fall = max(_last_fall(knots), _LEAST_FALL)
        last_db, level = knots[-1]
        if fall > 0 and level > _DEEPEST:
            reach = min((level - _DEEPEST) / fall, _FURTHEST_DB)
            knots.append((last_db + reach, level - fall * reach))
        return np.array([at for at, _ in knots]), np.array([level for _, level in knots])

    @property
    def floor(self) -> float:
        """The smallest BLER that the curve vouches for."""
        return self.points[-1][1] or self.resolution

    @property
    def end(self) -> float:
        """The SNR, as a plain ratio, above which the BLER no longer changes."""
        return float(10 ** ((self._knots[0][-1] + 0.01) / 10))

    def gap(self, efficiency: float) -> float:
        """The SNR at which half of the blocks fail, over the SNR that capacity asks for."""
        snr_db, levels = self._knots
        half_db = np.interp(0.0, levels[::-1], snr_db[::-1])
        return max(1.0, float(10 ** (half_db / 10) / (2**efficiency - 1)))

    def bler(self, snr: Floats) -> Floats:
        """Three rows: the estimate, the least and the most at each SNR."""
        snr_db = 10 * np.log10(np.maximum(snr, 1e-300))
        inside = ndtr(np.maximum(np.interp(snr_db, *self._knots), _DEEPEST))
        estimate = np.where(snr_db < self.points[0][0] - 1e-6, 1.0, inside)
        least = np.where(inside < self.floor * (1 - 1e-4), 0.0, inside)
        rows = np.array([estimate, least, np.maximum(estimate, self.floor)])
        with np.errstate(divide="ignore"):
            return np.asarray(-np.expm1(self.parts * np.log1p(-rows)))


def _last_fall(knots: list[tuple[float, float]]) -> float:
    if len(knots) < 2:
        return 0.0
    return (knots[-2][1] - knots[-1][1]) / (knots[-1][0] - knots[-2][0])


def table_rates(
    curve: Waterfall, efficiency: float, channel: Channel, scheme: str, copies: int, attempts: int
) -> list[tuple[float, ...]]:
    """The estimated, least and most conditional error rates."""
    alone = _undecoded_chase(curve, channel, 1)
    if scheme == "arq":
        return [grouped(conditional([chance]), copies, attempts) for chance in alone]
    if scheme == "chase":
        undecoded = [_undecoded_chase(curve, channel, copies * (m + 1)) for m in range(attempts)]
    else:
        undecoded = _undecoded_ir(curve, curve.gap(efficiency), channel, copies, attempts)
    rows = zip(np.transpose(undecoded), alone**copies, strict=True)
    return [_capped(chances, float(separately)) for chances, separately in rows]


def _capped(undecoded: Floats, separately: float) -> tuple[float, ...]:
    """Conditional rates that do not stall where the curve levels off.

    Combining is never worse than decoding an attempt's copies ``separately``. Where the curve
    merely stops being continued, the rate keeps its last value.
    """
    rates: list[float] = []
    for chance, rate in zip(undecoded, conditional(undecoded), strict=True):
        exhausted = rates and chance < _EXHAUSTED
        rates.append(min(rate, rates[-1] if exhausted else separately))
    return tuple(rates)


def _undecoded_chase(curve: Waterfall, channel: Channel, copies: int) -> Floats:
    top = math.log1p(curve.end)
    capacity, weights = channel.rule(top, top / 256, copies)
    beyond = curve.bler(np.array([curve.end]))
    return np.asarray(beyond[:, 0] + (curve.bler(np.expm1(capacity)) - beyond) @ weights)


def _undecoded_ir(
    curve: Waterfall, gap: float, channel: Channel, copies: int, attempts: int
) -> list[Floats]:
    top = math.log1p(curve.end / gap)
    step = top / _CELLS
    cells = range(-lattice.MARGIN, _CELLS + lattice.MARGIN)
    channel = replace(channel, mean_snr=channel.mean_snr / gap)
    capacity, weights = channel.rule(cells.stop * step, 12 * step)
    if not channel.fades:
        totals = np.minimum(capacity * copies * np.arange(1, attempts + 1), top)
        return list(curve.bler(gap * np.expm1(totals)).T)

    # The curve has corners and steps, so each cell takes its mean and not its middle.
    offsets = (np.arange(_SAMPLES_PER_CELL) + 0.5) / _SAMPLES_PER_CELL - 0.5
    samples = np.add.outer(np.arange(cells.start, cells.stop), offsets) * step
    failing = curve.bler(gap * np.expm1(samples)).mean(axis=-1)
    beyond = failing[:, -1]
    excess = failing - beyond[:, None]
    one = lattice.sample_sharp(capacity / step, np.zeros_like(capacity), weights, cells)
    return [
        beyond + np.maximum([total.mean(row, cells) for row in excess], 0.0)
        for total in lattice.sums(one, copies, attempts, cells)
    ]
