"""Speeding up the stationary solve near full load.

A long queue forgets its length only by diffusion, which takes thousands of steps. So between
rounds of plain steps, each queue length is rescaled to cancel the net flow between neighbouring
lengths, as a diffusion would have it: an aggregation step in the manner of multigrid. The true
law has no net flow, so it is left unchanged.

With too few processes, or a fixed number of attempts, the busy lanes keep their pattern for as long
as the queue lasts. Each such *family* of states is then a diffusion of its own.
"""

import numpy as np
from numpy.typing import NDArray

from harqtail._engines.exact.chain import Space
from harqtail._engines.exact.drift import Drift
from harqtail._engines.exact.tables import Masses

Array = NDArray[np.float64]
Rows = slice | NDArray[np.intp]


class Rescaler:
    """Compares the queue's law before and after a round, and corrects it."""

    def __init__(self, space: Space, walk: Drift, floor: float) -> None:
        self._walk, self._least, self._strength = walk, floor * 1e-12, 1.0
        self._families: list[Rows] = (
            _families(space) if space.register.keeps_patterns else [slice(None)]
        )
        self._before = np.empty(0)

    def note(self, masses: Masses) -> None:
        """Remember the law before a round."""
        self._before = self._lengths(masses)

    def rescale(self, masses: Masses, steps: int, struggling: bool) -> None:
        """Correct the law after a round of that many steps; more gently from now if struggling."""
        if struggling:
            self._strength = max(self._strength / 2, 0.1)
        after = self._lengths(masses)
        gain = after - self._before
        # The flow up from each length, summed from the thin end so that nothing cancels.
        if self._walk.decay > 0:
            upward = np.cumsum(gain[:, ::-1], axis=1)[:, -2::-1]
        else:
            upward = -np.cumsum(gain, axis=1)[:, :-1]
        conductance = (
            self._walk.diffusion * steps * ((after[:, :-1] + after[:, 1:]) / 2 + self._least)
        )
        slopes = np.clip(self._strength * upward / conductance, -0.5, 0.5)
        for rows, slope, law in zip(self._families, slopes, after, strict=True):
            logs = np.append(0.0, np.cumsum(slope))
            masses.values[rows] *= np.exp(np.clip(logs - logs[law.argmax()], -20, 20))

    def _lengths(self, masses: Masses) -> Array:
        lengths = np.array([masses.values[rows].sum(axis=0) for rows in self._families])
        return np.asarray(lengths / masses.flat.sum())


def _families(space: Space) -> list[Rows]:
    """The rows at occasion 0 of each set of states that a busy link never leaves."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    origin, target = space.tables.busy_moves()
    rows = space.tables.rows
    kept = ~np.isin(target, rows[1:] - 1)  # not the pruned moves
    origin, target = origin[kept], target[kept]
    graph = coo_array((np.ones(len(origin)), (origin, target)), shape=(rows[-1], rows[-1]))
    _, labels = connected_components(graph, connection="strong")
    leaky = labels[origin[labels[origin] != labels[target]]]
    here = labels[rows[-2] : rows[-1] - 1]
    closed = np.intersect1d(np.setdiff1d(here, leaky), labels[origin])
    return [np.flatnonzero(here == label) for label in closed] if len(closed) > 1 else [slice(None)]
