"""The moves between lists of states, packed for the kernels."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harqtail._engines.exact import kernels
from harqtail._engines.exact.register import IDLE, Codes, Indices, Moves

Matrix = NDArray[np.float64]


def locate(states: Codes, codes: Codes) -> Indices:
    """The rows of codes in a sorted list of states; a pruned one gets the row after the last."""
    if states[-1] == len(states) - 1:  # every code up to the last, as on plain lanes
        return np.where((codes >= 0) & (codes < len(states)), codes, len(states)).astype(np.int64)
    rows = np.searchsorted(states, codes)
    found = states[np.minimum(rows, len(states) - 1)] == codes
    return np.where(found, rows, len(states))


class Tables:
    """For each occasion, its moves sorted by the row that they lead to at the next.

    A new block takes up to ``packets`` from the queue.
    """

    def __init__(self, moves: Sequence[Moves], targets: Sequence[Codes], packets: int) -> None:
        self._packets = packets
        sizes = [len(states) + 1 for states in targets]
        self.rows, self.most_rows = np.array([0, *accumulate(sizes)]), max(sizes)
        row = np.concatenate(
            [
                locate(states, some.target) + base
                for some, states, base in zip(moves, targets, self.rows, strict=False)
            ]
        )
        order = row.argsort(kind="stable")
        self._first = np.bincount(row + 1, minlength=self.rows[-1] + 1).cumsum().astype("i4")
        self._moves: tuple[NDArray[Any], ...] = (
            np.concatenate([some.source for some in moves])[order].astype("i4"),
            np.concatenate([some.chance for some in moves])[order],
            np.concatenate([some.kind for some in moves])[order],
        )

    def advance(self, masses: "Masses", tables: Indices, laws: Indices, arrivals: Matrix) -> float:
        """Move masses through steps, as ``kernels.advance`` does, and return what was pruned."""
        arguments: tuple[Any, ...] = (
            *masses.buffers,
            masses.size,
            masses.levels,
            masses.width,
            tables,
            laws,
            arrivals,
            self.rows,
            self._first,
            *self._moves,
        )
        if self._packets == 1:
            masses.size, pruned = kernels.advance(*arguments)
        else:
            masses.size, pruned = kernels.advance_sharing(*arguments, self._packets)  # type: ignore[call-arg]
        if len(tables) % 2:
            masses.buffers = masses.buffers[::-1]
        return pruned

    def busy_moves(self) -> tuple[Indices, Indices]:
        """The moves of a link whose queue is never empty, as (from, to) rows of all tables.

        The rows of table k are the states at occasion k + 1.
        """
        source, _, kind = self._moves
        target = np.repeat(np.arange(self.rows[-1]), np.diff(self._first))
        table = np.searchsorted(self.rows, target, side="right") - 1
        origin = self.rows[(table - 1) % (len(self.rows) - 1)] + source
        return origin[kind != IDLE], target[kind != IDLE]

    def pull(self, table: int, later: Matrix, rows: int, extra: int) -> Matrix:
        """The values before an occasion with that many rows and ``extra`` queue lengths."""
        earlier = np.zeros((later.shape[0] + extra, rows, later.shape[2]))
        source, chance, kind = self._moves
        first = self._first[self.rows[table] :]
        kernels.pull(later, earlier, first, source, chance, kind, self._packets)
        return earlier


class Masses:
    """Probabilities by state (the last row is the empty one for pruned moves) and queue length."""

    def __init__(self, values: Matrix, most_rows: int) -> None:
        self.size, self.levels = values.shape
        self.width = kernels.row_width(self.levels)
        length = (max(most_rows, self.size) + 2) * self.width
        self.buffers: tuple[Matrix, Matrix] = (np.zeros(length), np.zeros(length))
        self.values[:] = values

    @property
    def flat(self) -> Matrix:
        """The present probabilities with the zeros between rows, as a view."""
        return self.buffers[0][self.width : (self.size + 1) * self.width]

    @property
    def values(self) -> Matrix:
        """The present probabilities, as a view."""
        return self.flat.reshape(self.size, self.width)[:, : self.levels]
