"""A catalogue of ways in which a queue could build up before a tagged packet arrives.

A long queue most likely arises while arrivals and retransmissions follow their exponential tilts
at the Cramér root θ*, for just as many packets as the queue needs. Short queues, stalls and
reserved retransmission slots have other likeliest causes. So the catalogue holds joint and
one-sided tilts of several strengths, each over windows of many lengths. A pilot run finds out
which of them matter; a useless one costs time, and never biases the answer.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from harqtail._engines.link.pace import Pace
from harqtail._engines.link.rare.chances import Chances, Tilt
from harqtail._engines.link.rare.probe import BEFORE_DEADLINE, BEFORE_SENDING
from harqtail._engines.link.rare.routes import GAPS, ROUTE, Routes
from harqtail._engines.link.records import records
from harqtail._engines.sampling.fields import Array
from harqtail._link import Link
from harqtail._link.attempts import fate

_THETAS = np.geomspace(1e-5, 45, 500)
_SURPRISE = 80.0
"""Nats. A route that is less likely than this in truth cannot matter to any answer above 1e-30."""
_LONGEST_WINDOW, _LONGEST_EVENTS, _MOST_LULLS = 2**17, 1_000_000, 600
_ECHO_WINDOWS, _ECHO_WAITS = (0, 1, 2, 3, 5), (1, 2, 3, 5, 9)
"""Echoes are for short queues: their windows in packets, and their waits in steps."""


class Catalogue(NamedTuple):
    """Routes, the probe's tables for them, and how many packets back any of them can ``reach``."""

    routes: Routes
    columns: Array
    again: Array
    reach: int


class _Row(NamedTuple):
    window: int
    echo: int
    tilt: int
    lasts: int
    after: int = 0
    lull: bool = False


def _root(log_mgf: Array, fallback: float) -> float:
    """Where a function, given on ``_THETAS``, turns positive."""
    positive = np.flatnonzero(log_mgf > 1e-13)
    return float(_THETAS[positive[0]]) if len(positive) else fallback


def _long_queues(link: Link, pace: Pace, chances: Chances) -> list[Tilt]:
    """Tilts for a server that makes attempts at a steady rate.

    The first is at the Cramér root, and the second at the root for arrivals alone.
    """
    truth = chances.truth
    served = link.arrivals.rate / min(pace.load, 0.999)  # packets per tick
    blocks = link.segments / link.block_packets  # a long queue fills its blocks
    speed = served * blocks * pace.attempts  # attempts per tick
    service, again = chances.attempts(_THETAS)
    saturated = _root(again[:, 0] - 0.9, 10.0)
    root = _root(blocks * service + chances.gaps(_THETAS * speed)[0], saturated)
    thetas = root * np.array([1, 0.45, 0.72, 1.4, 2.1])
    again, hazards = chances.attempts(thetas)[1], chances.gaps(thetas * speed)[1]
    tilts = [*map(chances.tilt, hazards, again)]
    tilts += [chances.tilt(truth.hazard, again[which]) for which in (0, 2)]
    alone = _root(_THETAS + chances.gaps(_THETAS * served)[0], 1.5)
    hazards = chances.gaps(alone * served * np.array([1, 0.15, 0.5, 2.5]))[1]
    tilts[1:1] = [chances.tilt(hazard, truth.again) for hazard in hazards]
    first = np.arange(len(truth.again)) == 0
    tilts += [chances.tilt(truth.hazard, chance * first) for chance in (0.03, 0.15, 0.4, 0.85)]
    for hazard in (truth.hazard, hazards[0]):
        tilts += [chances.tilt(hazard, np.full(len(first), chance)) for chance in (0.3, 0.75)]
    return tilts


def _collisions(link: Link, pace: Pace, chances: Chances, step: float) -> list[Tilt]:
    """Tilts that make a few packets meet: in neighbouring steps, or some round trips apart."""
    truth, unit = chances.truth, chances.slot or 1
    hazard, first = 2 * unit / (step * link.segments), np.arange(len(truth.again)) == 0
    tilts = [chances.tilt(hazard, 0.85 * first), chances.tilt(hazard / 3, 0.5 + 0 * first)]
    hazard /= 9
    while hazard > max(1.5 * truth.hazard, 0.5 * unit / pace.lifetime):
        tilts.append(chances.tilt(hazard, 0.5 + 0 * first))
        hazard /= 3
    return [*tilts, chances.tilt(2 * unit / (step * link.segments), truth.again)]


def _most_surprise(link: Link, run_length: int) -> float:
    """The nats beyond which a route is far less likely than a lost packet, so cannot matter."""
    ends = fate(link.errors, link.max_attempts)
    floor = max(ends.lost, 1e-40)
    return _SURPRISE if link.errors.fading else min(12 - run_length * math.log(floor), _SURPRISE)


