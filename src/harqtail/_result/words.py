"""Figures as engineers write them."""

import math
from typing import Any

import numpy as np

WIDEST_MARGIN = 1000
_LEAST_PRINTED = 1e-15


def probability(value: float, digits: int = 3) -> str:
    """A probability in the form that engineers write.

    >>> probability(7.1433e-4, 5), probability(1e-5), probability(0.25), probability(0.99999)
    ('7.1433e-4', '1e-5', '0.25', '0.99999')
    """
    if 0.99 < value < 1 - 1e-9:
        return f"{value:.{max(digits, math.ceil(-math.log10(1 - value)) + 1)}g}"
    if value == 0 or value >= 0.01:
        return f"{value:.{digits}g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{float(mantissa):.{digits}g}e{int(exponent)}"


def rounded(value: float, digits: int = 3) -> str:
    """A number with so many significant digits, written out.

    >>> rounded(1234.5), rounded(0.012345, 4)
    ('1,230', '0.01235')
    """
    return f"{float(f'{value:.{digits}g}'):,.10g}"


def json_ready(value: Any) -> Any:
    """Plain lists and numbers, with None for what is not finite."""
    if isinstance(value, dict):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [json_ready(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


def figure(dvp: float, target: float | None) -> str:
    """A DVP to print. One that lies far beyond all that a model can vouch for is only placed.

    >>> figure(7.1433e-4, None), figure(3e-61, 1e-5), figure(3e-21, 1e-20)
    ('7.14e-4', 'below 1e-15', '3e-21')
    """
    least = min(_LEAST_PRINTED, (target or 1) / WIDEST_MARGIN)
    return f"below {probability(least)}" if 0 < dvp < least else probability(dvp)


def stated(share: float, kind: str | None, digits: int = 3) -> str:
    """A probability in words that do not let a limit pass for a value.

    >>> stated(1e-5, "estimate"), stated(1e-5, "upper limit"), stated(1, "not known")
    ('1e-5', 'below 1e-5', 'not known')
    """
    if kind == "not known":
        return kind
    start = {"upper limit": "below ", "upper bound": "at most "}.get(kind or "", "")
    return start + probability(share, digits)


def factor(ratio: float) -> str:
    """A margin to print.

    >>> factor(1.234), factor(456.7), factor(3e56)
    ('1.23', '460', 'over 1,000')
    """
    if ratio > WIDEST_MARGIN:
        return f"over {WIDEST_MARGIN:,}"
    return rounded(ratio, 3 if ratio < 2 else 2)
