"""The repeating timetable: which steps carry data, and when feedback is due."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Requests:
    """How a sender without a standing grant obtains one.

    A block may be sent for the first time only once it has a grant. In a step that ``asks``, a
    sender with blocks in the queue and no grant, usable or on its way, sends a request, which
    earns one grant. Every first transmission reports the queue behind it, which earns a grant for
    each block there that has none. A grant keeps until it is used. Requests and reports are never
    lost, and retransmissions need neither.

    Attributes
    ----------
    asks
        For each step, whether it can carry a request.
    delay
        For each step, in how many steps (at least 1) a grant is usable if that step's request or
        report earned it.
    """

    asks: tuple[bool, ...]
    delay: tuple[int, ...]


@dataclass(frozen=True)
class Timetable:
    """One period of steps. Step 0 starts at tick 0, and every slot begins with a step.

    Attributes
    ----------
    slot, period
        Ticks in a slot, and in the period, which is a whole number of slots.
    start, end
        For each step, the tick at which it begins and at which a transmission begun in it ends.
    opens, retries
        For each step, whether it can carry a first transmission, and a retransmission. The two
        are equal, or else no step has both.
    feedback
        For each step that carries data, in how many steps (at least 1) its feedback is read. A
        later transmission's feedback is never read before an earlier one's.
    requests
        The grant procedure, or None for a standing grant.
    """

    slot: int
    period: int
    start: tuple[int, ...]
    end: tuple[int, ...]
    opens: tuple[bool, ...]
    retries: tuple[bool, ...]
    feedback: tuple[int, ...]
    requests: Requests | None = None

    @classmethod
    def uniform(cls, round_trip: int, slot: int = 1) -> "Timetable":
        """The FDD timetable: every slot carries data and has the same round trip."""
        return cls(slot, slot, (0,), (slot,), (True,), (True,), (round_trip,))

    def __len__(self) -> int:
        return len(self.start)

    def start_of(self, step: int) -> int:
        """The tick at which a step begins; ``step`` may lie in any period."""
        return step // len(self) * self.period + self.start[step % len(self)]

    def end_of(self, step: int) -> int:
        """The tick at which a step's transmission ends; ``step`` may lie in any period."""
        return step // len(self) * self.period + self.end[step % len(self)]

    def next_open(self, step: int) -> int:
        """The first step from ``step`` on that can carry a first transmission."""
        while not self.opens[step % len(self)]:
            step += 1
        return step

    def next_retry(self, step: int) -> int:
        """The first step that can carry the retransmission of a block sent in ``step``."""
        step += self.feedback[step % len(self)]
        while not self.retries[step % len(self)]:
            step += 1
        return step
