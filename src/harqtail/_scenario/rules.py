"""How keys depend on each other: rivals, prerequisites, and defaults that follow other keys."""

from collections.abc import Callable, Mapping
from typing import Any

from harqtail._errors import ScenarioError
from harqtail._scenario.qos import CLASSES
from harqtail._scenario.schema import KEYS, Keys

Values = Mapping[str, Any]

_DEFAULTS = {name: key.default for name, key in KEYS.items()}

TRAFFIC = ("arrival_probability", "period_ms", "rate_per_s", "arrival_trace")
RAW_TIMING = ("decoding_slots", "feedback_slots")
NR_TIMING = (
    *("ue_capability", "additional_dmrs", "min_k1", "min_k2", "gnb_processing_ms"),
    "gnb_lead_slots",
)
MEASURED = ("error_rates", "attempt_counts", "failure_counts")
_COUNTS = MEASURED[1:]
_MOTION = ("doppler_hz", "speed_kmh", "carrier_ghz")

# In each group, keys of different sides exclude each other.
_RIVALS: tuple[tuple[str, tuple[tuple[str, ...], ...]], ...] = (
    ("a link has one kind of traffic", tuple((key,) for key in TRAFFIC)),
    ("timing is given in raw slots or in 3GPP terms", (RAW_TIMING, NR_TIMING)),
    ("both give the Doppler shift", (_MOTION[:1], _MOTION[1:])),
    ("measured rates replace the error model", (MEASURED, ("bler_table",))),
    ("correlated fading needs the finite-blocklength model", ((*MEASURED, "bler_table"), _MOTION)),
)

# A new value for the key also outdates these inherited ones.
_OUTDATES = {
    "five_qi": ("deadline_ms", "max_violation"),
    "error_rates": _COUNTS,
    "attempt_counts": ("error_rates",),
}


def _asks(values: Values) -> bool:
    return (values["access"], values["direction"]) == ("dynamic", "uplink")


# Keys that mean something only if a condition holds.
_NEEDS: tuple[tuple[tuple[str, ...], str, Callable[[Values], object]], ...] = (
    (("offset_ms",), "period_ms or arrival_trace", lambda v: v["period_ms"] or v["arrival_trace"]),
    (("jitter_ms",), "period_ms", lambda v: v["period_ms"]),
    (("trace_column", "trace_unit"), "arrival_trace", lambda v: v["arrival_trace"]),
    (("rician_k_db",), 'fading = "rician"', lambda v: v["fading"] == "rician"),
    (_MOTION, 'a fading other than "none"', lambda v: v["fading"] != "none"),
    (("speed_kmh",), "carrier_ghz", lambda v: v["carrier_ghz"]),
    (("carrier_ghz",), "speed_kmh", lambda v: v["speed_kmh"]),
    (("dmrs_elements", "implementation_gap_db"), 'phy = "nr"', lambda v: v["phy"] == "nr"),
    (("attempt_counts",), "failure_counts", lambda v: v["failure_counts"]),
    (("failure_counts",), "attempt_counts", lambda v: v["attempt_counts"]),
    (
        ("special_slot", "min_data_symbols"),
        "an S in tdd_pattern",
        lambda v: "S" in (v["tdd_pattern"] or ""),
    ),
    (("min_data_symbols",), "whole slots, not mini-slots", lambda v: not v["mini_slot_symbols"]),
    (("sr_period_ms", "grant_delay_slots"), 'access = "dynamic" on the uplink', _asks),
    (("grant_period_ms",), 'access = "configured"', lambda v: v["access"] == "configured"),
)


def is_measured(scenario: Keys) -> bool:
    """Whether measured rates or counts take the place of the error model."""
    return any(getattr(scenario, key) for key in MEASURED)


def resolve(given: Values) -> dict[str, Any]:
    """The values of all keys, from those that the user gave."""
    _refuse_rivals(given)
    values = _with_defaults(given)
    for key, need in _unmet(values):
        raise ScenarioError(f"{key} = {values[key]!r} needs {need}.", key)
    _check_values(values)
    return values


def merge(given: Values, changes: Values) -> dict[str, Any]:
    """Apply changes, dropping the inherited keys that they replace or leave without meaning."""
    new = {key for key, value in changes.items() if value is not None}
    gone = {old for key in new for old in _OUTDATES.get(key, ())}
    if (
        any(key in new and key not in given for key in TRAFFIC)
        and given.get("offset_ms") != "worst"
    ):
        gone.add("offset_ms")  # a phase belongs to its own traffic
    for _, sides in _RIVALS:
        untouched = [side for side in sides if new.isdisjoint(side)]
        if len(untouched) < len(sides):
            gone.update(*untouched)
    merged = {key: value for key, value in given.items() if key not in gone} | dict(changes)
    merged = {key: value for key, value in merged.items() if value is not None}
    for key, _ in _unmet(_with_defaults(merged)):
        if key not in new:
            merged.pop(key, None)
    return merged


def _refuse_rivals(given: Values) -> None:
    for reason, sides in _RIVALS:
        used = [keys[0] for side in sides if (keys := [key for key in side if key in given])]
        if len(used) > 1:
            raise ScenarioError(
                f"{used[0]} conflicts with {used[1]}: {reason}. Remove one of them.", used[1]
            )


def _with_defaults(given: Values) -> dict[str, Any]:
    values = _DEFAULTS.copy()
    if any(key in given for key in TRAFFIC):
        values["arrival_probability"] = None
    if any(key in given for key in NR_TIMING):
        values.update(dict.fromkeys(RAW_TIMING))
    if "five_qi" in given:
        preset = CLASSES[given["five_qi"]]
        values["deadline_ms"] = float(preset.budget_ms - preset.core_ms)
        values["max_violation"] = preset.error_rate
    rounds = max(
        -(-len(given.get("error_rates", ())) // given.get("repetitions", 1)),
        len(given.get("attempt_counts", ())),
    )
    values["max_attempts"] = max(values["max_attempts"], rounds)
    return values | dict(given)


def _unmet(values: Values) -> list[tuple[str, str]]:
    return [
        (key, need)
        for keys, need, holds in _NEEDS
        for key in keys
        if values[key] != _DEFAULTS[key] and not holds(values)
    ]


def _check_values(values: Values) -> None:
    if values["period_ms"] and values["jitter_ms"] > values["period_ms"]:
        raise ScenarioError(
            f"jitter_ms = {values['jitter_ms']:g} is not allowed: it can be at most "
            f"period_ms = {values['period_ms']:g}.",
            "jitter_ms",
        )
    attempts, failures = (values[key] for key in _COUNTS)
    if attempts is None:
        return
    if len(attempts) != len(failures) or any(map(int.__gt__, failures, attempts)):
        raise ScenarioError(
            f"failure_counts = {list(failures)} does not fit attempt_counts = {list(attempts)}: "
            "each round needs both counts, and no more failures than attempts.",
            "failure_counts",
        )
    if attempts[0] == 0:
        raise ScenarioError("attempt_counts needs at least one first attempt.", "attempt_counts")
    if values["repetitions"] > 1:
        raise ScenarioError(
            "repetitions conflicts with attempt_counts: counts describe whole attempts, and say "
            "nothing of added copies. Give error_rates for each copy instead.",
            "repetitions",
        )
