"""Links for the simulator's tests, and comparisons that allow for its sampling error."""

from dataclasses import replace

from harqtail import Scenario
from harqtail._build.link import build

SLOT = 14
"""Ticks in a slot, which is 1 ms at the default spacing."""


def link_of(segments=1, **keys):
    link = build(Scenario(**keys)).link
    return replace(link, segments=segments * link.segments)


def agrees(estimate, truth, error=0.0):
    """Whether the truth, known within a standard ``error``, is inside four standard errors."""
    value, low, high = estimate
    below, above = (2.05 * abs(edge - value) for edge in (low, high))
    if low == 0:
        return truth <= high + 4 * error
    reach = below if truth < value else above
    return abs(truth - value) <= (reach**2 + (4 * error) ** 2) ** 0.5 + 1e-9 * truth
