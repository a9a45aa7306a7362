"""When a packet is delivered, if its retransmissions contend with others'.

That depends on the bookings at its first transmission and on the packets behind it, which can
slip in between its later attempts. A backward recursion over the attempts gives the law of the
delivery for every such starting point.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harqtail._engines.exact.budget import CALL_WORK
from harqtail._engines.exact.chain import Chain
from harqtail._engines.exact.tables import locate

Array = NDArray[np.float64]


class Law(NamedTuple):
    """Chances of delivery by queue × state × occasion, for the sending states in ``rows``."""

    rows: NDArray[np.intp]
    ahead: NDArray[np.int64]  # the occasions of the last axis, from the present one
    values: Array


def joining(law: Array, size: int, top: int) -> Array:
    """The matrix that adds one step's arrivals to a queue of up to ``size`` − 1, cut at ``top``."""
    matrix = np.zeros((size, top + 1))
    queues = np.arange(size)
    for count in np.flatnonzero(law):
        matrix[queues, np.minimum(queues + count, top)] += law[count]
    return matrix


class Contention:
    """The service law of a chain whose retransmissions contend.

    Parameters
    ----------
    delivered
        The chance that a packet is decoded at each attempt.
    last_stage
        The highest stage that an undecoded packet can book.

    Attributes
    ----------
    top
        The longest queue behind the packet's block that is told apart; a longer one acts the same.
    most_behind
        The same before the block has taken its share of them.
    """

    def __init__(self, chain: Chain, delivered: Array, last_stage: int) -> None:
        self._chain, self._delivered, self._last_stage = chain, delivered, last_stage
        self._space, self._register = chain.space, chain.space.register
        self._count = self._register.occasion(len(chain.cycle))
        everywhere = range(len(self._register))
        self._reach = max(  # the furthest that a booking lands, in occasions
            int(self._register.after(o, self._space.states(o), 1)[1].max()) for o in everywhere
        )
        self._reach = min(self._reach, self._register.length)
        self.top = self._top(1)
        self.most_behind = min(self.top + self._register.block_packets, chain.top + chain.extra) - 1
        self._first: list[Law] = []

    def cost(self) -> tuple[float, float]:
        """About how many numbers ``solve`` will hold, and how much work it will do."""
        lanes, attempts = self._reach, len(self._delivered)
        sizes = [
            self._space.mean_rows * (self._top(sent) + 2) * ((attempts - sent - 1) * lanes / 2 + 1)
            for sent in range(1, attempts)
        ]
        work = sum((3 + self.top / 8) * size + 2 * CALL_WORK for size in sizes)
        work *= self._count * (lanes + 2)
        return sizes[0] * (self._count / 2 + 3), work

    def solve(self) -> None:
        """Work back from the last attempt to the first."""
        laws: list[Law] = []
        for attempt in range(len(self._delivered) - 1, 0, -1):
            laws = self._step_back(attempt, laws)
        self._first = laws

    def later(self, occasion: int, sent: Array, behind: Array) -> tuple[NDArray[np.int64], Array]:
        """How many occasions ahead packets first sent now are delivered, if not now.

        ``sent`` holds their masses by place in the block and by state, among those that open: one
        layer, or one for each number of packets behind. Each row of ``behind`` weighs those
        numbers, and gets a row of masses.
        """
        law, packets = self._first[occasion % self._count], self._register.block_packets
        if packets == 1:
            self._chain.meter.spend(law.values.size)
            return law.ahead, behind @ (sent @ law.values)[:, 0]
        # The packets behind fill up the block, and only the rest stay in the queue.
        places = np.arange(sent.shape[1])
        left = np.clip(np.arange(behind.shape[1])[:, None] - (packets - 1 - places), 0, self.top)
        self._chain.meter.spend(law.values.size * (1 + len(places) / 8))
        if len(sent) == 1:
            by_number = (sent[0] @ law.values[: left.max() + 1])[left, places].sum(axis=1)
            return law.ahead, behind @ by_number
        weights = (np.arange(self.top + 1)[:, None, None] == left) * behind[0, :, None]
        self._chain.meter.spend(sent.size * self.top / 4)
        staying = np.tensordot(weights, sent)
        return law.ahead, np.tensordot(staying, law.values)[None]

    def _top(self, attempt: int) -> int:
        """Only packets sent before the last attempt but one can delay the last."""
        rounds = len(self._delivered) - attempt - 1
        return min(self._chain.top, rounds * self._reach * self._register.block_packets)

    def _step_back(self, attempt: int, laws: list[Law]) -> list[Law]:
        """The laws of later deliveries for a packet now making ``attempt``, from the next one's."""
        register, top = self._register, self._top(attempt)
        senders = [self._senders(occasion, attempt) for occasion in range(len(register))]
        if not laws:  # the last attempt lands where it is booked, whatever happens meanwhile
            last = [self._last(rows, gaps) for rows, _, gaps in senders]
            return last * (self._count // len(register))
        found: list[list[tuple[NDArray[np.bool_], NDArray[np.int64], Array]]]
        found = [[] for _ in range(self._count)]
        joins = [self._joins(occasion, top) for occasion in range(self._count)]
        for landing in range(self._count):
            chosen = [senders[(landing - gap) % len(register)][2] == gap for gap in self._gaps()]
            while chosen and not chosen[-1].any():
                chosen.pop()
            ahead, values = self._on_landing(landing, attempt, laws, top)
            for gap, these in enumerate(chosen, 1):
                occasion = landing - gap
                join = joins[(occasion + 1) % self._count]
                values = (join @ values.reshape(len(values), -1)).reshape(top + 1, -1, len(ahead))
                self._chain.meter.spend(values.size * (3 + top / 8))
                if these.any():
                    targets = senders[occasion % len(register)][1][these]
                    found[occasion % self._count].append((these, ahead + gap, values[:, targets]))
                if gap < len(chosen):
                    values = self._pull(occasion, values)
        return [
            _assemble(senders[occasion % len(register)][0], found.pop(0), top)
            for occasion in range(self._count)
        ]

    def _pull(self, occasion: int, values: Array) -> Array:
        rows, phase = len(self._space.states(occasion)) + 1, occasion % len(self._register)
        return self._space.tables.pull(phase, values, rows, self._chain.extra)

    def _last(self, rows: NDArray[np.int64], gaps: NDArray[np.int64]) -> Law:
        ahead = np.unique(gaps)
        return Law(rows, ahead, (gaps[None, :, None] == ahead) * self._delivered[-1])

    def _gaps(self) -> range:
        return range(1, self._reach + 1)

    def _senders(self, occasion: int, attempt: int) -> tuple[NDArray[np.int64], ...]:
        """The rows that can be making this attempt, the rows after it fails, and its next gap."""
        register, codes = self._register, self._space.states(occasion)
        rows = self._space.opens(occasion)
        if attempt > 1:
            rows = np.flatnonzero(register.booked(codes) == min(attempt - 1, self._last_stage))
        targets, gaps = register.after(occasion, codes[rows], min(attempt, self._last_stage))
        return rows, locate(self._space.states(occasion + 1), targets), gaps

    def _on_landing(
        self, landing: int, attempt: int, laws: list[Law], top: int
    ) -> tuple[NDArray[np.int64], Array]:
        """The law of delivery for a packet about to make the attempt after ``attempt``."""
        rows, ahead, later = laws[landing]
        ahead = np.append(0, ahead)
        queues = np.arange(top + 1 + self._chain.extra)
        values = np.zeros((len(queues), len(self._space.states(landing)) + 1, len(ahead)))
        values[:, :, 0] = self._delivered[attempt]
        values[:, rows, 1:] = later[np.minimum(queues, len(later) - 1)]
        return ahead, values

    def _joins(self, occasion: int, top: int) -> Array:
        """The matrix that takes the queue from after the previous occasion to this one's send."""
        cycle, last = self._chain.cycle, self._register.step(occasion)
        matrix = np.eye(top + 1)
        for step in range(self._register.step(occasion - 1) + 1, last + 1):
            law = cycle.arrivals[cycle.laws[step % len(cycle)]]
            matrix = matrix @ joining(law, top + 1, top + self._chain.extra * (step == last))
        return matrix


def _assemble(
    rows: NDArray[np.intp],
    pieces: list[tuple[NDArray[np.bool_], NDArray[np.int64], Array]],
    top: int,
) -> Law:
    """One law from pieces that each cover some of its rows."""
    ahead = np.unique(np.concatenate([np.empty(0, np.int64), *(piece[1] for piece in pieces)]))
    values = np.zeros((top + 1, len(rows), len(ahead)))
    for these, occasions, piece in pieces:
        values[:, np.flatnonzero(these)[:, None], np.searchsorted(ahead, occasions)] = piece
    return Law(rows, ahead, values)
