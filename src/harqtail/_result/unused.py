"""The keys that were set, and change nothing. None is ignored in silence."""

from collections.abc import Iterator
from typing import Any

from harqtail._build.block import candidates, choose_block
from harqtail._build.timetable import DEFAULT_REQUEST_PERIOD_MS, TIMETABLE_KEYS, schedule
from harqtail._errors import ScenarioError
from harqtail._scenario.qos import CLASSES
from harqtail._scenario.rules import is_measured
from harqtail._scenario.scenario import Scenario
from harqtail._scenario.schema import KEYS

_MODEL_KEYS = ("snr_db", "fading", "rician_k_db", "antennas", "scheme", "implementation_gap_db")
_ONE_WAY = {"uplink": ("min_k1", "additional_dmrs"), "downlink": ("min_k2", "access")}


def without_effect(scenario: Scenario) -> Iterator[str]:
    """Warnings about keys that could have no effect here, whatever their values."""
    for reason, keys in _reasons(scenario):
        if keys:
            yield f"{reason}, so these have no effect: {', '.join(keys)}."
    if isinstance(scenario.max_attempts, int):
        used = scenario.max_attempts * scenario.repetitions
        for key in ("error_rates", "attempt_counts"):
            if len(getattr(scenario, key) or ()) > used:
                yield (
                    f"With max_attempts = {scenario.max_attempts}, the values of {key} after the "
                    f"first {used} have no effect."
                )


def not_binding(scenario: Scenario, rates: tuple[float, ...]) -> str | None:
    """A sentence on keys whose values change no timetable, transport block or error rate."""
    named = {key for _, keys in _reasons(scenario) for key in keys}
    keys = _changed(scenario, *(key for key in scenario.given if key in TIMETABLE_KEYS))
    if scenario.bler_table:  # its curves are by direction and table
        named |= {"direction", "mcs_table"}
    idle = [
        key
        for key in (*keys, *_changed(scenario, "mcs_table"))
        if key not in (*named, "scs_khz") and _changes_nothing(scenario, key)
    ]
    if not is_measured(scenario) and set(rates) in ({0.0}, {1.0}):
        idle += _changed(scenario, "antennas", "scheme", "implementation_gap_db")
    return f"With these values, these have no effect here: {', '.join(idle)}." if idle else None


def _reasons(scenario: Scenario) -> Iterator[tuple[str, list[str]]]:
    if is_measured(scenario):
        yield "Measured rates replace the error model", _changed(scenario, *_MODEL_KEYS)
    if scenario.max_attempts == 1:
        combining = ("scheme",) * (scenario.repetitions == 1 and not is_measured(scenario))
        yield "There is one attempt", _changed(scenario, *combining, "nack_to_ack", "ack_to_nack")
    if scenario.direction in _ONE_WAY:
        one_way = _changed(scenario, *_ONE_WAY[scenario.direction])
        yield f"The data goes on the {scenario.direction}", one_way
    if preset := CLASSES.get(scenario.five_qi or 0):
        asked = (scenario.deadline_ms, scenario.max_violation)
        both = {"deadline_ms", "max_violation"} <= scenario.given.keys()
        if both and asked != (preset.budget_ms - preset.core_ms, preset.error_rate):
            yield "deadline_ms and max_violation are both set", ["five_qi"]


def _changed(scenario: Scenario, *keys: str) -> list[str]:
    """Those of the keys that have another value than they would have unset."""
    implied: dict[str, Any] = {
        "ue_capability": 1,
        "additional_dmrs": scenario.ue_capability != 2,
        "gnb_processing_ms": 15 / scenario.scs_khz,
        "sr_period_ms": DEFAULT_REQUEST_PERIOD_MS,
        **dict.fromkeys(("min_k1", "min_k2", "gnb_lead_slots"), 0),
    }
    usual = {key: (KEYS[key].default, implied.get(key, KEYS[key].default)) for key in keys}
    return [key for key in keys if getattr(scenario, key) not in usual[key]]


def _changes_nothing(scenario: Scenario, key: str) -> bool:
    def made(keys: Scenario) -> object:
        if key == "mcs_table":
            block = choose_block(keys, candidates(keys))
            return block.bits, block.efficiency
        plan = schedule(keys)
        return plan.timetable, plan.latency, plan.lead

    # Without its last 3GPP timing key, a scenario would go back to raw slots.
    kept = {} if scenario.decoding_slots is not None else {"min_k1": scenario.min_k1 or 0}
    try:
        return made(scenario.replace(**kept | {key: 0 if key in kept else None})) == made(scenario)
    except ScenarioError:
        return False
