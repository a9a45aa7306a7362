"""The whole link."""

from dataclasses import dataclass
from fractions import Fraction

from harqtail._link.errors import Errors
from harqtail._link.timetable import Timetable
from harqtail._traffic import Arrivals


@dataclass(frozen=True)
class Link:
    """Everything an engine needs. A limit of None is unlimited.

    Attributes
    ----------
    latency
        Ticks from the end of a successful transmission to delivery.
    segments, block_packets
        Transport blocks in each packet, and the most packets in one. At least one of them is 1.
    """

    timetable: Timetable
    arrivals: Arrivals
    errors: Errors
    max_attempts: int | None = 4
    processes: int | None = None
    queue_limit: int | None = None
    latency: Fraction = Fraction(0)
    segments: int = 1
    block_packets: int = 1
