"""The chain of one cycle: HARQ state × queue length, observed just before each step."""

from dataclasses import dataclass

import numpy as np

from harqtail._engines.exact.budget import Meter
from harqtail._engines.exact.cycles import Cycle
from harqtail._engines.exact.register import Codes, Register
from harqtail._engines.exact.tables import Masses, Tables


class Space:
    """The states kept at each occasion of the timetable, and the moves between them."""

    def __init__(self, register: Register, states: list[Codes]) -> None:
        self.register = register
        self._states = states
        moves = [register.moves(occasion, codes) for occasion, codes in enumerate(states)]
        self.tables = Tables(moves, [*states[1:], states[0]], register.block_packets)
        flags = [register.opens(occasion, codes) for occasion, codes in enumerate(states)]
        self._opens = [opens.nonzero()[0] for opens, _ in flags]
        self._stalls = [stalls.nonzero()[0] for _, stalls in flags]

    def states(self, occasion: int) -> Codes:
        """The sorted codes of the states just before an occasion."""
        return self._states[occasion % len(self._states)]

    def opens(self, occasion: int) -> np.typing.NDArray[np.intp]:
        """The rows of the states that can send a new block."""
        return self._opens[occasion % len(self._states)]

    def stalls(self, occasion: int) -> np.typing.NDArray[np.intp]:
        """The rows of the states that could, if a process were free."""
        return self._stalls[occasion % len(self._states)]

    @property
    def mean_rows(self) -> float:
        """The mean number of states at an occasion."""
        return float(self.tables.rows[-1]) / len(self._states)


@dataclass(frozen=True)
class Chain:
    """A space, the arrivals that drive it, the longest queue kept, and the work done on it."""

    space: Space
    cycle: Cycle
    top: int
    meter: Meter

    @property
    def extra(self) -> int:
        """By how much the queue can be longer than ``top`` within a step, and lose nothing."""
        return max(min(self.space.register.block_packets, self.cycle.arrivals.shape[1] - 1), 1)

    @property
    def price(self) -> float:
        """How many times as much a step costs if packets share blocks."""
        return 1.0 if self.space.register.block_packets == 1 else 4.0

    def advance(self, masses: Masses, first: int, count: int) -> float:
        """Move masses through ``count`` steps from step ``first``; return what was pruned."""
        steps = np.arange(first, first + count) % len(self.cycle)
        cycle = self.cycle
        self.meter.spend(count * masses.size * masses.levels * cycle.price * self.price)
        return self.space.tables.advance(
            masses, cycle.tables[steps], cycle.laws[steps], cycle.arrivals
        )
