"""A catalogue of ways in which a queue could build up before a tagged packet arrives.

A long queue most likely arises while arrivals and retransmissions follow their exponential tilts
at the Cramér root θ*, for just as many packets as the queue needs. Short queues, stalls and
reserved retransmission slots have other likeliest causes. So the catalogue holds joint and
one-sided tilts of several strengths, each over windows of many lengths. A pilot run finds out
which of them matter; a useless one costs time, and never biases the answer.
"""

import math
from typing import NamedTuple

import numpy as np

from harqtail._engines.simulate.compiled import Array, layout, records
from harqtail._engines.simulate.pace import Pace
from harqtail._engines.simulate.probe import BEFORE_DEADLINE, BEFORE_SENDING, Tilts
from harqtail._link import Bernoulli, Link, Poisson

ROUTE = layout(whole="tilt lasts window", real="cost")
"""A tilt that begins ``window`` packets before the last tagged one, and a sample's events."""

_THETAS = np.geomspace(1e-5, 45, 400)
_SURPRISE = 80.0
"""Nats. A route that is less likely than this in truth cannot matter to any answer above 1e-30."""
_LONGEST_WINDOW, _LONGEST_EVENTS = 2**17, 1_000_000
_MOST_AGAIN = 0.97


class _Tilt(NamedTuple):
    hazard: float  # 1 / traffic.gap
    again: Array


class _Chances:
    """The link's randomness, and its tilts. Service is counted in attempts, at a steady rate."""

    def __init__(self, link: Link, pace: Pace) -> None:
        errors, arrivals = link.errors, link.arrivals
        self.link, self.pace, self.unlimited = link, pace, link.max_attempts is None
        rates = np.array(
            [errors.rate(m + 1) for m in range(link.max_attempts or len(errors.rates))]
        )
        rates = np.concatenate([rates, 0 * rates])
        self.retry = rates * (1 - errors.nack_to_ack)
        self.again = self.retry + (1 - rates) * errors.ack_to_nack
        self.count = len(rates) // 2
        if not self.unlimited:
            self.again[[self.count - 1, -1]] = 0
        self.free = (self.again > 0) & (self.again < 1) & (errors.fading is None)
        self.slot = arrivals.slot if isinstance(arrivals, Bernoulli) else 0
        self.hazard = arrivals.rate if isinstance(arrivals, Poisson) else math.inf
        if isinstance(arrivals, Bernoulli) and arrivals.probability < 1:
            self.hazard = -math.log1p(-arrivals.probability)
        self.truth = _Tilt(self.hazard, self.again)

    def attempts(self, thetas: Array) -> tuple[Array, Array]:
        """log E exp(θ · attempts), and the tilted chance of a further attempt, by stage and θ."""
        again = np.zeros((2 * self.count, len(thetas)))
        later = np.zeros((2, len(thetas)))  # log E exp(θ · further attempts): undecoded, decoded
        with np.errstate(divide="ignore"):
            for attempt in range(self.count + 60 * self.unlimited - 1, -1, -1):
                stages = min(attempt, self.count - 1) + np.array([0, self.count])
                chance = self.again[stages, None]
                retry = np.minimum(self.retry[stages, None], chance)
                more = np.logaddexp(np.log(retry) + later[0], np.log(chance - retry) + later[1])
                later = np.logaddexp(np.log1p(-np.minimum(chance, 1)), thetas + more)
                again[stages] = np.exp(thetas + more - later)
        return thetas + later[0], again

    def gaps(self, decay: Array) -> tuple[Array, Array]:
        """log E exp(-decay · gap), and the tilted hazard."""
        if math.isinf(self.hazard):
            return -decay / self.link.arrivals.rate, np.full(len(decay), math.inf)
        hazard = self.hazard + decay * (self.slot or 1)
        return self.constant(self.hazard) - self.constant(hazard) - decay * self.slot, hazard

    def constant(self, hazard: Array | float) -> Array:
        """The log density of the shortest gap."""
        return np.asarray(np.log(-np.expm1(-hazard)) if self.slot else np.log(hazard))

    def tilt(self, hazard: float, again: Array) -> _Tilt:
        """A tilt that leaves alone what is certain, and makes nothing certain."""
        again = np.maximum(np.minimum(again, _MOST_AGAIN), self.again)
        if self.slot:
            hazard = max(min(hazard, 3.0), self.hazard)
        return _Tilt(hazard, np.where(self.free, again, self.again))

    def again_logs(self, tilt: _Tilt) -> Array:
        """The log ratio of each stage's two outcomes."""
        truth, chance = np.where(self.free, self.again, 0.5), np.where(self.free, tilt.again, 0.5)
        return np.stack([np.log1p(-chance) - np.log1p(-truth), np.log(chance / truth)], axis=1)

    def gap_logs(self, tilt: _Tilt) -> tuple[float, float]:
        """A gap's log ratio, as a constant and a slope."""
        if math.isinf(self.hazard):
            return 0.0, 0.0
        constant = self.constant(tilt.hazard) - self.constant(self.hazard)
        return float(constant), self.hazard - tilt.hazard

    def effect(self, tilt: _Tilt) -> tuple[float, float]:
        """The link's load under a tilt, and the tilt's relative entropy per packet."""
        logs = self.again_logs(tilt)
        each = (1 - tilt.again) * logs[:, 0] + tilt.again * logs[:, 1]
        stages = np.minimum(np.arange(self.count + 60 * self.unlimited), self.count - 1)
        visits = np.cumprod(np.append(1, tilt.again[stages]))[:-1]
        surprise, speed = self.link.segments * float(visits @ each[stages]), 1.0
        if not math.isinf(self.hazard):
            constant, slope = self.gap_logs(tilt)
            surprise += constant + slope / (math.expm1(tilt.hazard) if self.slot else tilt.hazard)
            speed = math.exp(constant)
        return self.pace.load * speed * float(visits.sum()) / self.pace.attempts, surprise


