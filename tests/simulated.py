"""Links for the simulator's tests, and comparisons that allow for its sampling error."""

from dataclasses import replace

import numpy as np
from scipy.stats import nbinom

from harqtail import Scenario
from harqtail._build.link import build

SLOT = 14
"""Ticks in a slot, which is 1 ms at the default spacing."""


def link_of(segments=1, sharing=1, **keys):
    link = build(Scenario(**keys)).link
    return replace(
        link, segments=segments * link.segments, block_packets=sharing * link.block_packets
    )


def agrees(estimate, truth, error=0.0):
    """Whether the truth, known within a standard ``error``, is inside four standard errors."""
    value, low, high = estimate
    below, above = (2.05 * abs(edge - value) for edge in (low, high))
    if low == 0:
        return truth <= high + 4 * error
    reach = below if truth < value else above
    return abs(truth - value) <= (reach**2 + (4 * error) ** 2) ** 0.5 + 1e-9 * truth


def stalled_share(probability, processes, round_trip, wait):
    """The share of packets that waits over ``wait`` slots on an error-free FDD link.

    Packet n takes the process of packet n - ``processes``, so Lindley's recursion holds for
    every such packet, with a negative binomial time between them.
    """
    longest = wait + 6 * round_trip
    gaps = nbinom.pmf(np.arange(longest + round_trip + 1) - processes, processes, probability)
    waits = np.zeros(longest + 1)
    for _ in range(100):
        waits[0] = 1 - waits[1:].sum()
        ahead = np.correlate(np.pad(waits, (round_trip, len(gaps) - 1)), gaps, "valid")
        waits = ahead[: longest + 1]
    return waits[wait + 1 :].sum()
