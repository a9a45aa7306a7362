"""Which value of a cell's key to try next, from what those so far have shown.

Values have places, from the easiest on. The search gallops and then halves, to have an answer
early. An undecided place is neither in nor out, so the search goes on at both of its sides. Unless
the key is ``ordered``, so that a miss rules out all harder values, each of those is tried too.
"""

from dataclasses import dataclass, field
from itertools import pairwise

_MOST_UNDECIDED = 4
"""With so many, the time is better spent on them than on the values between them."""


@dataclass
class Ladder:
    """``passed`` is by place, and None where that is undecided."""

    size: int
    ordered: bool
    passed: dict[int, bool | None] = field(default_factory=dict)

    @property
    def hardest(self) -> int:
        """The hardest place that passed; -1 if none did."""
        return max((place for place, passed in self.passed.items() if passed), default=-1)

    def next(self, floor: int) -> int | None:
        """A new place that may beat ``floor``, if one is worth trying."""
        low = max(floor, self.hardest)
        high = self._first_miss(self.hardest if self.ordered else low)
        edges = [low, *(place for place in self.undecided(low) if place < high), high]
        if high == self.size and edges[-2] < high - 1:
            return min(edges[-2] + 3 ** min(len(self.passed), 20), high - 1)
        gaps = list(pairwise(edges))[::-1]
        for below, above in gaps if len(gaps) <= _MOST_UNDECIDED else (gaps[0], gaps[-1]):
            if above - below > 1:
                return (below + above) // 2
        harder = () if self.ordered else range(self.size - 1, low, -1)
        return next((place for place in harder if place not in self.passed), None)

    def undecided(self, floor: int) -> list[int]:
        """The undecided places that may beat ``floor``, the easiest first."""
        high = self._first_miss(self.hardest) if self.ordered else self.size
        return sorted(at for at, own in self.passed.items() if own is None and floor < at < high)

    def _first_miss(self, low: int) -> int:
        misses = (place for place, passed in self.passed.items() if passed is False and place > low)
        return min(misses, default=self.size)
