"""What a leg can carry, and so whether it is overloaded.

No formula gives a cell's capacity, since grants, padding and fairness all bear on it. So it is
measured: some buffers are kept full, and the rest of the cell goes on as usual. A queue is stable
if less is offered to it than leaves it while it is full.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from harqtail._cell import Configured, Flow, Leg
from harqtail._engines.cell.measure.conditions import Conditions
from harqtail._engines.cell.measure.pilot import Survey, bounded
from harqtail._engines.cell.measure.script import YIELDING
from harqtail._engines.cell.measure.tally import BLOCKS_MADE, WAITING_BYTES
from harqtail._engines.cell.measure.trials import Trials
from harqtail._engines.sampling.fields import NEVER
from harqtail._traffic import Periodic

WEAKEST, STRONGEST = -8.0, 3.5
"""The deviations of the SNR between which overload is looked for."""

BORDER_DB = 0.04
"""About how exactly the SNR is found below which a device is overloaded."""

_LIGHT = 0.5
_JOBS, _STUDENT = 8, 4.8
"""Student's t for a chance of 1e-3."""

_FIRST_OCCASIONS, _MOST_EVENTS = 200, 400_000


class Load(NamedTuple):
    """The offered packets over the ``capacity``, in packets a tick, to within a share ``error``.

    It is ``steady`` if all runs carried the same.
    """

    value: float
    capacity: float
    error: float
    steady: bool

    @property
    def is_over(self) -> bool:
        """Whether it is surely above 1."""
        return self.value > 1 + self.error


class Capacities:
    """Measures them, each once."""

    def __init__(self, trials: Trials, conditions: Conditions, survey: Survey) -> None:
        self._trials, self._conditions = trials, conditions
        self._known: dict[tuple[int, float | None], Load] = {}
        self._arrived = np.sum([found.counters["arrived"] for found in survey.runs], axis=0)

    def of_leg(self, number: int) -> Load:
        """That of all of a leg's devices together."""
        return self._load(number, None)

    def of_device(self, number: int, deviation: float) -> Load:
        """That of one of them, whose SNR is so many standard deviations above the median."""
        return self._load(number, max(deviation, WEAKEST))

    def overloaded_below(self, number: int) -> float:
        """The deviation below which a leg's devices are overloaded; infinite for all or none."""
        if not self.of_device(number, WEAKEST).is_over:
            return -math.inf
        low, high = WEAKEST, STRONGEST
        while (high - low) * self._trials.cell.legs[number][1].radio.spread_db > BORDER_DB / 4:
            middle = (low + high) / 2
            load = self._load(number, middle, _MOST_EVENTS / 50)
            over = load.is_over if load.steady else load.value > 1
            low, high = (middle, high) if over else (low, middle)
        return math.inf if high == STRONGEST else high

    def _load(self, number: int, deviation: float | None, most: float = _MOST_EVENTS) -> Load:
        if (number, deviation) in self._known:
            return self._known[number, deviation]
        trials, (flow, leg) = self._trials, self._trials.cell.legs[number]
        carrier = trials.cell.carriers[leg.direction]
        occasions = len(carrier.start) / carrier.period
        events = trials.pace.events + occasions * min(carrier.grants, flow.devices) / 2
        own = leg.access.period if leg.access else 0
        ticks = max(_FIRST_OCCASIONS / occasions, 4 * own, trials.pace.lifetime, self._gap())
        ticks, jobs = min(ticks, max(_MOST_EVENTS / events, 4 * own)), 2
        while True:
            load = self._measured(number, deviation, jobs, ticks)
            if jobs < _JOBS and not _LIGHT < load.value < 1 / _LIGHT:
                load = load._replace(error=min(load.error, _LIGHT))
                break
            tied = load.steady and load.error < 2e-3
            if jobs == _JOBS and (
                abs(load.value - 1) > 3 * load.error or tied or ticks * events > most
            ):
                break
            ticks, jobs = 4 * ticks, _JOBS
        self._known[number, deviation] = load
        return load

    def _gap(self) -> float:
        """Ticks in which each flow that offers much sends a few packets."""
        flows = self._trials.cell.flows
        offered = [flow.devices * flow.arrivals.rate * flow.size for flow in flows]
        heavy = (f for f, own in zip(flows, offered, strict=True) if own > 0.1 * sum(offered))
        longest = max((2 / flow.arrivals.rate for flow in heavy), default=0.0)
        return min(longest, 50 * self._trials.pace.lifetime) if len(flows) > 1 else 0.0

    def _measured(self, number: int, deviation: float | None, jobs: int, ticks: float) -> Load:
        trials, (flow, leg) = self._trials, self._trials.cell.legs[number]
        model = trials.model._replace(legs=trials.model.legs.copy())
        model.legs["queue_limit"][number], model.legs["pdcp"]["discard"][number] = NEVER, 0
        first, owner = model.legs["first_ue"][number], model.legs["owner"][[number]]
        full = first + np.arange(flow.devices if deviation is None else 1)
        pinned = None if deviation is None else (owner, deviation)
        conditions = replace(self._conditions, pinned=pinned, full=full, full_since=YIELDING)
        frame = int(model.flows["frame"][model.legs["flow"][number]])
        window = bounded(math.ceil(ticks / frame) * frame if frame < 4 * ticks else ticks)
        warm_up = bounded(max(ticks / 2, min(trials.pace.lifetime, 4 * ticks)))
        changes = {"model": model, "conditions": conditions, "warm_up": warm_up, "window": window}
        sums = np.array([found.devices[full].sum(axis=0) for found in trials.run([changes] * jobs)])
        sent, blocks = -sums[:, WAITING_BYTES], max(sums[:, BLOCKS_MADE].mean(), 1.0)
        if sent.mean() <= 0:
            return Load(math.inf, 0.0, 0.0, True)
        size = (leg is not flow.legs[0] and flow.reply_size) or flow.size
        capacity = float(blocks * _packets_in(sent.mean() / blocks, size, leg.header) / window)
        # A reply is offered only if its request got through.
        asked = self._arrived[model.flows["leg"][model.legs["flow"][number]]]
        through = self._arrived[number] / asked if asked > 1000 else 1.0
        offered = len(full) * flow.arrivals.rate * (through if through < 0.98 else 1.0)
        scatter = float(sent.std(ddof=1) / sent.mean())
        error = _STUDENT * scatter / math.sqrt(jobs) + 1 / blocks
        return Load(offered / capacity, capacity, error, scatter * blocks < 1)


