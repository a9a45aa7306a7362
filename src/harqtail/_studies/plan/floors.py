"""What a candidate can at best achieve, at a small share of the cost of solving it.

The DVP is at least that of a lone packet (see ``_engines.lone``), and at least the share of the
traffic that does not fit the timetable. Each is put together from a radio part and a timing part,
which many candidates share.

- With counted errors the rates are the upper limits, since those decide.
- With correlated fading the moment of an attempt depends on the channel, so no error rate can be
  relied on: blocks are taken never to fail.
- Transport blocks are taken to be full, and the worst phase to be no worse than the average.
- The two baselines leave out parts of the delay, so only the loss holds for them.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from harqtail._build.link import doppler_hz, limit_of
from harqtail._build.radio import radio
from harqtail._build.timetable import schedule
from harqtail._build.traffic import arrivals
from harqtail._engines.lone import ATTEMPTS, Vector, late_shares
from harqtail._errors import ScenarioError
from harqtail._link import Errors
from harqtail._link.attempts import fate, mean_attempts
from harqtail._scenario.scenario import Scenario
from harqtail._scenario.schema import KEYS
from harqtail._scenario.settings import BASELINES
from harqtail._scenario.units import tick_ms, ticks

# A key that is in neither set is taken to bear on both parts.
_RADIO_ONLY = {name for name, key in KEYS.items() if key.group == "radio"} | {
    *("packet_bytes", "scheme", "max_attempts", "nack_to_ack", "ack_to_nack")
}
_TIMING_ONLY = {name for name, key in KEYS.items() if key.group != "retransmission"} | {
    *("processes", "queue_limit", "decoding_slots", "feedback_slots")
}
_TIMING_ONLY -= {*_RADIO_ONLY, "mini_slot_symbols"}

_SAFETY = 1 - 1e-6
"""The engines are good to this share, and a floor must not pass their figure."""


class Floor(NamedTuple):
    """Lower bounds on the DVP, the load and the blocks used per packet, and the offered kbit/s."""

    dvp: float
    load: float
    blocks_used: float
    offered_kbps: float


@dataclass(frozen=True, kw_only=True)
class _Radio:
    delivered: Vector
    loss: float
    attempts: float
    segments: int
    block_packets: int
    blocks_used: float
    bits: int


@dataclass(frozen=True, kw_only=True)
class _Timing:
    late: Vector
    per_opening: float
    per_occasion: float
    per_ms: float
    overflows: bool


class Floors:
    """The floors of the candidates of one scenario."""

    def __init__(self, scenario: Scenario, keys: list[str], method: str) -> None:
        self._scenario, self._baseline = scenario, method in BASELINES
        self._radio_keys = [key for key in keys if key not in _TIMING_ONLY]
        self._timing_keys = [key for key in keys if key not in _RADIO_ONLY]
        self._radios: dict[tuple[Any, ...], _Radio | ScenarioError] = {}
        self._timings: dict[tuple[Any, ...], _Timing | ScenarioError] = {}

    def of(self, point: dict[str, Any]) -> Floor | ScenarioError:
        """A candidate's floor, or the reason why it is no link."""
        try:
            air = self._part(self._radios, self._radio_keys, point, _radio)
            if isinstance(air, ScenarioError):
                return air
            frame = self._part(self._timings, self._timing_keys, point, _timing, air.segments)
        except ScenarioError as conflict:
            return conflict
        if isinstance(frame, ScenarioError):
            return frame
        blocks = air.segments / air.block_packets
        load = blocks * max(frame.per_opening, frame.per_occasion * air.attempts)
        dvp = air.loss
        if not self._baseline:
            dvp += float(air.delivered @ frame.late)
            if load * _SAFETY > 1:
                dvp = max(dvp, 1 - 1 / load) if frame.overflows else 1.0
        return Floor(
            dvp=dvp * _SAFETY,
            load=load,
            blocks_used=air.blocks_used,
            offered_kbps=frame.per_ms * air.bits,
        )

    def _part(
        self, known: dict[Any, Any], keys: list[str], point: dict[str, Any], make: Any, *more: int
    ) -> Any:
        name = (*map(point.__getitem__, keys), *more)
        if name not in known:
            scenario = self._scenario.replace(**point)
            try:
                known[name] = make(scenario, *more)
            except ScenarioError as error:
                known[name] = ScenarioError(str(error), error.key)  # frees the traceback
        return known[name]


def _radio(scenario: Scenario) -> _Radio:
    air, most = radio(scenario), limit_of(scenario.max_attempts)
    rates = (0.0,) if doppler_hz(scenario) else air.rates
    errors = Errors(rates, scenario.nack_to_ack, scenario.ack_to_nack)
    ends = fate(Errors(air.upper_rates or rates, scenario.nack_to_ack), most)
    delivered = np.zeros(ATTEMPTS)
    delivered[: len(ends.delivered)] = ends.delivered[:ATTEMPTS]
    attempts = 1.0 if doppler_hz(scenario) else mean_attempts(errors, most)
    used = scenario.resource_blocks * scenario.repetitions * air.segments * attempts
    return _Radio(
        delivered=delivered,
        loss=ends.lost,
        attempts=attempts,
        segments=air.segments,
        block_packets=air.block_packets,
        blocks_used=used / air.block_packets,
        bits=8 * scenario.packet_bytes,
    )


def _timing(scenario: Scenario, segments: int) -> _Timing:
    plan = schedule(scenario)
    table = plan.timetable
    traffic, _ = arrivals(scenario, table.period, plan.lead)
    budget = float(ticks(scenario.deadline_ms, scenario.scs_khz) - plan.latency)
    return _Timing(
        late=late_shares(table, traffic, budget, segments),
        per_opening=traffic.rate / table.rate(table.opens),
        per_occasion=traffic.rate / table.rate(tuple(map(max, table.opens, table.retries))),
        per_ms=traffic.rate / float(tick_ms(scenario.scs_khz)),
        overflows=scenario.queue_limit != "unlimited",
    )