def _root(log_mgf: Array, fallback: float) -> float:
    """Where a log moment-generating function, given on ``_THETAS``, turns positive."""
    positive = np.flatnonzero(log_mgf > 1e-13)
    return float(_THETAS[positive[0]]) if len(positive) else fallback


def _candidates(chances: _Chances) -> list[_Tilt]:
    """Tilts to try. The first is the truth, and the second the tilt at the Cramér root."""
    link, pace = chances.link, chances.pace
    served = link.arrivals.rate / min(pace.load, 0.999)  # packets per tick
    speed = served * link.segments * pace.attempts  # attempts per tick
    service, again = chances.attempts(_THETAS)
    saturated = _root(again[0] - 0.9, 10.0)
    root = _root(link.segments * service + chances.gaps(_THETAS * speed)[0], saturated)
    thetas = root * np.array([1, 0.4, 0.6, 0.8, 1.25, 1.6, 2.2])
    again, hazards = chances.attempts(thetas)[1].T, chances.gaps(thetas * speed)[1]
    tilts = [chances.truth, *map(chances.tilt, hazards, again)]
    tilts += [chances.tilt(chances.hazard, again[which]) for which in (0, 2)]
    alone = _root(_THETAS + chances.gaps(_THETAS * served)[0], 1.5)
    hazards = chances.gaps(alone * served * np.array([1, 0.15, 0.5, 2.5]))[1]
    tilts += [chances.tilt(hazard, chances.again) for hazard in hazards]
    first = np.arange(len(chances.again)) == 0
    for hazard in (chances.hazard, hazards[0]):
        tilts += [chances.tilt(hazard, chance * first) for chance in (0.1, 0.4, 0.85)]
        tilts += [chances.tilt(hazard, np.full(len(first), chance)) for chance in (0.3, 0.75)]
    distinct = tilts[:2]
    for tilt in tilts[2:]:
        if not any(_alike(tilt, other) for other in distinct):
            distinct.append(tilt)
    return distinct


def _alike(one: _Tilt, other: _Tilt) -> bool:
    return math.isclose(one.hazard, other.hazard) and np.allclose(one.again, other.again, 1e-6, 0)


def catalogue(link: Link, pace: Pace, deadline: float, run_length: int) -> tuple[Tilts, Array]:
    """The tilts of a link, and its ``ROUTE`` records. Route 0 tilts nothing."""
    chances, table = _Chances(link, pace), link.timetable
    tilts = _candidates(chances)
    loads, surprises = np.array([chances.effect(tilt) for tilt in tilts]).T
    served = link.arrivals.rate / pace.load
    queue = 2 + min(
        1.5 * deadline * served,
        (link.queue_limit or 0) if link.queue_limit is not None else math.inf,
    )
    build_up = min(queue / max(1 - 1 / loads[1], 1e-9), _SURPRISE / max(surprises[1], 1e-12))
    if loads[1] <= 1:  # the queue cannot keep growing
        build_up = min(queue, 32)
    in_flight = min(served * pace.lifetime, 2 * (link.processes or math.inf))
    longest = min(2 * build_up + in_flight + 4, _LONGEST_WINDOW, _LONGEST_EVENTS / pace.cost + 2)
    windows = np.unique(np.append(0, np.round(1.45 ** np.arange(40)))).astype(int)
    windows = windows[windows <= 1.45 * longest]
    # Only where retransmissions can meet, or a packet has more blocks, do later draws matter.
    stages = [BEFORE_SENDING]
    if len(table) > 1 or link.segments > 1:
        stages.append(BEFORE_DEADLINE)
    rows = [(0, BEFORE_SENDING, 0)]
    for index, surprise in list(enumerate(surprises))[1:]:
        useful = (windows * surprise <= _SURPRISE) & ((windows + 1) * surprise > 0.2)
        rows += [(index, stage, window) for window in windows[useful] for stage in stages]
    tilt, lasts, window = np.array(rows).T
    window += run_length - 1
    follow = 1 + link.arrivals.rate * pace.lifetime
    cost = (window * 1.25 + follow + 2) * pace.cost + len(rows) / 4
    tables = Tilts(
        np.array([1 / each.hazard for each in tilts]),
        np.array([chances.gap_logs(each) for each in tilts]).T.copy(),
        np.stack([each.again for each in tilts], axis=-1),
        np.stack([chances.again_logs(each) for each in tilts], axis=-1),
    )
    return tables, records(ROUTE, len(rows), tilt=tilt, lasts=lasts, window=window, cost=cost)
