"""A tagged packet in the queue.

While it waits, the queue is never empty and later arrivals stay behind it. So the chain runs on
without arrivals, with the packet's *place* (1 is the head) where the queue length was.
"""

import numpy as np
from numpy.typing import NDArray

from harqtail._engines.exact import kernels
from harqtail._engines.exact.budget import CALL_WORK
from harqtail._engines.exact.chain import Chain
from harqtail._engines.exact.service import joining
from harqtail._engines.exact.tables import Masses

Array = NDArray[np.float64]

_NO_ARRIVALS = np.zeros(1, np.int64), np.ones((1, 1))


class Waiting:
    """The masses (state × place) of packets that joined in one step behind ``ahead`` others.

    Attributes
    ----------
    overflow
        The share that found no room.
    """

    def __init__(self, chain: Chain, step: int, ahead: int, found: Array) -> None:
        self._chain, self._space = chain, chain.space
        register, top = chain.space.register, chain.top
        self._phases = np.arange(len(register))
        self._packets = register.block_packets
        places = np.zeros((len(found), top + 1 + chain.extra))
        fitting = min(max(top + chain.extra - ahead, 0), top + 1)
        places[:, ahead + 1 : ahead + 1 + fitting] = found[:, :fitting]
        # The places past the limit survive only if this very step sends from the queue.
        doomed = np.ones(len(found), bool)
        if register.step(occasion := register.occasion(step)) == step:
            doomed[chain.space.opens(occasion)] = False
        self.overflow = float(found[:, fitting:].sum() + places[doomed, top + 1 :].sum())
        places[doomed, top + 1 :] = 0.0
        self._layers = [Masses(places, chain.space.tables.most_rows)]

    def heads(self, occasion: int) -> Array:
        """The masses that this occasion sends, by layer, place and state that opens."""
        rows = self._space.opens(occasion)
        return np.array([layer.values[rows, 1 : self._packets + 1].T for layer in self._layers])

    def stalled(self, occasion: int) -> float:
        """The mass that waits at this occasion for want of a process."""
        rows = self._space.stalls(occasion)
        return sum(float(layer.values[rows].sum()) for layer in self._layers) if len(rows) else 0.0

    def pass_occasion(self, occasion: int) -> tuple[float, float]:
        """Move on; return the mass that was sent, and the mass that still waits."""
        phase = occasion % len(self._phases)
        sent = waiting = 0.0
        for layer in self._layers:
            self._space.tables.advance(layer, self._phases[phase : phase + 1], *_NO_ARRIVALS)
            self._chain.meter.spend(layer.size * layer.levels * self._chain.price)
            gone, left = kernels.harvest(layer.flat, layer.width)
            sent, waiting = sent + gone, waiting + left
        return sent, waiting


class WaitingWithFollowers(Waiting):
    """Also counts the packets behind, which a queue limit ties to the place: one layer a count."""

    def count_from(self, behind: int, most: int) -> None:
        """Start with this many behind; more than ``most`` are not told apart."""
        places, rows = self._layers[0].values, self._space.tables.most_rows
        self._layers = [Masses(places * (n == min(behind, most)), rows) for n in range(most + 1)]

    def join(self, law: Array, occasion: int | None) -> None:
        """Add a step's arrivals, and drop those that its end will; it may be an ``occasion``."""
        size = len(self._layers)
        self._chain.meter.spend(size * (8 * self._layers[0].flat.size + CALL_WORK / 3))
        stack = np.array([layer.values for layer in self._layers])
        stack = np.tensordot(joining(law, size, size - 1).T, stack, axes=1)
        room = np.tile(self._chain.top - np.arange(stack.shape[2]), (stack.shape[1], 1))
        if occasion is not None:
            room[self._space.opens(occasion)] += self._packets
        for count in range(size - 1, 0, -1):
            extra = np.where(room < count, stack[count], 0.0)
            stack[count] -= extra
            stack[count - 1] += extra
        for layer, values in zip(self._layers, stack, strict=True):
            layer.values[:] = values
