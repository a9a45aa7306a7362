"""From histograms to a ``Tail`` that claims no more than the samples show."""

import numpy as np

from harqtail._engines.outcome import Breakdown, Losses
from harqtail._engines.simulate.bins import Bins
from harqtail._engines.simulate.compiled import Array
from harqtail._engines.simulate.pool import SMALLEST, Pool
from harqtail._engines.tail import Tail

_COMMON = 0.03
"""Where more than this share of packets is later, a plain run draws the curve best."""

_TRUSTED = 10.0
"""Past the deadline, the curve goes on while it rests on this many effective events."""


def curve_of(bins: Bins, best: Pool, plain: Pool, upper_limit: float) -> tuple[Tail, Losses]:
    """The curve from the ``best`` pool. ``upper_limit`` is what to show if none was late."""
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
    if best is not plain:
        head = min(int(np.count_nonzero(plain.tails[1:] > _COMMON)) + 1, late)
        rest = losses.sum() + beyond + masses[head:].sum()
        shape = plain.counts[:head] if plain.counts[:head].any() else masses[:head]
        masses[:head] = shape * max(1 - rest, 0) / max(shape.sum(), 1e-300)
    return Tail(bins.parts(masses), float(losses.sum()), float(beyond)), Losses(*losses.tolist())


def _take_latest(masses: Array, amount: float) -> float:
    """Remove up to ``amount`` from the last bins, and return what was removed."""
    after = np.append(np.cumsum(masses[::-1])[::-1][1:], 0.0)
    taken = np.clip(amount - after, 0, masses)
    masses -= taken
    return float(taken.sum())


def breakdown_of(sums: dict[str, float], delivered: float, latency: float) -> Breakdown | None:
    """Mean delays by cause, from their sums over the delivered packets."""
    if not delivered:
        return None
    means = Breakdown(*(max(sums[name], 0.0) / delivered for name in Breakdown._fields))
    rounding = means.retransmission < 1e-9
    return means._replace(
        processing=means.processing + latency,
        retransmission=0.0 if rounding else means.retransmission,
    )
