"""Routes by which a tagged packet may come to wait: drawing along one, and the density of all.

A route applies one tilt to the last ``window`` gaps before the tagged packet, and to the feedback
that is read from then on. On a long round trip that feedback belongs to packets that arrived long
before the window. So a route may have an *echo*: it tilts arrivals again from one round trip
before its window until one round trip before the end of a wait of ``echo``. Gaps are independent,
so they are drawn backwards from the tagged packet, which puts the echo in the right place.

Where retransmissions compete for steps, later packets can delay the tagged one as well. So a route
may also tilt a few gaps ``after`` it.

With dynamic grants, too few arrivals do harm as well: after a *lull* the grants have run out, and
the next packets wait for a request. Such a route stretches the first gap of its window alone.

Times are in slots for Bernoulli arrivals, and otherwise in ticks.
"""

import math
from typing import NamedTuple

import numpy as np

from harqtail._engines.link.rare.probe import Probe
from harqtail._engines.link.records import Record, layout
from harqtail._engines.sampling.compiled import inlined, routine
from harqtail._engines.sampling.draws import exponential
from harqtail._engines.sampling.fields import Array

ROUTE = layout(whole="tilt lasts window after lull", real="echo round_trip cost")
"""``echo`` is negative if there is none, and ``cost`` is a sample's events."""

GAPS = layout(real="hazard constant slope")
"""A tilt's 1 / ``traffic.gap``, and a gap's log density ratio as a constant and a slope."""


class Routes(NamedTuple):
    """A catalogue of routes. ``gaps`` and ``logs``, a counted draw's log ratio, are by tilt."""

    rows: Array
    gaps: Array
    logs: Array


@inlined
def _echo(route: Record, began: float) -> tuple[float, float]:
    """The echo, as times before the tagged packet, for a window that ``began`` so long before."""
    return max(route.round_trip - route.echo, began), route.round_trip + began


@routine
def write_script(routes: Routes, choice: int, slot: int, probe: Probe, stream: Record) -> int:
    """Draw the gaps around the tagged packet, and return how many there are before it."""
    route, whole, script = routes.rows[choice], min(slot, 1), probe.script
    truth, hazard = routes.gaps[0].hazard, routes.gaps[route.tilt].hazard
    for count in range(len(probe.sequel)):
        gap = exponential(stream) / (hazard if count < route.after else truth)
        probe.sequel[count] = np.floor(gap) if slot else gap
    count, lag, near, far = 0, 0.0, 0.0, 0.0
    while count < len(script):
        if count == route.window and route.echo >= 0:
            near, far = _echo(route, lag)
        if count >= route.window and lag >= far:
            break
        left = exponential(stream)
        gap = left / (truth if route.lull and count < route.window - 1 else hazard)
        if count >= route.window:
            before = min(max(near - lag, 0.0), left / truth)
            left -= before * truth
            within = min(far - lag - before, left / hazard)
            gap = before + within + max(left - within * hazard, 0.0) / truth
        script[count] = np.floor(gap) if slot else gap
        lag += script[count] + whole
        count += 1
    return count


@inlined
def _lag(probe: Probe, slot: int, packets: int) -> float:
    """The time from an earlier arrival to that of the last tagged packet."""
    last, mask = probe.at[0].last, len(probe.moments) - 1
    then, now = probe.moments[(last - packets) & mask], probe.moments[last & mask]
    return float((now.elapsed - then.elapsed + (then.early - now.early)) / max(slot, 1))


@routine
def _arrivals_within(probe: Probe, slot: int, lag: float) -> int:
    low, high = 0, len(probe.script)
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if _lag(probe, slot, middle) <= lag else (low, middle - 1)
    return low


@routine
def route_logs(routes: Routes, slot: int, probe: Probe, logs: Array) -> None:
    """For each route, the log of how much likelier the sample's path is on it than in truth."""
    last, mask = probe.at[0].last, len(probe.history) - 1
    window, echo, began, before_far, before_near = -1, -1.0, 0.0, 0, 0
    for choice in range(len(routes.rows)):
        route = routes.rows[choice]
        if route.window != window:  # rows are sorted, so these are worked out once for many
            window, echo, began = route.window, -1.0, _lag(probe, slot, route.window)
        arrivals, time, total = window, began, 0.0
        if route.lull:
            arrivals, time = 1, began - _lag(probe, slot, window - 1)
        elif route.echo >= 0:
            near, far = _echo(route, began)
            if echo < 0:
                before_far = _arrivals_within(probe, slot, far)
            if route.echo != echo:
                echo, before_near = route.echo, _arrivals_within(probe, slot, near)
            arrivals, time = arrivals + before_far - before_near, time + far - near
        for count in range(route.after):
            arrivals, time = arrivals + 1, time + probe.sequel[count] + min(slot, 1)
        gaps = routes.gaps[route.tilt]
        if gaps.hazard < math.inf:
            total = gaps.constant * arrivals + gaps.slope * (time - (slot > 0) * arrivals)
        for column in range(probe.history.shape[1]):
            draws = (
                probe.totals[route.lasts, column] - probe.history[(last - window) & mask, column]
            )
            total += draws * routes.logs[route.tilt, column]
        logs[choice] = total
