"""The histogram of delays: fine at first, then 256 bins to each doubling, split at the deadline.

Bins hold their upper edge. Where all delays lie on a lattice, the fine bins are its points.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from harqtail._engines.sampling.compiled import inlined
from harqtail._engines.sampling.fields import Array, Fields, Table, table
from harqtail._engines.tail import SLACK, Part
from harqtail._traffic import Arrivals, Bernoulli, Periodic, common_divisor

_FINE, _PER_DOUBLING, _DOUBLINGS = 4096, 256, 36
COUNT = _FINE + _PER_DOUBLING * _DOUBLINGS + 1


class Scale(Fields):
    """What ``bin_of`` needs. Its delays and deadline leave out the latency."""

    origin: float
    """The upper edge of the first bin."""
    per_tick: float
    """The fine bins in a tick."""
    deadline: float
    """At which a bin is split."""


Lattice = tuple[Fraction, Fraction | None]
"""The spacing and offset of the ticks at which packets arrive; no offset if they come at any."""


def lattice_of(arrivals: Arrivals) -> Lattice:
    """The ticks at which these packets arrive."""
    if isinstance(arrivals, Bernoulli):
        return Fraction(arrivals.slot), Fraction(0)
    if isinstance(arrivals, Periodic) and not arrivals.jitter:
        return arrivals.period, arrivals.offset
    return Fraction(0), None


@inlined
def bin_of(scale: Scale, delay: float) -> int:
    """The bin of a delay."""
    index = max(math.ceil((delay - scale.origin - SLACK) * scale.per_tick), 0)
    if index >= _FINE:
        doublings = 0
        while index >> doublings >= 2 * _FINE:
            doublings += 1
        within = (index >> doublings) * _PER_DOUBLING // _FINE - _PER_DOUBLING
        index = min(_FINE + doublings * _PER_DOUBLING + within, COUNT - 2)
    return index + int(delay > scale.deadline + SLACK)


@dataclass(frozen=True)
class Bins:
    """Fine bins end at ``origin + k * width`` ticks; all delays do too, if ``discrete``."""

    origin: float
    width: float
    discrete: bool
    deadline: float
    latency: float

    @classmethod
    def of(
        cls,
        lattice: Lattice,
        ends: Sequence[int],
        period: int,
        slot: int,
        deadline: float,
        latency: float,
    ) -> "Bins":
        """The bins for transmissions that have these ``ends`` in each ``period``.

        The ``deadline`` includes the ``latency`` that follows a transmission.
        """
        (spacing, offset), finest = lattice, Fraction(slot, 28)
        width = common_divisor(spacing, period, *{end - ends[0] for end in ends})
        if offset is None or width < finest / 4:
            return cls(0.0, float(finest), False, deadline - latency, latency)
        origin = float((ends[0] - offset) % width)
        return cls(origin, float(width), True, deadline - latency, latency)

    @property
    def scale(self) -> Table[Scale]:
        """One record."""
        deadline = min(self.deadline, float(self.edges[-2]))
        return table(Scale, 1, origin=self.origin, per_tick=1 / self.width, deadline=deadline)

    @cached_property
    def _regular(self) -> Array:
        doubling, within = np.divmod(np.arange(_PER_DOUBLING * _DOUBLINGS), _PER_DOUBLING)
        coarse = _FINE * 2.0**doubling * (1 + (within + 1) / _PER_DOUBLING) - 1
        return self.origin + self.width * np.concatenate([np.arange(_FINE), coarse])

    @cached_property
    def first_late(self) -> int:
        """The first bin whose delays miss the deadline."""
        return min(int(np.searchsorted(self._regular, self.deadline - SLACK)) + 1, COUNT - 1)

    @cached_property
    def edges(self) -> Array:
        """The upper edge of each bin."""
        split = self.first_late - 1
        return np.insert(self._regular, split, min(self.deadline, self._regular[split]))

    def parts(self, masses: Array) -> tuple[Part, ...]:
        """Shares of packets by bin, as parts of a ``Tail``.

        Fine bins of continuous delays are filled evenly. A coarse bin counts at its upper edge.
        """
        used = np.flatnonzero(masses)
        upper = self.edges[used] + self.latency
        spreads = np.zeros(len(used))
        if not self.discrete:
            widths = np.diff(self.edges, prepend=self.edges[0])[used]
            widths[np.abs(widths - self.width) < SLACK] = self.width
            spreads = np.where((used < _FINE) & (widths > 10 * SLACK), widths, 0.0)
        return tuple(
            Part(upper[spreads == spread] - spread, masses[used[spreads == spread]], float(spread))
            for spread in np.unique(spreads)
        )
