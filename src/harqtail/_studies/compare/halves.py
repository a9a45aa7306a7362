"""A measurement in two halves: one to fit on, and one to judge the fit."""

from dataclasses import replace

import numpy as np

from harqtail._errors import ScenarioError
from harqtail._files.measured import Measured, from_samples, with_loss

_FEWEST_PACKETS = 40
_MOST_FROM_BINS = 200_000


def halves(measured: Measured) -> tuple[Measured, Measured]:
    """The earlier and the later packets, each with the whole measurement's share of losses.

    Those of a histogram or a sorted file have no order, and are dealt out at random.
    """
    delays, notes = measured.in_order_ms, []
    if delays is None and measured.packets:
        count = min(round(measured.packets * (1 - measured.loss)), _MOST_FROM_BINS)
        levels = (np.arange(count) + 0.5) / count * (1 - measured.loss)
        delays = np.interp(levels, 1 - measured.later, measured.delays_ms)
    if delays is None:
        raise ScenarioError(
            "To fit on a histogram of shares, give its packets with --samples.", "fit"
        )
    if len(delays) < _FEWEST_PACKETS:
        raise ScenarioError(
            f"A fit needs {_FEWEST_PACKETS} delays, and {measured.origin} has {len(delays)}.",
            "fit",
        )
    if np.all(np.diff(delays) >= 0):
        delays = np.random.default_rng(0).permutation(delays)
        notes.append("The packets' order is not known, so the halves cannot show a drift in time.")
    first, second = (
        replace(
            with_loss(
                from_samples(own, measured.origin, [*measured.warnings, *notes]), measured.loss
            ),
            round_trip=measured.round_trip,
        )
        for own in np.array_split(delays, 2)
    )
    return first, second