def _longest_window(
    link: Link, pace: Pace, chances: Chances, root: Tilt, deadline: float, most: float
) -> float:
    """Twice the packets in which a queue builds up well past the deadline, or overflows."""
    served = link.arrivals.rate / pace.load
    limit = math.inf if link.queue_limit is None else link.queue_limit
    queue = 2 + min(1.5 * max(deadline, 0) * served, limit)
    attempts, surprise = chances.effect(root)
    load = pace.load * attempts / chances.effect(chances.truth)[0]
    build_up = queue / (1 - 1 / load) if load > 1 else min(queue, 32)
    build_up = min(build_up, 16 + 0.75 * most / max(surprise, 1e-30))
    in_flight = min(served * pace.lifetime, 2 * (link.processes or math.inf) * link.block_packets)
    return min(2 * build_up + in_flight + 8, _LONGEST_WINDOW, _LONGEST_EVENTS / pace.cost + 2)


def _windows(surprise: float, spacing: float, longest: float, most: float) -> Iterator[int]:
    """Window lengths for a tilt with this ``surprise`` per packet, up to ``most`` nats in all.

    A queue that begins to build between two windows has a weight that grows exponentially with
    the nats between them, so these are at most ``spacing``.
    """
    window = 0
    while window <= longest and (window - 1) * surprise <= most:
        if (window + 1) * surprise > 0.2:
            yield window
        window += max(round(min(0.5 * window, spacing / max(surprise, 1e-30))), 1)


def _rows(
    link: Link, pace: Pace, chances: Chances, deadline: float, run_length: int
) -> tuple[list[Tilt], list[_Row]]:
    """The distinct tilts, and the routes along them."""
    table = link.timetable
    step = 1 / table.rate(table.opens)
    queues, crowds = _long_queues(link, pace, chances), _collisions(link, pace, chances, step)
    most = _most_surprise(link, run_length)
    longest = _longest_window(link, pace, chances, queues[0], deadline, most)
    # Later draws matter only if retransmissions can meet, or the packet has more blocks.
    contended = len(table) > 1 or table.overlaps
    stages = [BEFORE_SENDING, BEFORE_DEADLINE][: 1 + (contended or link.segments > 1)]
    meetings = chances.free.any() and chances.truth.hazard < math.inf
    waits = [math.ceil(wait * step / (chances.slot or 1)) for wait in _ECHO_WAITS]
    tilts, rows = [chances.truth], [_Row(0, -1, 0, BEFORE_SENDING)]
    for tilt in (*queues[:2], *crowds, *queues[2:]):
        if _among(tilt, tilts):
            continue
        index, spacing = len(tilts), 1.2 if _among(tilt, queues[:2]) else 5.0
        tilts.append(tilt)
        for window in _windows(chances.effect(tilt)[1], spacing, longest, most):
            rows += [_Row(window, -1, index, stage) for stage in stages[: 1 + (window <= 32)]]
        if meetings and contended and _among(tilt, crowds[1:-1]):
            for window, after in product(range(4), range(1, 4)):
                rows.append(_Row(window, -1, index, BEFORE_DEADLINE, after))
        if meetings and pace.round_trip > 6 * step and _among(tilt, crowds[:2]):
            for window, wait in product(_ECHO_WINDOWS, waits):
                rows.append(_Row(window, wait, index, BEFORE_SENDING))
    if table.requests and chances.truth.hazard < math.inf:
        delay = max(table.requests.delay) * table.period / len(table)
        if link.arrivals.rate * delay > 2:
            affected = link.arrivals.rate * (table.period + delay) / (1 - min(pace.load, 0.8))
            for window in range(1, min(math.ceil(1.5 * affected) + 8, _MOST_LULLS)):
                rows.append(_Row(window, -1, len(tilts), BEFORE_SENDING, lull=True))
            tilts.append(Tilt((chances.slot or 1) / delay, chances.truth.again))
    return tilts, sorted(rows)


def catalogue(link: Link, pace: Pace, deadline: float, run_length: int) -> Catalogue:
    """The routes for a link. Route 0 tilts nothing."""
    chances, rate = Chances(link, pace.blocks), link.arrivals.rate
    tilts, listed = _rows(link, pace, chances, deadline, run_length)
    rows = records(ROUTE, len(listed), **dict(zip(_Row._fields, np.array(listed).T, strict=True)))
    rows["window"] += run_length - 1
    rows["round_trip"] = round(pace.round_trip / (chances.slot or 1))
    echoes = rows["echo"] >= 0
    ahead = rows["window"] + echoes * (rate * pace.round_trip + rows["window"] + 4)
    rows["cost"] = (1.25 * ahead + 3 + rate * pace.lifetime) * pace.cost + len(rows) / 3
    gaps = np.array([(each.hazard, *chances.gap_logs(each)) for each in tilts], GAPS)
    logs = np.array([chances.again_logs(each).ravel() for each in tilts])
    columns = np.where(chances.free, 2 * np.cumsum(chances.free) - 2, -1)
    again = np.stack([each.again for each in tilts], axis=1)
    reach = max(rows["window"].max(), 1, echoes.any() * (3 * rate * pace.round_trip + 250))
    return Catalogue(Routes(rows, gaps, logs), columns, again, int(reach))


def _among(tilt: Tilt, others: list[Tilt]) -> bool:
    return any(
        math.isclose(tilt.hazard, other.hazard) and np.allclose(tilt.again, other.again, 1e-6, 0)
        for other in others
    )
