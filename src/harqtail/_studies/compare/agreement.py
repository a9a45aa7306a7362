"""What a sample of delays can show, and where a predicted curve contradicts it.

Packets are taken as independent, so the number that is late at any one deadline is binomial.
Bands are Clopper-Pearson intervals, and quantiles get the distribution-free interval between two
order statistics. A whole curve offers many chances of a false alarm, so a disagreement must lie
outside a 99.9% band, and still do so after some slack on both axes.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harqtail._files.measured import Measured

Floats = NDArray[np.float64]

DELAY_SLACK = 0.05
SHARE_SLACK = 0.1
FEWEST_PACKETS = 100
"""With fewer, a model can be far off and still lie within the band."""

_RISK = 0.001


class Disagreement(NamedTuple):
    """Deadlines at which the model has too few late packets (``optimistic``), or too many.

    ``at_ms`` is the clearest case, with the shares that are late or lost there. A span that never
    ends, as with lost packets, ends at infinity.
    """

    optimistic: bool
    spans_ms: tuple[tuple[float, float], ...]
    at_ms: float
    measured: float
    predicted: float


def band(shares: Floats, packets: int, risk: float = 0.05) -> tuple[Floats, Floats]:
    """The confidence interval of each of some measured shares.

    >>> [round(float(limit[0]), 4) for limit in band(np.array([0.0]), 100)]
    [0.0, 0.0362]
    """
    from scipy.special import betaincinv

    late = np.round(shares * packets)
    early = packets - late
    low = betaincinv(np.maximum(late, 1), early + 1, risk / 2)
    high = betaincinv(late + 1, np.maximum(early, 1), 1 - risk / 2)
    return np.where(late > 0, low, 0.0), np.where(early > 0, high, 1.0)


def quantile_interval(measured: Measured, level: float) -> tuple[float, float] | None:
    """The 95% interval of a measured quantile, if the number of packets is known."""
    from scipy.stats import binom

    if (packets := measured.packets) is None:
        return None
    low, high = binom.ppf([0.025, 0.975], packets, level).tolist()
    return (
        measured.quantile(low / packets) if low >= 1 else 0.0,
        measured.quantile((high + 1) / packets) if high < packets else math.inf,
    )


def resolution(measured: Measured) -> float:
    """The share that one packet makes up; for a histogram of shares, the smallest in it."""
    if measured.packets:
        return 1 / measured.packets
    steps = -np.diff(measured.later)
    return float(steps[steps > 0].min())


def disagreements(
    measured: Measured,
    predict: Callable[[Floats], Floats],
    least: Callable[[Floats], Floats],
    deadlines_ms: Floats,
) -> tuple[Disagreement, ...]:
    """Test the prediction at rising deadlines, of which the last is past every measured delay.

    Where ``predict`` gives only an upper limit, ``least`` gives what the model has at least.
    """
    if measured.binned:  # nothing is known between the edges
        deadlines_ms = np.unique([*measured.delays_ms, deadlines_ms[-1]])
    shares, predicted = measured.violations(deadlines_ms), predict(deadlines_ms)
    packets = measured.packets or math.ceil(1 / max(resolution(measured), 1e-12))
    low, high = band(shares, packets, _RISK)
    too_few = predict(deadlines_ms / (1 + DELAY_SLACK)) * (1 + SHARE_SLACK) < low
    too_many = least(deadlines_ms * (1 + DELAY_SLACK)) > high * (1 + SHARE_SLACK)
    gaps = np.abs(np.arcsin(np.sqrt(shares)) - np.arcsin(np.sqrt(predicted)))  # equal variance
    ends = np.append(deadlines_ms[:-1], math.inf)
    found = []
    for optimistic, wrong in ((True, too_few), (False, too_many)):
        if wrong.any():
            edges = np.flatnonzero(np.diff(wrong, prepend=False, append=False)).reshape(-1, 2)
            spans = tuple((float(deadlines_ms[a]), float(ends[b - 1])) for a, b in edges)
            worst = int(np.argmax(np.where(wrong, gaps, -1)))
            case = (float(values[worst]) for values in (deadlines_ms, shares, predicted))
            found.append(Disagreement(optimistic, spans, *case))
    return tuple(found)
