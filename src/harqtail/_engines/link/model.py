"""A link as the flat tables that kernels read."""

from typing import NamedTuple

import numpy as np

from harqtail._engines.link.records import layout, records
from harqtail._engines.sampling.arrivals import Traffic, traffic_of
from harqtail._engines.sampling.compiled import inlined
from harqtail._engines.sampling.decoder import COMBINING, Code
from harqtail._engines.sampling.fading import Channel, new_channel
from harqtail._engines.sampling.fields import NEVER, Array, dtype_of
from harqtail._engines.sampling.histogram import Bins, Scale, lattice_of
from harqtail._link import Fading, Link, Periodic, Timetable
from harqtail._link.capacity import capacity
from harqtail._traffic import common_divisor

RULES = layout(
    whole="period processes queue_limit max_attempts segments block_packets dynamic",
    real="nack_to_ack ack_to_nack",
    traffic=dtype_of(Traffic),
    scale=dtype_of(Scale),
    code=dtype_of(Code),
)

STEP = layout(
    whole="start end span feedback grant_delay ask_delay to_open to_retry to_ask opening reopening"
)
"""One step. ``to_…`` count the steps to the next such step, and are 0 if it is one itself.

``opening`` is the tick at which the next step that can carry a first transmission begins, and
``reopening`` the same once this step's transmission has left the air, ``span`` steps later.
"""


class Model(NamedTuple):
    """A link and a deadline.

    Attributes
    ----------
    rules
        One ``RULES`` record.
    step_at
        For each tick of the period, the first step that begins at it or later.
    rates
        The error rate of each attempt; the last repeats.
    copies
        With fading, for each step the ticks after its start at which copies begin, padded with -1.
    """

    rules: Array
    steps: Array
    step_at: Array
    rates: Array
    trace: Array
    copies: Array


def model_of(link: Link, bins: Bins) -> Model:
    """Flatten a link."""
    table, errors = link.timetable, link.errors
    traffic, trace = traffic_of(link.arrivals, table.period, table.start, late_start(link))
    rules = records(
        RULES,
        1,
        period=table.period,
        processes=link.processes or NEVER,
        queue_limit=NEVER if link.queue_limit is None else link.queue_limit,
        max_attempts=link.max_attempts or NEVER,
        segments=link.segments,
        block_packets=link.block_packets,
        dynamic=table.requests is not None,
        nack_to_ack=errors.nack_to_ack,
        ack_to_nack=errors.ack_to_nack,
        traffic=traffic,
        scale=bins.scale,
    )
    step_at = np.searchsorted(table.start, np.arange(table.period)).astype(np.int32)
    copies = np.zeros((0, 0), np.int64)
    if fading := errors.fading:
        combining = COMBINING.index(fading.combining)
        rules["code"] = combining, fading.true_dispersion, fading.channel_uses, fading.efficiency
        copies = np.full((len(fading.copies), max(map(len, fading.copies))), -1)
        for step, ticks in enumerate(fading.copies):
            copies[step, : len(ticks)] = ticks
    return Model(rules, _steps(table), step_at, stage_rates(link), trace, copies)


def channel_of(fading: Fading) -> Channel:
    """A link's channel."""
    return new_channel(fading.doppler, fading.mean_snr, fading.k_factor, fading.antennas)


def bins_of(link: Link, deadline: float) -> Bins:
    """The bins for a link, and a deadline that includes its latency."""
    table = link.timetable
    ends = [
        end for end, *data in zip(table.end, table.opens, table.retries, strict=True) if any(data)
    ]
    return Bins.of(
        lattice_of(link.arrivals), ends, table.period, table.slot, deadline, float(link.latency)
    )


def late_start(link: Link) -> int:
    """How many packets begin a run as late as they can be: one for each place in the timetable."""
    arrivals, period = link.arrivals, link.timetable.period
    if not (isinstance(arrivals, Periodic) and arrivals.jitter and capacity(link).load > 0.999):
        return 0
    return min(int(period / common_divisor(arrivals.period, period)), 10_000)


def stage_rates(link: Link) -> Array:
    """The error rates of the attempts that are told apart: all that differ, and the first four."""
    count = min(link.max_attempts or NEVER, max(len(link.errors.rates), 4))
    return np.array([link.errors.rate(attempt + 1) for attempt in range(count)], dtype=np.float64)


def _steps(table: Timetable) -> Array:
    count, start = len(table), np.array(table.start)
    to_open = _distances(table.opens)
    periods, phase = np.divmod(np.arange(count) + to_open, count)
    opening = periods * table.period + start[phase]
    periods, phase = np.divmod(np.arange(count) + table.spans, count)
    return records(
        STEP,
        count,
        start=start,
        end=table.end,
        span=table.spans,
        feedback=table.feedback,
        grant_delay=table.requests.delay if table.requests else 0,
        ask_delay=table.requests.ask_delay if table.requests else 0,
        to_open=to_open,
        to_retry=_distances(table.retries),
        to_ask=_distances(table.requests.asks if table.requests else ()),
        opening=opening,
        reopening=periods * table.period + opening[phase],
    )


def _distances(flags: tuple[bool, ...]) -> Array:
    """From each step to the next flagged one, round the end of the period."""
    flagged, steps = np.flatnonzero(flags), np.arange(len(flags))
    if not len(flagged):
        return np.array(NEVER // 2)
    ahead = np.append(flagged, flagged[0] + len(flags))
    return np.asarray(ahead[np.searchsorted(ahead, steps)] - steps)


@inlined
def later(model: Model, start: int, phase: int, steps: int) -> tuple[int, int]:
    """The first tick and the phase of the step that comes ``steps`` after the given one."""
    periods, reached = divmod(phase + steps, len(model.steps))
    origin = start - model.steps[phase].start + periods * model.rules[0].period
    return origin + model.steps[reached].start, reached


@inlined
def retry_after(model: Model, start: int, phase: int) -> tuple[int, int]:
    """The first tick and the phase of the earliest retransmission of a block sent in a step."""
    start, phase = later(model, start, phase, model.steps[phase].feedback)
    return later(model, start, phase, model.steps[phase].to_retry)
