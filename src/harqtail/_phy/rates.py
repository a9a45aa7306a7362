"""From chances of being undecoded to the conditional error rates that a link needs."""

import math
from collections.abc import Iterable, Sequence

# Smaller chances have lost digits to underflow, and count as zero.
_SMALLEST = 1e-280
_NEGLIGIBLE = 1e-30


def conditional(undecoded: Iterable[float]) -> tuple[float, ...]:
    """The rates u_m / u_(m−1). After a chance of zero they are zero.

    >>> conditional([0.5, 0.125, 0.0, 0.0])
    (0.5, 0.25, 0.0, 0.0)
    """
    rates = []
    before = 1.0
    for chance in undecoded:
        now = min(float(chance), before) if chance > _SMALLEST else 0.0
        rates.append(now / before if before else 0.0)
        before = now
    return tuple(rates)


def grouped(rates: Sequence[float], copies: int, attempts: int) -> tuple[float, ...]:
    """The rates of attempts of several copies each, from rates per copy whose last repeats.

    >>> grouped([0.5, 0.25, 0.125], 2, 2)
    (0.125, 0.015625)
    """
    padded = [*rates, *[rates[-1]] * (copies * attempts - len(rates))]
    return tuple(math.prod(padded[m * copies : (m + 1) * copies]) for m in range(attempts))


def shortened(rates: Sequence[float]) -> tuple[float, ...]:
    """The shortest list that gives the same link when its last rate repeats without end.

    >>> shortened([0.5, 0.1, 0.1]), shortened([1e-20, 1e-21, 1e-22])
    ((0.5, 0.1), (1e-20, 1e-21))
    """
    kept: list[float] = []
    while len(kept) < len(rates) and math.prod(kept) >= _NEGLIGIBLE:
        kept.append(rates[len(kept)])
    while len(kept) > 1 and kept[-1] == kept[-2]:
        kept.pop()
    return tuple(kept)
