"""What is measured of a cell: each leg, and each round trip as a whole."""

import math
from fractions import Fraction
from typing import NamedTuple

from harqtail._cell import Cell, Flow, Leg
from harqtail._engines.cell.measure.tally import Gauge
from harqtail._engines.sampling.fields import Table, table
from harqtail._engines.sampling.histogram import Bins, Lattice, lattice_of
from harqtail._traffic import common_divisor


class Gauges(NamedTuple):
    """Empty records, their bins, and by flow its whole gauge and those of its legs."""

    records: Table[Gauge]
    bins: list[Bins]
    whole: list[int]
    legs: list[list[int]]


def gauges_of(cell: Cell, lifetime: float) -> Gauges:
    """The gauges of a cell whose packets seldom take longer than ``lifetime`` ticks."""
    bins: list[Bins] = []
    legs, whole = [], []
    for flow in cell.flows:
        lattice, first = lattice_of(flow.arrivals), len(bins)
        for leg in flow.legs:
            bins.append(_bins(cell, flow, leg, lattice, leg.clock.lead))
            lattice = _replies(cell, flow)
        legs.append(list(range(first, len(bins))))
    for flow, own in zip(cell.flows, legs, strict=True):
        whole.append(own[0] if len(own) == 1 else len(bins))
        if len(own) > 1:
            lead = flow.legs[0].clock.lead
            bins.append(_bins(cell, flow, flow.legs[-1], lattice_of(flow.arrivals), lead))
    records, remembered = table(Gauge, len(bins)), 0
    records["scale"] = [each.scale[0] for each in bins]
    for flow, own, index in zip(cell.flows, legs, whole, strict=True):
        records["whole"][own] = index
        if flow.run_length:
            overtaken = 4 * flow.arrivals.rate * (lifetime + flow.deadline) + 4 * flow.run_length
            memory = 1 << math.ceil(math.log2(min(overtaken, max(2**22 / flow.devices, 64))))
            records[["run_length", "memory", "first_miss"]][index] = (
                flow.run_length,
                memory,
                remembered,
            )
            remembered += memory * flow.devices
    return Gauges(records, bins, whole, legs)


def _bins(cell: Cell, flow: Flow, last: Leg, lattice: Lattice, lead: int) -> Bins:
    carrier, latency = cell.carriers[last.direction], float(last.clock.latency) + lead
    return Bins.of(
        lattice, last.clock.end.tolist(), carrier.period, carrier.slot, flow.deadline, latency
    )


def _replies(cell: Cell, flow: Flow) -> Lattice:
    """The ticks at which a flow's replies can join their buffers."""
    there, back = flow.legs[0], flow.legs[-1]
    ends = there.clock.end.tolist()
    spacing = common_divisor(
        cell.carriers[there.direction].period, *{end - ends[0] for end in ends}
    )
    return spacing, Fraction(ends[0]) + there.clock.latency + flow.turnaround + back.clock.lead
