"""The arrival process of a scenario, in ticks."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

from harqtail._errors import ScenarioError, printable
from harqtail._files.versions import version_of
from harqtail._link import Arrivals, Bernoulli, Periodic, Poisson, Trace
from harqtail._scenario.scenario import Scenario
from harqtail._scenario.units import SYMBOLS_PER_SLOT, tick_ms, ticks

if TYPE_CHECKING:
    from harqtail._files.trace import Recording


def arrivals(scenario: Scenario, period: int, lead: int = 0) -> tuple[Arrivals, tuple[str, ...]]:
    """The arrivals on a timetable of ``period`` ticks, and any warnings about them.

    Each packet joins the queue ``lead`` ticks, a whole number of slots, after it arrives. The
    phase is left open if ``offset_ms`` is "worst".
    """
    spacing = scenario.scs_khz
    if scenario.arrival_probability is not None:
        return Bernoulli(scenario.arrival_probability, SYMBOLS_PER_SLOT), ()
    if scenario.rate_per_s is not None:
        return Poisson(scenario.rate_per_s / 1000 * float(tick_ms(spacing))), ()
    offset = None
    if isinstance(scenario.offset_ms, float):
        offset = ticks(scenario.offset_ms, spacing) + lead
    if scenario.period_ms is not None:
        gap = ticks(scenario.period_ms, spacing)
        jitter = float(ticks(scenario.jitter_ms, spacing))
        return Periodic(gap, None if offset is None else offset % gap, jitter), ()
    found = recording(scenario)
    trace = replace(_replayed(found, spacing, period), offset=offset)
    return trace, (*found.warnings, *_unused_sizes(found, scenario))


def recording(scenario: Scenario) -> "Recording":
    """The contents of ``arrival_trace``."""
    path = str(scenario.arrival_trace)
    return _read(path, version_of(path), scenario.trace_column, scenario.trace_unit)


@lru_cache(maxsize=4)
def _read(path: str, _version: object, column: str | None, unit: str | None) -> "Recording":
    from harqtail._files.trace import read_trace

    return read_trace(path, column, unit)


@lru_cache(maxsize=4)
def _replayed(found: "Recording", scs_khz: int, period: int) -> Trace:
    """One mean gap passes before a trace is replayed, and then the rest of a period."""
    import numpy as np

    times = np.round(found.times_ms / float(tick_ms(scs_khz)), 6)
    if times[-1] == times[0]:
        raise ScenarioError(
            f"arrival_trace {printable(found.name)} needs at least two different times.",
            "arrival_trace",
        )
    times -= times[0] // period * period
    span = float(times[-1] - times[0]) * len(times) / (len(times) - 1)
    length = period * max(1, math.ceil(span / period - 1e-9))
    order = np.argsort(times % length, kind="stable")
    sizes = None if found.sizes is None else found.sizes[order]
    return Trace(ticks=(times % length)[order], length=length, sizes=sizes)


def _unused_sizes(found: "Recording", scenario: Scenario) -> tuple[str, ...]:
    if found.sizes is None or (found.sizes == scenario.packet_bytes).all():
        return ()
    if scenario.is_cell:
        idle = ["packet_bytes"] * ("packet_bytes" in scenario.given)
        idle += ["size_spread"] * bool(scenario.size_spread)
        note = f"{found.name} gives the sizes, so these have no effect: {', '.join(idle)}."
        return (note,) * bool(idle)
    return (
        f"{found.name}: the sizes in column {found.size_label}, from {found.sizes.min():,.0f} to "
        f"{found.sizes.max():,.0f} bytes, are not used. Every packet of a link has packet_bytes = "
        f"{scenario.packet_bytes:,}; a cell, with bandwidth_mhz, would use them.",
    )
