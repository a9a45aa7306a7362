"""What all layers share: packets, timers and random numbers."""

from dataclasses import dataclass

MASK, STRIDE = 2**64 - 1, 0x9E3779B97F4A7C15


@dataclass(eq=False)
class Packet:
    """It joins its buffer at ``tick``, and reached PDCP ``early`` ticks before that."""

    number: int
    size: int
    tick: int
    early: float
    due: float
    count: int | None = None


class Timer:
    """With a length of None it runs for ever."""

    def __init__(self, length):
        self.length, self.running, self.due = length, False, None

    def start(self, now):
        self.running, self.due = True, None if self.length is None else now + self.length

    def stop(self):
        self.running, self.due = False, None

    def expires(self, now):
        if self.due is None or self.due > now:
            return False
        self.stop()
        return True


def mixed(value):
    """SplitMix64's output function."""
    value &= MASK
    value = (value ^ value >> 30) * 0xBF58476D1CE4E5B9 & MASK
    value = (value ^ value >> 27) * 0x94D049BB133111EB & MASK
    return value ^ value >> 31


def share(bits):
    return (bits >> 11) / 2**53
