"""The offsets at which devices that all send at once could fare worst; see ``_engines.phases``."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from harqtail._cell import Cell, Configured, Flow, GrantLoop
from harqtail._engines.phases import HAIR
from harqtail._traffic import Periodic, Trace, common_divisor

MOST_TRIED = 12


def offsets(cell: Cell, flows: list[int]) -> tuple[list[Fraction], bool]:
    """The arrival ticks to try for some flows, and whether the worst is among them.

    Those come first after which the next chance to send or ask is furthest off.
    """
    gaps: dict[Fraction, Fraction] = {}
    certain = len(flows) == len(cell.flows) == 1 and not cell.flows[0].drx
    for flow in (cell.flows[number] for number in flows):
        arrivals, leg = flow.arrivals, flow.legs[0]
        assert isinstance(arrivals, Periodic | Trace)
        period, chances = _chances(cell, flow)
        common = common_divisor(arrivals.period if isinstance(arrivals, Periodic) else 0, period)
        early = Fraction(arrivals.jitter if isinstance(arrivals, Periodic) else -arrivals.ticks[0])
        certain &= isinstance(arrivals, Periodic) and not early
        for ticks in chances:
            for tick, gap in zip(ticks, np.diff(ticks, append=ticks[0] + period), strict=True):
                offset = (int(tick) - leg.clock.lead + early) % common
                gaps[offset] = max(gaps.get(offset, Fraction(0)), Fraction(int(gap)))
    ranked = sorted(gaps, key=lambda offset: (-gaps[offset], f"{int(offset):024b}"[::-1]))
    return ranked[:MOST_TRIED], certain and len(ranked) <= MOST_TRIED


def _chances(cell: Cell, flow: Flow) -> tuple[int, list[list[int]]]:
    """A period, and in it the ticks of the occasions, and of each device's grants or requests."""
    leg = flow.legs[0]
    carrier, access = cell.carriers[leg.direction], leg.access
    drx = None if access else flow.drx
    period = math.lcm(carrier.period, access.period if access else 1, drx.cycle if drx else 1)
    starts = np.add.outer(np.arange(0, period, carrier.period), carrier.start).ravel()
    own = []
    if drx and len(heard := starts[starts % drx.cycle < drx.on]):
        starts = heard
    for offset in np.unique(access.offsets).tolist() if access else ():
        assert access
        ticks = np.arange(offset, period, access.period)
        asks = isinstance(access, GrantLoop)
        own.append(
            ticks[
                leg.clock.answered[ticks % carrier.period] >= 0 if asks else np.isin(ticks, starts)
            ].tolist()
        )
    return period, own + [starts.tolist()] * (not isinstance(access, Configured))


def pinned(cell: Cell, flows: list[int], offset: Fraction) -> Cell:
    """The cell with these flows' packets arriving a hair after an offset."""

    def moved(flow: Flow) -> Flow:
        assert isinstance(flow.arrivals, Periodic | Trace)
        joining = offset + flow.legs[0].clock.lead + HAIR
        return replace(flow, arrivals=replace(flow.arrivals, offset=joining))

    return replace(
        cell, flows=tuple(moved(f) if i in flows else f for i, f in enumerate(cell.flows))
    )
