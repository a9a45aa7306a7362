"""A cell, tick after tick and rule by rule: slow, obvious, and only for tests.

It shares with the simulator the ``Cell``, the packets' arrivals, and each device's seed and SNR.
It has no events, heaps or pools: at every tick it looks at every device.

RLC, PDCP and DRX follow TS 38.322, 38.323 and 38.321, with their state variables. Sequence numbers
never wrap, so no window stalls. A comment marks each *convention*: a choice that the standard
leaves open, made as the simulator makes it. Where the simulator does not follow the standard,
``Departures`` has a switch.
"""

from slow_cell.cell import SlowCell
from slow_cell.departures import Departures

__all__ = ["Departures", "SlowCell"]
