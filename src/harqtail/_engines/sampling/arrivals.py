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

from harqtail._engines.sampling.compiled import first_above, inlined
from harqtail._engines.sampling.draws import Stream, exponential, uniform
from harqtail._engines.sampling.fields import Array, Fields, Table, Tick, table
from harqtail._engines.tail import SLACK
from harqtail._traffic import Arrivals, Bernoulli, Periodic, Poisson, common_divisor

BERNOULLI, POISSON, PERIODIC, TRACE = range(4)

_FINEST = 2**40
"""How many phases stand for all, where no grid is coarser."""


class Traffic(Fields):
    """An arrival process."""

    kind: int
    """``BERNOULLI``, ``POISSON``, ``PERIODIC`` or ``TRACE``."""
    slot: Tick
    """How far apart Bernoulli arrivals can be."""
    whole: Tick
    """A period is ``whole + part / parts``."""
    part: int
    """See ``whole``."""
    parts: int
    """See ``whole``."""
    length: Tick
    """After which a trace repeats."""
    late: int
    """How many of a run's first packets are as late as they can be."""
    gap: float
    """The mean of the exponential number behind a random gap: in ticks for Poisson arrivals, and
    in slots, before rounding down, for Bernoulli ones."""
    jitter: float
    """How much early or late a periodic packet can be."""
    blur: float
    """The part of an open phase that is drawn for each packet."""
    first_phase: float
    """The grid of phases begins here."""
    phase_grid: float
    """Its spacing."""
    phases: float
    """The number of its points."""


class Source(Stream):
    """The next arrival of one sender."""

    tick: Tick
    """The first tick at or after it."""
    early: float
    """By how much it comes before that."""
    base: Tick
    """A periodic one is due at ``base + part / parts + shift``; a trace's loop starts here."""
    part: int
    """See ``base``."""
    shift: float
    """See ``base``."""
    position: int
    """Its place in a trace."""
    late: int
    """What is left of ``Traffic.late``."""
    held: float
    """The jitter of the packet after it."""


def traffic_of(
    arrivals: Arrivals, frame: int, steps: Sequence[int], late: int = 0
) -> tuple[Table[Traffic], Array]:
    """Arrivals as one record, and the ticks of their trace, if any.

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
    return table(Traffic, 1, **fields), trace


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
def place(source: Source, tick: int, later: float) -> None:
    """Have the next arrival come some time after a tick."""
    whole = math.ceil(later - SLACK)
    source.tick, source.early = tick + whole, whole - later


@inlined
def draw_jitter(traffic: Traffic, source: Source) -> float:
    """How late the next periodic packet is."""
    source.late -= 1
    return float(traffic.jitter if source.late >= 0 else (2 * uniform(source) - 1) * traffic.jitter)


@inlined
def _next_period(traffic: Traffic, source: Source, fresh: float) -> None:
    source.base += traffic.whole
    source.part += traffic.part
    if source.part >= traffic.parts:
        source.base += 1
        source.part -= traffic.parts
    moved = 0.0
    if traffic.jitter > 0:  # neighbours may swap places, so the later of two is held back
        period = traffic.whole + traffic.part / traffic.parts
        held = source.held - period
        moved, source.held = min(held, fresh), max(held, fresh)
    place(source, source.base, source.shift + source.part / traffic.parts + moved)


@inlined
def begin(
    traffic: Traffic, trace: Array, source: Source, period: int, phase: float, position: int
) -> None:
    """Place the first arrival: at a ``phase`` in [0, 1), and at a ``position`` in a trace."""
    source.base = source.part = 0
    source.shift = traffic.first_phase + traffic.phase_grid * np.floor(phase * traffic.phases)
    if traffic.kind == PERIODIC:
        source.late = traffic.late
        if traffic.jitter > 0:
            source.held = draw_jitter(traffic, source)
        _next_period(traffic, source, draw_jitter(traffic, source) if traffic.jitter > 0 else 0.0)
    elif traffic.kind == TRACE:
        source.position = position % len(trace)
        place(source, 0, source.shift + trace[source.position])
    elif traffic.kind == BERNOULLI:
        place(source, int(phase * (period // traffic.slot)) * traffic.slot, 0.0)
    else:
        place(source, 0, phase * period)


@inlined
def wind_to(traffic: Traffic, trace: Array, source: Source, shift: float, tick: int) -> None:
    """Have the next move place the first arrival from about ``tick`` on.

    Periodic and recorded arrivals are moved by ``shift``.
    """
    source.shift, source.late = shift, 0
    if traffic.kind == PERIODIC:
        count = math.floor((tick - shift) / (traffic.whole + traffic.part / traffic.parts))
        more, source.part = divmod(count * traffic.part, traffic.parts)
        source.base = count * traffic.whole + more
    elif traffic.kind == TRACE:
        source.base = math.floor((tick - shift) / traffic.length) * traffic.length
        source.position = first_above(trace, tick - shift - source.base) - 1
    else:
        source.tick, source.early = tick - tick % max(traffic.slot, 1), 0.0


@inlined
def draw_gap(traffic: Traffic, source: Source) -> float:
    """The random part of the next gap; 0 if the arrivals have none."""
    return float(exponential(source) * traffic.gap) if traffic.gap > 0 else 0.0


@inlined
def move_on(traffic: Traffic, trace: Array, source: Source, gap: float) -> None:
    """Place the next arrival, and draw its jitter if it has any."""
    move_by(traffic, trace, source, draw_jitter(traffic, source) if traffic.jitter > 0 else gap)


@inlined
def move_by(traffic: Traffic, trace: Array, source: Source, drawn: float) -> None:
    """Place the next arrival, given the random part of its gap or its jitter."""
    if traffic.kind == BERNOULLI:
        source.tick += (int(drawn) + 1) * traffic.slot
    elif traffic.kind == POISSON:
        place(source, source.tick, drawn - source.early)
    elif traffic.kind == PERIODIC:
        _next_period(traffic, source, drawn)
    else:
        source.position += 1
        if source.position == len(trace):
            source.position = 0
            source.base += traffic.length
        place(source, source.base, source.shift + trace[source.position])
