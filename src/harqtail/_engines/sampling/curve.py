"""From histograms to a ``Tail`` that claims no more than the samples show."""

from collections.abc import Callable

import numpy as np

from harqtail._engines.outcome import Losses
from harqtail._engines.sampling.fields import Array
from harqtail._engines.sampling.histogram import Bins
from harqtail._engines.sampling.intervals import SMALLEST, Pool
from harqtail._engines.tail import Tail

_COMMON = 0.03
"""Where more than this share of packets is later, a plain run draws the curve best."""

_COUNTABLE = 100
"""Fewer lost packets than this in a plain run give way to their known share, if there is one."""

_TRUSTED = 10.0
"""Past the deadline, the curve goes on while it rests on this many effective events."""


def curve_of(
    bins: Bins,
    best: Pool,
    plain: Pool,
    upper_limit: float,
    known_losses: Callable[[float], Array] | None = None,
) -> tuple[Tail, Losses]:
    """The curve from the ``best`` pool. ``upper_limit`` is what to show if none was late.

    ``known_losses`` gives the ``Losses`` from the overflow alone, where that can be done.
    """
    packets, late = max(best.packets, 1), best.first_late
    masses, losses = best.counts / packets, best.lost / packets
    beyond = best.unfinished / packets
    doubtful = np.flatnonzero((best.events[late:-1] < _TRUSTED) & (masses[late:] > 0))
    if len(doubtful):
        beyond += masses[late + doubtful[0] :].sum()
        masses[late + doubtful[0] :] = 0
    if losses.sum() + beyond + masses[late:].sum() < SMALLEST:
        beyond += _take_latest(masses, upper_limit) if masses.any() else 1.0
    elif losses.sum() + beyond == 0:
        latest = masses[masses > 0][-1]
        unseen = 3 / packets * (latest if best is not plain else 1)
        beyond += _take_latest(masses[late:], unseen)
    if best is plain and known_losses and best.lost[[0, 2]].sum() < _COUNTABLE:
        known = known_losses(losses[1])
        if (more := known.sum() - losses.sum()) <= beyond + masses[late:].sum():
            beyond += _take_latest(masses[late:], more - beyond) - more
            losses = known
    if best is not plain:
        head = min(int(np.count_nonzero(plain.tails[1:] > _COMMON)) + 1, late)
        rest = losses.sum() + beyond + masses[head:].sum()
        shape = plain.counts[:head] if plain.counts[:head].any() else masses[:head]
        masses[:head] = shape * max(1 - rest, 0) / max(shape.sum(), 1e-300)
    return Tail(bins.parts(masses), float(losses.sum()), max(float(beyond), 0.0)), Losses(
        *losses.tolist()
    )


def _take_latest(masses: Array, amount: float) -> float:
    """Remove up to ``amount`` from the last bins, and return what was removed."""
    after = np.append(np.cumsum(masses[::-1])[::-1][1:], 0.0)
    taken = np.clip(amount - after, 0, masses)
    masses -= taken
    return float(taken.sum())
