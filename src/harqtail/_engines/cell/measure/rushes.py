"""Rushes: tilts that crowd arrivals into a window just before or after the tagged packet.

In its window a rush makes arrivals ``boost`` times as likely. So it makes an episode with n of them
there boost ** n * exp(-cost) times as likely, for Poisson arrivals and for phases alike.
"""

import math

import numpy as np
from scipy.special import lambertw

from harqtail._cell import Cell
from harqtail._engines.sampling.compiled import inlined
from harqtail._engines.sampling.fields import Fields, Index, Table, table
from harqtail._traffic import Bernoulli, Periodic, Poisson

LEVELS, GROWTH = 10, 2.5
"""Windows last a slot times a power of ``GROWTH``, which is below ``LEVELS``."""

_RARITIES = (5.0, 11.0, 20.0)
"""A rush is typical of what happens once in e ** this many episodes."""

_MOST_FLOWS = 8


class Rush(Fields):
    """One of them."""

    scope: Index
    """The flow whose devices it hurries; one past the last for the tagged device alone."""
    after: int
    """1 if its window follows the tagged packet, and 0 if it ends there."""
    level: int
    """How long the window is."""
    span: float
    """The same in ticks."""
    boost: float = 1.0
    """How much likelier an arrival is there."""
    log_boost: float
    """Its logarithm."""
    cost: float
    """What keeps the chances adding up to 1."""
    prior: float
    """How often importance sampling starts it."""
    part: float
    """That times how much likelier it makes the latest episode."""


def rushes_of(
    cell: Cell, flow: int, sending: list[int], before: float, after: float
) -> Table[Rush]:
    """Those for a flow's tagged packet, with windows of at most so many ticks on each side."""
    slot, rows = next(iter(cell.carriers.values())).slot, []
    others = [number for number in sending if number != flow][:_MOST_FLOWS]
    for scope in (len(cell.flows), *[flow] * (flow in sending), *others):
        own = cell.flows[flow if scope == len(cell.flows) else scope]
        arrivals, devices = own.arrivals, 1 if scope == len(cell.flows) else own.devices
        period, rate = math.inf, arrivals.rate
        if isinstance(arrivals, Periodic) and arrivals.offset is None and scope < len(cell.flows):
            period, devices = float(arrivals.period), devices - (scope == flow)
        elif isinstance(arrivals, Bernoulli) and arrivals.probability < 0.9:
            rate = -math.log1p(-arrivals.probability) / arrivals.slot
        elif not isinstance(arrivals, Poisson):
            continue
        if flow not in sending and scope == len(cell.flows):
            continue
        if not devices or (scope == flow and own.devices == 1):
            continue
        for side, longest in enumerate((before, after * (scope < len(cell.flows)))):
            for level in (n for n in range(LEVELS) if slot * GROWTH**n <= min(longest, period / 2)):
                span = slot * GROWTH**level
                for rarity in _RARITIES:
                    boost = _boost(rarity / (devices * rate * span))
                    extra = (boost - 1) * rate * span
                    cost = devices * (extra if math.isinf(period) else math.log1p(extra))
                    rows.append((scope, side, level, span, boost, math.log(boost), cost))
    names = ("scope", "after", "level", "span", "boost", "log_boost", "cost")
    return table(Rush, len(rows), **dict(zip(names, np.reshape(rows, (-1, 7)).T, strict=True)))


def _boost(surprise: float) -> float:
    """The b above 1 for which b ln b - b + 1 is this."""
    return float(math.exp(1 + lambertw((surprise - 1) / math.e).real))


@inlined
def hurried(rush: Rush, time: float) -> float:
    """How far from the tagged packet an arrival comes in a rush, in place of this far."""
    rushed = rush.boost * rush.span
    return time / rush.boost if time < rushed else time - rushed + rush.span
