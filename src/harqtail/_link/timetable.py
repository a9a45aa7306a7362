"""The repeating timetable: which steps carry data, and when feedback is due."""

from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property


@dataclass(frozen=True)
class Requests:
    """How a sender without a standing grant obtains one.

    A block may be sent for the first time only once it has a grant. In a step that ``asks``, a
    sender with blocks in the queue and no grant, usable or on its way, sends a request, which
    earns one grant. Every first transmission reports the queue behind it, which earns a grant for
    each block that it needs and lacks. A grant keeps until it is used. Requests and reports are
    never lost, and retransmissions need neither.

    Attributes
    ----------
    asks
        For each step, whether it can carry a request.
    delay, ask_delay
        For each step, in how many steps (at least 1) a grant is usable if that step's report
        earned it, and if its request did.
    """

    asks: tuple[bool, ...]
    delay: tuple[int, ...]
    ask_delay: tuple[int, ...]


@dataclass(frozen=True)
class Timetable:
    """One period of steps. Step 0 starts at tick 0, and every slot begins with a step.

    Attributes
    ----------
    slot, period
        Ticks in a slot, and in the period, which is a whole number of slots.
    start, end
        For each step, the tick at which it begins and at which a transmission begun in it ends.
        With repetitions that is some steps later.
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

    def step_at(self, tick: int | Fraction | float) -> int:
        """The first step that begins at a tick or later; ``tick`` may lie in any period."""
        periods, rest = divmod(tick, self.period)
        return int(periods) * len(self) + bisect_left(self.start, rest)

    @cached_property
    def spans(self) -> tuple[int, ...]:
        """For each step, in how many steps a transmission begun in it has left the air."""
        return tuple(self.step_at(end) - step for step, end in enumerate(self.end))

    @cached_property
    def overlaps(self) -> bool:
        """Whether a transmission can still be on the air when another could begin."""
        data = [step for step in range(len(self)) if self.opens[step] or self.retries[step]]
        following = [*data[1:], data[0] + len(self)]
        return any(self.end[a] > self.start_of(b) for a, b in zip(data, following, strict=True))

    def rate(self, usable: tuple[bool, ...]) -> float:
        """The most transmissions per tick that can begin in the ``usable`` steps."""
        if not self.overlaps or not any(usable):
            return sum(usable) / self.period
        seen: dict[int, tuple[int, int]] = {}
        step = 0
        while True:
            while not usable[step % len(self)]:
                step += 1
            if (phase := step % len(self)) in seen:
                count, first = seen[phase]
                return (len(seen) - count) / (self.start_of(step) - self.start_of(first))
            seen[phase] = len(seen), step
            step += self.spans[phase]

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