def _packets_in(payload: float, size: float, header: int) -> float:
    """How many packets leave in a transport block that takes so many bytes of an endless one."""
    if not header or not size / 64 < payload < 8 * (size + header):
        return payload / (size + header)
    sent, left = 0, size
    for _ in range(1024):
        room = round(payload) + header
        while room > header:
            taken = min(left, room - header)
            room, left = room - header - taken, left - taken  # type: ignore[assignment]
            sent, left = (sent + 1, size) if left <= 0 else (sent, left)
    return (sent + 1 - left / size) / 1024


def is_regular(flow: Flow, load: Load) -> bool:
    """Whether nothing random reaches or leaves a queue."""
    periodic = isinstance(flow.arrivals, Periodic) and not flow.arrivals.jitter
    return periodic and load.steady and not flow.size_spread


def queue_delay(flow: Flow, leg: Leg, load: Load) -> float:
    """The longest that a limit or a timer lets a packet wait; infinite without either."""
    waiting = math.inf if leg.queue_limit is None else (leg.queue_limit + 1) * flow.devices
    return min(waiting / max(load.capacity, 1e-300), leg.rlc.discard or math.inf)


def memory(flow: Flow, leg: Leg, load: Load) -> float:
    """The ticks that an empty queue takes to reach any length that matters.

    A queue grows to a given delay about as fast as it drains from it, and near full load it
    wanders for the square of that time.
    """
    if load.value < _LIGHT or (is_regular(flow, load) and not load.is_over):
        return 0.0
    if not load.capacity:
        return 0.0
    slack, limit = max(abs(1 - load.value), 1e-6), queue_delay(flow, leg, load)
    if load.value > 1 and load.is_over:
        return 2 * limit / slack
    service = (flow.devices if isinstance(leg.access, Configured) else 1) / load.capacity
    variance = flow.size_spread**2 + 0.2 * (not load.steady)
    variance += not isinstance(flow.arrivals, Periodic)
    delay = min(flow.deadline, limit, service * (2 + 12 * variance / slack))
    wandering = min(4 * service / slack**2, 4 * limit**2 / service) * variance
    return max(min(2 * delay / slack, 40 * limit * (1 + limit / service)), wandering)
