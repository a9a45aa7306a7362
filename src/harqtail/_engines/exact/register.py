"""The state of the HARQ processes, as one integer.

An *occasion* is a step that carries data. The retransmission line is first come, first served,
and feedback arrives in sending order. So when a block is sent, we can draw at once whether it
will be sent again, and book the very occasion: the first from its feedback on that no earlier
block has booked. The state is that list of bookings, a shift register with one digit for each
coming occasion: 0 if it is free, else the stage (see ``retry_chain``) of the attempt booked there.

On FDD each booking lands exactly one round trip ahead, and the digits are independent *lanes*.
On TDD several blocks can hear their feedback together and *contend* for the occasions after it.

If processes can run out, a second field has one bit for each recent occasion whose block is done
but still holds its process until the feedback comes.
"""

from bisect import bisect_left
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harqtail._engines.exact.budget import MOST_LANES, OutOfReachError
from harqtail._link import Link
from harqtail._link.attempts import retry_chain

Codes = NDArray[Any]  # int64, or Python integers where that would overflow
Indices = NDArray[np.int64]

HOLD, TAKE, IDLE = 0, 1, 2
"""Kinds of move: for any queue; for one with a packet, which is sent; for an empty one."""

OVERFLOW = -1
"""The code of any state whose bookings do not fit the register."""

_SPARE_DIGITS = 12


@dataclass(frozen=True)
class Moves:
    """Transitions from a list of states at one occasion to the codes of states at the next."""

    source: Indices
    target: Codes
    chance: NDArray[np.float64]
    kind: NDArray[np.int8]


