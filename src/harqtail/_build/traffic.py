"""The arrival process of a scenario, in ticks."""

import math

from harqtail._errors import ScenarioError, printable
from harqtail._link import Arrivals, Bernoulli, Periodic, Poisson, Trace
from harqtail._scenario.scenario import Scenario
from harqtail._scenario.units import SYMBOLS_PER_SLOT, tick_ms, ticks


def arrivals(scenario: Scenario, period: int) -> tuple[Arrivals, tuple[str, ...]]:
    """The arrivals on a timetable of ``period`` ticks, and any warnings about them."""
    spacing = scenario.scs_khz
    if scenario.arrival_probability is not None:
        return Bernoulli(scenario.arrival_probability, SYMBOLS_PER_SLOT), ()
    if scenario.rate_per_s is not None:
        return Poisson(scenario.rate_per_s / 1000 * float(tick_ms(spacing))), ()
    if scenario.period_ms is not None:
        gap = ticks(scenario.period_ms, spacing)
        offset = None if scenario.offset_ms is None else ticks(scenario.offset_ms, spacing) % gap
        return Periodic(gap, offset, float(ticks(scenario.jitter_ms, spacing))), ()
    return _trace(scenario, period)


def _trace(scenario: Scenario, period: int) -> tuple[Trace, tuple[str, ...]]:
    """Time 0 of the trace is the start of slot 0; one mean gap passes before it is replayed."""
    import numpy as np

    from harqtail._files.trace import read_trace

    path = str(scenario.arrival_trace)
    times_ms, warnings = read_trace(path, scenario.trace_column, scenario.trace_unit)
    times = np.round(times_ms / float(tick_ms(scenario.scs_khz)), 6)
    if len(times) < 2 or times[-1] == times[0]:
        raise ScenarioError(
            f"arrival_trace {printable(path)} needs at least two different times.", "arrival_trace"
        )
    times -= times[0] // period * period
    span = float(times[-1] - times[0]) * len(times) / (len(times) - 1)
    length = period * max(1, math.ceil(span / period - 1e-9))
    return Trace(np.sort(times % length), length), warnings
