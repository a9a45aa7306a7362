"""The best and the cheapest point of a grid, from few of its points.

A point has a level for each lever, and level 0 changes nothing. Raising an ordered lever is taken
never to lengthen the delay, so a point that fails rules out all below it. Slots can line up against
that rule, so the answer's neighbours are tried whatever it says.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

Point = tuple[int, ...]


class Grid:
    """The valid ``points``, their ``costs``, and which levers are ``ordered``.

    ``cheapest`` keeps the best that it has so far in ``found``, for a search that is cut short.
    """

    def __init__(
        self, points: Sequence[Point], costs: Sequence[float], ordered: Sequence[bool]
    ) -> None:
        order = np.argsort(costs, kind="stable")
        self.points = [points[index] for index in order]
        self._rank = {point: rank for rank, point in enumerate(self.points)}
        self._table = np.array(self.points, np.int64).reshape(len(points), len(ordered))
        self._ordered = np.array(ordered, bool)
        self.found: Point | None = None

    def _beside(self, point: Point) -> NDArray[np.bool_]:
        """The points with the same level of each lever that has no order."""
        return np.asarray(((self._table == point) | self._ordered).all(axis=1))

    def _below(self, point: Point) -> NDArray[np.bool_]:
        return np.asarray(self._beside(point) & (self._table <= point).all(axis=1))

    def _above(self, point: Point) -> NDArray[np.bool_]:
        return np.asarray(self._beside(point) & (self._table >= point).all(axis=1))

    def _neighbours(self, point: Point) -> list[Point]:
        """Those that differ in one lever, the cheapest first."""
        apart = (self._table != point).sum(axis=1)
        return [self.points[index] for index in np.flatnonzero(apart == 1)]

    def corners(self) -> list[Point]:
        """The points that nothing lies above."""
        left, found = np.ones(len(self.points), bool), []
        while left.any():
            found.append(self.points[int(np.argmax(np.where(left, self._table.sum(axis=1), -1)))])
            left &= ~self._below(found[-1])
        return found

    def lowest(self, score: Callable[[Point], float]) -> Point:
        """The point with the lowest score: from the best corners on, one lever at a time."""
        ends = []
        for point in sorted(self.corners(), key=score)[:2]:
            while score(near := min(self._neighbours(point) or [point], key=score)) < score(point):
                point = near
            ends.append(point)
        return min(ends, key=score)

    def cheapest(self, holds: Callable[[Point], bool], starts: Sequence[Point]) -> Point | None:
        """The cheapest point that ``holds``, if any does; ``starts`` are likely to."""
        open_, sure = np.ones(len(self.points), bool), np.zeros(len(self.points), bool)

        def tried(point: Point) -> bool:
            if good := holds(point):
                sure[self._above(point)] = True
                if self._rank[point] < self._rank.get(self.found or (), math.inf):
                    self.found = point
                open_[self._rank[point] :] = False
            else:
                open_[self._below(point)] = False
            return good

        self.found = None
        for point in starts:
            if tried(point):
                self._relax(tried)
        while open_.any():
            point = self.points[int(np.argmax(open_))]
            if not tried(point):
                self._stretch(point, lambda other: sure[self._rank[other]] or tried(other))
        self._relax(tried)
        return self.found

    def doubts(
        self, found: Point | None, missed: Sequence[Point], undecided: Sequence[Point]
    ) -> list[Point]:
        """The ``undecided`` points that hide one which is cheaper than ``found``, and may hold."""
        open_ = np.arange(len(self.points)) < self._rank.get(found or (), math.inf)
        for point in missed:
            open_ &= ~self._below(point)
        hiding = (point for point in undecided if (open_ & self._below(point)).any())
        return sorted(hiding, key=self._rank.__getitem__)

    def _relax(self, tried: Callable[[Point], bool]) -> None:
        """Go on to a cheaper neighbour for as long as one holds."""
        while point := self.found:
            cheaper = [
                own for own in self._neighbours(point) if self._rank[own] < self._rank[point]
            ]
            if not any(map(tried, cheaper)):
                return

    def _stretch(self, point: Point, holds: Callable[[Point], bool]) -> None:
        """Raise a failing point for as long as it fails, so that it rules out the most."""
        for lever in np.flatnonzero(self._ordered):
            for level in range(int(self._table[:, lever].max()), point[lever], -1):
                raised = (*point[:lever], level, *point[lever + 1 :])
                if raised in self._rank and not holds(raised):
                    point = raised
                    break
