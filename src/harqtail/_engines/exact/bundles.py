"""Repetitions: a *bundle* of copies starts at any occasion, and takes the next few as well.

Nothing breaks into a bundle. So a retransmission whose feedback comes while one is on the air is
put off, and with it those behind. A booking is then only the earliest that it can be, and a tagged
packet is followed by its *rank*: the number of bookings ahead of its own.
"""

import numpy as np

from harqtail._engines.exact.budget import CALL_WORK
from harqtail._engines.exact.register import OVERFLOW, Codes, Indices, Register
from harqtail._engines.exact.service import Array, Contention, Law


class BundleRegister(Register):
    """A register whose highest digit marks the occasions that the bundle on the air still takes."""

    bundled = True

    def _stages(self, digits: Indices) -> Indices:
        return np.where(digits == self._base - 1, 0, digits)

    def after(self, occasion: int, codes: Codes, following: Indices | int) -> tuple[Codes, Indices]:
        """The states after a bundle starts that books the ``following`` stage, or none if 0."""
        phase, books = occasion % len(self), np.asarray(following) > 0
        ahead = np.arange(self.length + 1)
        spans = self.spans[(phase + 1 + ahead) % len(self)]
        usable = np.append([i for i in ahead[:-1] if self._retries(phase + 1 + i)], self.length)
        earliest = usable[np.searchsorted(usable, ahead)].astype(np.int64)
        busy = int(self.spans[phase]) - 1
        line = np.full(len(codes), self._powers[busy] - 1, self.dtype)
        free, lost = np.full(len(codes), busy), np.zeros(len(codes), bool)

        def book(due: int, stages: Indices) -> Indices:
            nonlocal line, free, lost
            place = earliest[np.minimum(np.maximum(free, due), self.length)]
            lost = lost | ((stages > 0) & (place == self.length))
            line = line + self._powers[np.minimum(place, self.length - 1)] * stages
            free = np.where(stages > 0, place + spans[place], free)
            return np.asarray(place)

        rest, due = (codes >> self._bits) // self._base, 0
        while rest.any():
            book(due, np.asarray(rest % self._base, np.int64))
            rest, due = rest // self._base, due + 1
        place = book(self.gaps[phase] - 1, np.broadcast_to(following, len(codes)))
        waiting = self._shifted(occasion, codes, finishes=~books) & ((1 << self._bits) - 1)
        return np.where(lost, OVERFLOW, (line << self._bits) + waiting), place + 1


class BundleContention(Contention):
    """The service law where a booking can still be put off."""

    def cost(self) -> tuple[float, float]:
        """About how many numbers ``solve`` will hold, and how much work it will do."""
        attempts, ranks = len(self._delivered), self._ranks()
        sizes = [
            self._space.mean_rows * (self._top(sent) + 2) * (attempts - sent) * self._longest()
            for sent in range(1, attempts)
        ]
        work = sum((3 + self.top / 8) * size + 4 * CALL_WORK for size in sizes)
        return sizes[0] * (self._count + 2 * ranks), work * ranks * (self._count + self._longest())

    def _ranks(self) -> int:
        register = self._register
        return max(
            int(register.bookings(self._space.states(o)).max()) for o in range(len(register))
        )

    def _longest(self) -> int:
        """The most occasions from one attempt to the next: one more bundle can get in between."""
        return self._reach + int(self._register.spans.max())

    def _top(self, attempt: int) -> int:
        """Here a packet sent just before the last attempt can delay that too."""
        bundles = -(-self._longest() // int(self._register.spans.min()))
        rounds = len(self._delivered) - attempt
        return min(self._chain.top, rounds * bundles * self._register.block_packets)

    def _step_back(self, attempt: int, laws: list[Law]) -> list[Law]:
        """Go back through a cycle, from so far beyond it that every booking in it has landed."""
        space, register, top = self._space, self._register, self._top(attempt)
        ahead = np.arange(1, (len(self._delivered) - attempt) * self._longest() + 1)
        last = self._count + self._longest()
        shape = (top + 1 + self._chain.extra, len(space.states(last)) + 1, len(ahead) + 1)
        by_rank = [np.zeros(shape)] * max(self._ranks(), 1)
        found = []
        for occasion in range(last - 1, -1, -1):
            join = self._joins(occasion + 1, top)
            after = [np.tensordot(join, values, axes=1) for values in by_rank]
            self._chain.meter.spend(len(after) * (after[0].size * (3 + top / 8) + 4 * CALL_WORK))
            if occasion < self._count:
                rows, targets, _ = self._senders(occasion, attempt)
                counts = np.append(register.bookings(space.states(occasion + 1)), 1)
                values = np.array(after)[counts[targets] - 1, :, targets, :-1]
                found.append(Law(rows, ahead, values.swapaxes(0, 1)))
            by_rank = self._before(occasion, attempt, after, laws)
        return found[::-1]

    def _before(
        self, occasion: int, attempt: int, after: list[Array], laws: list[Law]
    ) -> list[Array]:
        """By rank, the law of delivery (queue × state × occasions ahead) before an occasion."""
        resending = np.flatnonzero(self._register.booked(self._space.states(occasion)))
        by_rank = [np.roll(self._pull(occasion, values), 1, axis=2) for values in after]
        for values in by_rank:
            values[:, :, 0] = 0.0
        for rank in range(len(by_rank) - 1, 0, -1):
            by_rank[rank][:, resending] = by_rank[rank - 1][:, resending]
        first = by_rank[0]
        first[:, resending] = 0.0
        first[:, resending, 0] = self._delivered[attempt]
        if laws:
            rows, ahead, later = laws[occasion % self._count]
            queues = np.minimum(np.arange(len(first)), len(later) - 1)
            first[:, rows, 1 : len(ahead) + 1] = later[queues]
        return by_rank
