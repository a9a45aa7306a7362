"""The keys that no configuration holds, and the values that a fit tries for each."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from harqtail._errors import ScenarioError, shown, suggestion
from harqtail._scenario.scenario import Scenario
from harqtail._scenario.tables import DIRECTIONS, dotted

_LONGEST_MS = 12
_MOST_VALUES = 48
_KEYS = (
    "extra_delay_ms", "radio_lead_slots", "gnb_lead_slots", "offset_ms", "gnb_processing_ms",
    "bsr_delay_ms", "turnaround_ms", "snr_db",
)  # fmt: skip


class Unknown(NamedTuple):
    """A key, its ``values`` at even steps, and the one that it has ``now``.

    A ``shift`` only moves the whole curve, so its value is worked out and not searched for.
    """

    name: str
    values: tuple[float, ...]
    now: float
    shift: bool = False

    @property
    def step(self) -> float:
        return self.values[1] - self.values[0]

    @property
    def is_whole(self) -> bool:
        return self.name.endswith("_slots")


def unknowns(names: Iterable[str], legs: tuple[Scenario, ...]) -> list[Unknown]:
    """Those that the names mean for a flow's legs. On a round trip the constant is one each way."""
    is_cell, ways = legs[0].is_cell, [leg.direction for leg in legs]
    lead = "radio_lead_slots" if is_cell else "gnb_lead_slots"
    found: dict[str, Unknown] = {}
    for name in names:
        way, _, key = str(name).strip().lower().replace("-", "_").rpartition(".")
        key = {"constant": "extra_delay_ms", "lead": lead, "phase": "offset_ms"}.get(key, key)
        if key not in _KEYS or way not in ("", *DIRECTIONS):
            raise ScenarioError(
                f"{shown(name)} cannot be fitted. A fit is for what no file holds: "
                f"{', '.join(_KEYS)}.{suggestion(key, _KEYS)}",
                "fit",
            )
        if way and way not in ways:
            raise ScenarioError(f"{shown(name)} cannot be fitted: no data goes that way.", "fit")
        each_way = key == "extra_delay_ms" and len(legs) > 1
        for own in [way] if way or not each_way else ways:
            leg = legs[ways.index(own)] if own else legs[0]
            shift = key == "extra_delay_ms" and leg is legs[-1]
            now = getattr(leg, key)
            now = now if isinstance(now, int | float) else 0
            found[dotted(own, key)] = Unknown(dotted(own, key), _values(key, leg), now, shift)
    if not found:
        raise ScenarioError(f"Name the keys to fit: {', '.join(_KEYS)}.", "fit")
    if sum(own.shift for own in found.values()) > 1:
        raise ScenarioError("extra_delay_ms is named twice for one direction.", "fit")
    return list(found.values())


def _values(key: str, leg: Scenario) -> tuple[float, ...]:
    slot = 15 / leg.scs_khz
    if key.endswith("_slots"):
        return tuple(range(13))
    if key == "snr_db":
        return tuple(float(db) for db in range(0, 41, 2))
    span: float = _LONGEST_MS
    if key == "offset_ms":
        if leg.period_ms is None and leg.arrival_trace is None:
            raise ScenarioError("offset_ms can be fitted only for period_ms or a trace.", "fit")
        asking = (leg.sr_period_ms or 10) * (leg.access == "dynamic") or leg.grant_period_ms or 0
        span = max(len(leg.tdd_pattern or "U") * slot, asking)
        span = min(span, leg.period_ms or span)
    step = slot / 2 * math.ceil(span / (slot / 2) / _MOST_VALUES)
    return tuple(step * count for count in range(max(math.ceil(span / step), 2)))
