"""The page's form, made from the schema. The page holds every value as text, as a user types it."""

import json
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from harqtail._scenario.kinds import Choice, File, Switch
from harqtail._scenario.scenario import Scenario, flows_of
from harqtail._scenario.schema import GROUPS, KEYS, Key
from harqtail._scenario.settings import SETTINGS
from harqtail._scenario.tables import TABLES

LABELS = {name: key.label for name, key in (KEYS | SETTINGS).items()}


def _decades(first: int, last: int, steps: str = "1 1.2 1.5 2 2.5 3 4 5 6 8") -> list[float]:
    powers = range(first, last)
    return [*(float(f"{step}e{power}") for power in powers for step in steps.split()), 10.0**last]


# The keys that are always in view, each with the stops of its slider, if it has one.
_COMMON: dict[str, Iterable[float]] = {
    "deadline_ms": sorted({*(n / 2 for n in range(1, 41)), *_decades(1, 3), 1500, 2000}),
    "max_violation": [float(f"1e{power}") for power in range(-12, 0)],
    "five_qi": (),
    "direction": (),
    "packet_bytes": _decades(1, 5),
    "period_ms": [0.5, *_decades(0, 3)],
    "rate_per_s": _decades(0, 4),
    "snr_db": [n / 2 for n in range(-20, 61)],
    "resource_blocks": [*range(1, 51), *range(55, 276, 5)],
    "max_attempts": range(1, 11),
    "scs_khz": (),
    "tdd_pattern": (),
    "speed_kmh": (),
    "carrier_ghz": (),
    "bandwidth_mhz": (),
    "devices": (),
}


def sections() -> list[dict[str, Any]]:
    """The common keys, and then the rest and the settings by group."""
    keys = KEYS | SETTINGS
    groups: dict[str, list[str]] = {"common": list(_COMMON)}
    for name, key in keys.items():
        if name not in _COMMON:
            groups.setdefault(key.group, []).append(name)
    return [
        {
            "title": title,
            "label": GROUPS.get(title),
            "fields": [_field(name, keys[name]) for name in names],
        }
        for title, names in groups.items()
    ]


def state(scenario: Scenario, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that are set, the values in effect at the top and in each flow, and the file."""
    defaults = {name: key.default for name, key in SETTINGS.items()}
    return {
        "given": as_texts({**scenario.given, **settings}),
        "values": as_texts({**_in_effect(scenario), **defaults, **settings}),
        "flows": {
            flow.name: as_texts({name: getattr(flow.whole, name) for name in _COMMON})
            for flow in (flows_of(scenario) if scenario.flow else ())
        },
        "toml": scenario.to_toml(),
    }


def as_texts(values: Mapping[str, Any]) -> dict[str, str]:
    """The values that are set, each as text; a cell's tables as JSON."""
    return {
        name: json.dumps(_with_ratios(value)) if name in TABLES else as_text(value)
        for name, value in values.items()
        if value is not None
    }


def _in_effect(scenario: Scenario) -> dict[str, Any]:
    """The top-level values, and those that all of a cell's legs take from defaults or a stack."""
    legs = [leg for flow in flows_of(scenario) for leg in flow.legs]
    taken = {name: {getattr(leg, name) for leg in legs} for name in KEYS}
    shared = {name: values.pop() for name, values in taken.items() if len(values) == 1}
    return shared | {name: value for name, value in scenario.to_dict().items() if value is not None}


def _with_ratios(table: Any) -> Any:
    if isinstance(table, list):
        return list(map(_with_ratios, table))
    if isinstance(table, dict):
        return {name: _with_ratios(value) for name, value in table.items()}
    return as_text(table) if isinstance(table, float) and "/" in as_text(table) else table


def as_text(value: object) -> str:
    """Short text that reads back as exactly the same value.

    >>> as_text(1 / 3), as_text(1e-5), as_text(10.0), as_text((0.1, 0.02))
    ('1/3', '1e-5', '10', '0.1, 0.02')
    """
    if isinstance(value, list | tuple):
        return ", ".join(map(as_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, float):
        return str(value)
    small = 0 < abs(value) < 1e-3
    decimal = f"{Decimal(repr(value)):e}" if small else repr(value).removesuffix(".0")
    ratio = Fraction(value).limit_denominator(1000)
    return str(ratio) if len(decimal) > 12 and float(ratio) == value else decimal


def _field(name: str, key: Key) -> dict[str, Any]:
    return {
        "name": name,
        "label": key.label,
        "unit": key.unit,
        "help": f"{key.help} Allowed: {key.kind.allowed()}.",
        "options": list(map(str, key.kind.options))
        if isinstance(key.kind, Choice | Switch)
        else None,
        "optional": key.default is None,
        "stops": [as_text(stop) for stop in _COMMON.get(name, ())],
        "file": isinstance(key.kind, File),
    }
