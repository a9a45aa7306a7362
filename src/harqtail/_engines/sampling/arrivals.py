"""Arrivals, one after another.

A time is a whole ``tick`` less a fraction ``early``, so that long runs lose no precision.

Periodic arrivals with an unset offset start on a grid of phases. All offsets between two grid
points lead to the same transmissions, so the rest of the offset only lengthens the delay. That
``blur`` is drawn anew for each packet, which averages over phases far faster than restarts can.

At full load a queue never drains, so it stays as long as the latest packet ever made it. A run
therefore begins with packets that are as ``late`` as their jitter allows.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from harqtail._engines.sampling.compiled import Array, Record, first_above, inlined, layout, records
from harqtail._engines.sampling.draws import exponential, uniform
from harqtail._engines.tail import SLACK
from harqtail._traffic import Arrivals, Bernoulli, Periodic, Poisson, common_divisor

BERNOULLI, POISSON, PERIODIC, TRACE = range(4)

_FINEST = 2**40
"""How many phases stand for all, where no grid is coarser."""

TRAFFIC = layout(
    whole="kind slot whole part parts length late",
    real="gap jitter blur first_phase phase_grid phases",
)
"""An arrival process.

``gap`` is the mean of the exponential number behind a random gap: in ticks for Poisson arrivals,
and in slots, before rounding down, for Bernoulli ones. A period is ``whole + part / parts``.
"""

SOURCE = layout(whole="tick base part position late", real="early shift held", random=np.uint64)
"""The next arrival. Periodic ones are nominally at ``base + part / parts + shift``."""


def traffic_of(
    arrivals: Arrivals, frame: int, steps: Sequence[int], late: int = 0
) -> tuple[Array, Array]:
    """Arrivals as one ``TRAFFIC`` record, and the ticks of their trace, if any.

    They are served in ``steps`` that repeat every ``frame`` ticks.
    """
    trace = np.zeros(0)
    fields: dict[str, float]
    if isinstance(arrivals, Bernoulli):
        gap = -1 / math.log1p(-arrivals.probability) if arrivals.probability < 1 else 0.0
        fields = {"kind": BERNOULLI, "slot": arrivals.slot, "gap": gap}
    elif isinstance(arrivals, Poisson):
        fields = {"kind": POISSON, "gap": 1 / arrivals.rate}
    elif isinstance(arrivals, Periodic):
        fields = _periodic(arrivals, frame, steps) | {"late": late}
    else:
        fields = {"kind": TRACE, "length": arrivals.length}
        if arrivals.offset is None:
            fields |= {"phase_grid": frame / _FINEST, "phases": _FINEST}
        else:
            fields["first_phase"] = float(arrivals.offset % frame)
        trace = np.array(arrivals.ticks, dtype=np.float64)
    return records(TRAFFIC, 1, **fields), trace


def _periodic(arrivals: Periodic, frame: int, steps: Sequence[int]) -> dict[str, float]:
    period = Fraction(arrivals.period).limit_denominator(2**60)
    grid, blur = common_divisor(period, frame), Fraction(0)
    if arrivals.offset is None and arrivals.jitter:
        grid = Fraction(frame, _FINEST)
    elif arrivals.offset is None:
        grid = blur = common_divisor(grid, *steps)
    whole, part = divmod(period.numerator, period.denominator)
    return {
        "kind": PERIODIC,
        "whole": whole,
        "part": part,
        "parts": period.denominator,
        "jitter": arrivals.jitter,
        "blur": float(blur),
        "first_phase": float((arrivals.offset or 0) % frame),
        "phase_grid": float(grid),
        "phases": float(frame / grid),
    }


@inlined
def place(source: Record, tick: int, later: float) -> None:
    """Have the next arrival come some time after a tick."""
    whole = math.ceil(later - SLACK)
    source.tick, source.early = tick + whole, whole - later


@inlined
def _jitter(traffic: Record, source: Record) -> float:
    source.late -= 1
    return float(traffic.jitter if source.late >= 0 else (2 * uniform(source) - 1) * traffic.jitter)


@inlined
def _next_period(traffic: Record, source: Record) -> None:
    source.base += traffic.whole
    source.part += traffic.part
    if source.part >= traffic.parts:
        source.base += 1
        source.part -= traffic.parts
    moved = 0.0
    if traffic.jitter > 0:  # neighbours may swap places, so the later of two is held back
        period = traffic.whole + traffic.part / traffic.parts
        held, fresh = source.held - period, _jitter(traffic, source)
        moved, source.held = min(held, fresh), max(held, fresh)
    place(source, source.base, source.shift + source.part / traffic.parts + moved)


@inlined
def begin(
    traffic: Record, trace: Array, source: Record, period: int, phase: float, position: int
) -> None:
    """Place the first arrival: at a ``phase`` in [0, 1), and at a ``position`` in a trace."""
    source.base = source.part = 0
    source.shift = traffic.first_phase + traffic.phase_grid * np.floor(phase * traffic.phases)
    if traffic.kind == PERIODIC:
        source.late = traffic.late
        if traffic.jitter > 0:
            source.held = _jitter(traffic, source)
        _next_period(traffic, source)
    elif traffic.kind == TRACE:
        source.position = position % len(trace)
        place(source, 0, source.shift + trace[source.position])
    elif traffic.kind == BERNOULLI:
        place(source, int(phase * (period // traffic.slot)) * traffic.slot, 0.0)
    else:
        place(source, 0, phase * period)


@inlined
def begin_at(traffic: Record, trace: Array, source: Record, shift: float, tick: int) -> None:
    """Place the first arrival from about ``tick`` on, of a process that has run for ever.

    Periodic and recorded arrivals are moved by ``shift``.
    """
    source.shift, source.late = shift, 0
    if traffic.kind == PERIODIC:
        count = math.floor((tick - shift) / (traffic.whole + traffic.part / traffic.parts))
        more, source.part = divmod(count * traffic.part, traffic.parts)
        source.base = count * traffic.whole + more
        source.held = _jitter(traffic, source) if traffic.jitter > 0 else 0.0
    elif traffic.kind == TRACE:
        source.base = math.floor((tick - shift) / traffic.length) * traffic.length
        source.position = first_above(trace, tick - shift - source.base) - 1
    else:
        source.tick, source.early = tick - tick % max(traffic.slot, 1), 0.0
    move_on(traffic, trace, source, draw_gap(traffic, source))


@inlined
def draw_gap(traffic: Record, source: Record) -> float:
    """The random part of the next gap; 0 if the arrivals have none."""
    return float(exponential(source) * traffic.gap) if traffic.gap > 0 else 0.0


@inlined
def move_on(traffic: Record, trace: Array, source: Record, gap: float) -> None:
    """Place the next arrival."""
    if traffic.kind == BERNOULLI:
        source.tick += (int(gap) + 1) * traffic.slot
    elif traffic.kind == POISSON:
        place(source, source.tick, gap - source.early)
    elif traffic.kind == PERIODIC:
        _next_period(traffic, source)
    else:
        source.position += 1
        if source.position == len(trace):
            source.position = 0
            source.base += traffic.length
        place(source, source.base, source.shift + trace[source.position])