class Register:
    """The encoding of states for one link. Occasions are counted from 0, through all periods.

    Attributes
    ----------
    steps
        The timetable's steps that are occasions.
    lanes
        The most occasions from a transmission to its feedback.
    length
        Digits in the register.
    contended
        Whether a retransmission can be delayed by another.
    stalls
        Whether the processes can run out.
    keeps_patterns
        Whether the lanes may stay in step with each other for as long as the queue is not empty.
    block_packets
        The most packets that a new block takes from the queue.
    """

    bundled = False
    """Whether a transmission takes several occasions; see ``bundles``."""

    def __init__(self, link: Link) -> None:
        table = self._table = link.timetable
        self.block_packets = link.block_packets
        self.chain = retry_chain(link.errors, link.max_attempts)
        self._onward = self.chain.copy()  # no attempt leads to stage 0, so that stands for done
        self._onward[:, 0] = np.maximum(1 - self.chain.sum(axis=1), 0.0)
        self.steps = [i for i in range(len(table)) if table.opens[i] or table.retries[i]]
        self._due = [self.occasion(s + table.feedback[s]) - o for o, s in enumerate(self.steps)]
        landings = [self.occasion(table.next_retry(step)) for step in self.steps]
        self.gaps = np.array(landings) - np.arange(len(self.steps))
        self.lanes = int(self.gaps.max())
        self.spans = np.ones(len(self.steps), np.int64)
        if self.bundled:
            self.spans += [
                self.occasion(s + table.spans[s]) - o - 1 for o, s in enumerate(self.steps)
            ]
        shared = table.opens == table.retries
        at_once = -(-self.lanes // int(self.spans.min()))
        binding = link.processes is not None and (not shared or link.processes < at_once)
        if (followed := self.lanes if binding else at_once) > MOST_LANES:
            raise OutOfReachError(
                f"{followed} transmissions fit in a round trip, and it can follow {MOST_LANES}"
            )
        distinct = len({landing % len(self.steps) for landing in landings})
        self.contended = bool(self.chain.any()) and (distinct < len(self.steps) or self.bundled)
        longest = int(self.spans.max())
        self.length = self.lanes + (longest - 1 if shared else _SPARE_DIGITS * longest)
        self.stalls = binding
        self.keeps_patterns = binding or self.bundled or bool(self.chain[0].sum() == 1)
        self._processes = link.processes if binding else None
        self._base = max(len(self.chain), 2) + self.bundled
        self._bits = self.lanes if binding else 0
        self.dtype = np.int64 if self._base**self.length << self._bits < 2**62 else object
        self._powers = np.array([self._base**i for i in range(self.length + 1)], self.dtype)

    def __len__(self) -> int:
        return len(self.steps)

    def occasion(self, step: int) -> int:
        """The first occasion from a step on."""
        periods, phase = divmod(step, len(self._table))
        return periods * len(self) + bisect_left(self.steps, phase)

    def step(self, occasion: int) -> int:
        """The step of an occasion."""
        return occasion // len(self) * len(self._table) + self.steps[occasion % len(self)]

    def booked(self, codes: Codes) -> Indices:
        """The stage that each state has booked for the present occasion, or 0."""
        return self._stages(self._head(codes))

    def _head(self, codes: Codes) -> Indices:
        return np.asarray((codes >> self._bits) % self._base, np.int64)

    def _stages(self, digits: Indices) -> Indices:
        """The stage that each digit books, or 0."""
        return digits

    def opens(self, occasion: int, codes: Codes) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which states can send a new block now, and which could but for want of a process."""
        free = (self._head(codes) == 0) & self._table.opens[self.steps[occasion % len(self)]]
        if self._processes is None:
            return free, np.zeros_like(free)
        held = np.bitwise_count(self._finishing(codes)) + self.bookings(codes)
        return free & (held < self._processes), free & (held >= self._processes)

    def bookings(self, codes: Codes) -> Indices:
        """How many retransmissions each state has booked."""
        count, line = np.zeros(len(codes), np.int64), codes >> self._bits
        while line.any():
            count += self._stages(line % self._base) != 0
            line = line // self._base
        return count

    def moves(self, occasion: int, codes: Codes) -> Moves:
        """Every transition out of these states."""
        stage = self.booked(codes)
        opens, _ = self.opens(occasion, codes)
        kind = np.where(opens, TAKE, HOLD).astype(np.int8)
        sending = (opens | (stage > 0)).nonzero()[0]
        silent = (stage == 0).nonzero()[0]
        chances = self._onward.take(stage[sending], axis=0)
        rows, following = np.nonzero(chances)
        source = sending[rows]
        target, _ = self.after(occasion, codes[source], following)
        return Moves(
            np.concatenate([source, silent]),
            np.concatenate([target, self._shifted(occasion, codes[silent], finishes=False)]),
            np.concatenate([chances[rows, following], np.ones(len(silent))]),
            np.concatenate([kind[source], np.where(opens[silent], IDLE, HOLD).astype(np.int8)]),
        )

    def after(self, occasion: int, codes: Codes, following: Indices | int) -> tuple[Codes, Indices]:
        """The states after a transmission that books the ``following`` stage, or none if 0.

        Also returns how many occasions ahead each booking lands.
        """
        phase = occasion % len(self)
        place = np.full(len(codes), self.gaps[phase] - 1)
        if self.contended:  # not before the last booking
            line = (codes >> self._bits) // self._base
            place = np.maximum(place, np.searchsorted(self._powers, line, side="right"))
        if self._table.opens != self._table.retries:
            ahead = range(phase + 1, phase + self.length + 2)
            usable = [i for i, o in enumerate(ahead) if self._retries(o)] + [self.length + 1]
            place = np.minimum(np.array(usable)[np.searchsorted(usable, place)], self.length)
        books = np.asarray(following) > 0
        booking = self._powers[np.minimum(place, self.length - 1)] * following << self._bits
        target = self._shifted(occasion, codes, finishes=~books) + booking
        return np.where(books & (place >= self.length), OVERFLOW, target), place + 1

    def _retries(self, occasion: int) -> bool:
        return self._table.retries[self.steps[occasion % len(self)]]

    def _finishing(self, codes: Codes) -> Indices:
        return np.asarray(codes & ((1 << self._bits) - 1), np.int64)

    def _shifted(self, occasion: int, codes: Codes, finishes: NDArray[np.bool_] | bool) -> Codes:
        """Move on one occasion; ``finishes`` marks states that just sent a block's last attempt."""
        line: Codes = (codes >> self._bits) // self._base << self._bits
        if not self._bits:
            return line
        # Bit a is the block sent a occasions ago; its feedback is this many occasions away.
        left = [self._due[(occasion - age) % len(self)] - age for age in range(self._bits)]
        bits = self._finishing(codes) << 1
        # Blocks whose feedback comes together are alike: fill their bits oldest first.
        alike = left.count(left[0])
        filled = np.bitwise_count(bits & ((1 << alike) - 1)).astype(np.int64)
        bits |= np.where(finishes, 1 << (alike - 1 - filled), 0)
        bits &= sum(1 << age for age, wait in enumerate(left) if wait > 1)
        return np.asarray(line + bits.astype(self.dtype))
