"""Plain runs of a cell's first flow. They share the kernel and its tally with the product.

Warm-up, overload, stopping and the interval are all decided here. Every episode is one long run
with random numbers of its own, so the scatter between episodes holds whatever makes late packets
come together: a fade, a queue, a weak device or an unlucky phase.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from harqtail._cell import Cell
from harqtail._engines.cell.gnb.model import model_of
from harqtail._engines.cell.measure.gauges import gauges_of
from harqtail._engines.cell.measure.job import Findings, Job, run_job
from harqtail._engines.sampling.fields import NEVER
from harqtail._traffic import Periodic, Trace

FEWEST_EPISODES = 32
_EPISODE_WORK = 2000
"""Setting up an episode takes about as long as so many packets and transmissions."""


class DroppedError(Exception):
    """A cell is of no use to the audit, for the reason in the message."""


class Tail(NamedTuple):
    """A share of late packets, and its 95% interval.

    ``events`` is how many independent late packets would tell as much.
    """

    value: float
    low: float
    high: float
    events: float
    late: int
    packets: int


def tail_of(late: NDArray[np.int64], packets: NDArray[np.int64]) -> Tail:
    """The tail of independent episodes: Garwood's interval, for as many events as they are worth.

    That is never more than there were late packets, however alike the episodes are.
    """
    count, total, episodes = int(late.sum()), int(packets.sum()), len(late)
    if not count:
        return Tail(0.0, 0.0, -math.log(0.025) / total, 0.0, 0, total)
    value = count / total
    scatter = float(((late - value * packets) ** 2).sum()) * episodes / (episodes - 1)
    scatter *= (stats.t.ppf(0.975, episodes - 1) / stats.norm.ppf(0.975)) ** 2
    events = float(count**2 / max(scatter, count))
    low, high = stats.gamma.ppf([0.025, 0.975], [events, events + 1]) * value / events
    return Tail(value, float(low), float(high), events, count, total)


def _warm_up(cell: Cell) -> float:
    """The least ticks in which a cell forgets that it began empty.

    Arrivals need none, however rare: each source starts as if it had run for ever.
    """
    waits = [10 * cell.flows[0].deadline]
    for flow, leg in cell.legs:
        gap, rules, carrier = 1 / flow.arrivals.rate, leg.adaptation, cell.carriers[leg.direction]
        if carrier.scheduler == "proportional-fair":
            waits.append(1000 * carrier.slot)
        if rules.rule == "window":
            waits.append(60 * max(rules.window, gap))
        elif rules.rule == "outer-loop":
            waits.append(3 / rules.step_db * gap)
    return max(waits)


def _longest_gap(cell: Cell) -> float:
    """The ticks in which every device sends, and every trace is played once."""
    sources = (flow.arrivals for flow in cell.flows)
    return max(own.length if isinstance(own, Trace) else 1 / own.rate for own in sources)


def _draws_once(cell: Cell) -> bool:
    """Whether a device keeps something that is drawn at its start."""
    for flow, leg in cell.legs:
        free = isinstance(flow.arrivals, Periodic | Trace) and flow.arrivals.offset is None
        if free or leg.radio.spread_db or getattr(leg.access, "idle", None):
            return True
    return False


class Run:
    """Episodes of one cell. Their length suits a run of about ``planned`` audited packets.

    ``work`` counts packets and transmissions, so that no decision depends on the clock.
    """

    def __init__(self, cell: Cell, seed: int, planned: float) -> None:
        flow = cell.flows[0]
        self._rate = flow.devices * flow.arrivals.rate
        packets = planned / (1000 if _draws_once(cell) else FEWEST_EPISODES)
        self.window = math.ceil(max(packets / self._rate, 8 * _warm_up(cell), _longest_gap(cell)))
        self.warm_up = self.window // 8
        self._model, self._gauges = model_of(cell), gauges_of(cell, self.warm_up)
        self._own = self._gauges.whole[0]
        self._bins = self._gauges.bins[self._own]
        self._seed, self._room = seed, (1024, 256)
        self._delivered: list[tuple[NDArray[np.int64], NDArray[np.int64]]] = []
        self._packets: list[int] = []
        self._grown, self._arrived = np.zeros((2, len(cell.legs)))
        self.work = 0.0

    @property
    def episodes(self) -> int:
        return len(self._packets)

    @property
    def packets(self) -> int:
        return sum(self._packets)

    def _episode(self) -> Findings:
        """The one call of the kernel. Jobs of one seed would share out their phases, so none do."""
        job = Job(
            model=self._model,
            gauges=self._gauges.records,
            episodes=1,
            warm_up=self.warm_up,
            window=self.window,
            patience=self.window,
            horizon=2**40,
            most_waiting=np.full(len(self._model.legs), NEVER),
            room=self._room,
            key=(0, 1, self._seed << 32 | self.episodes),
        )
        return run_job(job)

    def extend(self, packets: float, fewest: int, most_work: float) -> None:
        """Run up to about so many packets and ``fewest`` episodes, or until the work is spent."""
        wanted = max(math.ceil(packets / (self._rate * self.window)), fewest)
        while self.episodes < wanted and (self.work < most_work or self.episodes < 2):
            found = self._episode()
            self._room, counters = found.room, found.counters
            self._grown += found.backlog[:, -1] - found.backlog[:, 0]
            self._arrived += counters["arrived"]
            slack = 0.005 * self._arrived + 30 * math.sqrt(self.episodes + 1)
            if found.flooded_after is not None or (self._grown > slack).any():
                raise DroppedError("overloaded")
            self.work += _EPISODE_WORK + counters["arrived"].sum() + counters["attempts"].sum()
            used = np.flatnonzero(found.counts[self._own])
            self._delivered.append((used, found.counts[self._own][used]))
            self._packets.append(int(found.gauges["packets"][self._own]))

    def tail(self, first_late: int | None = None) -> Tail:
        """At the flow's deadline, or from some other bin on. Lost packets are late."""
        first = self._bins.first_late if first_late is None else first_late
        on_time = [counts[: used.searchsorted(first)].sum() for used, counts in self._delivered]
        packets = np.array(self._packets)
        return tail_of(packets - np.array(on_time), packets)

    def curve(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """For each bin up to the last that is used, its longest delay and the share beyond that."""
        used, counts = map(np.concatenate, zip(*self._delivered, strict=True))
        beyond = 1 - np.bincount(used, counts, 1).cumsum() / self.packets
        return self._bins.edges[: len(beyond)] + self._bins.latency, beyond
