"""The tables of a cell: ``[uplink]``, ``[downlink]`` and ``[[flow]]``.

A leg of a flow takes the top-level keys, then those of its direction, then the flow's own. Outside
a file, a table's key is written ``uplink.snr_db`` or ``agv.devices``.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from harqtail._errors import ScenarioError, printable, shown, suggestion
from harqtail._scenario import rules
from harqtail._scenario.schema import KEYS, MOST_DEVICES, Key, Scope

DIRECTIONS = ("uplink", "downlink")
TABLES = (*DIRECTIONS, "flow")
MOST_FLOWS = 200

Tables = dict[str, dict[str, Any]]
"""The keys of each direction, and then of each flow in order, by name."""

OF_THE_CARRIER = tuple(name for name, key in KEYS.items() if key.scope is Scope.CARRIER)


class FlowKeys(NamedTuple):
    """The keys of a flow as a whole, and of each leg. A cell without flows has one, unnamed.

    ``back`` are those of the other direction, if it carries only the flow's status reports.
    """

    name: str
    whole: dict[str, Any]
    legs: tuple[dict[str, Any], ...]
    back: dict[str, Any] | None


class Spread(NamedTuple):
    """The flows; the keys that no flow takes; and those that mean nothing, with what they need."""

    flows: list[FlowKeys]
    idle: list[str]
    unmet: dict[str, str]


def dotted(table: str, key: str) -> str:
    """A key's name outside its table; the top level's table is the empty name."""
    return f"{table}.{key}" if table else key


def key_of(name: str) -> Key:
    """The definition of a key, with or without a table before it."""
    key = name.rpartition(".")[2] if isinstance(name, str) else name
    if key not in KEYS:
        raise ScenarioError(f"Unknown key {shown(name)}.{suggestion(str(key), KEYS)}", name)
    return KEYS[key]


def parse_value(name: str, value: object) -> Any:
    """One key's value in its standard form; None stays None, which means unset."""
    return key_of(name).parse(name, value)


def is_table_key(name: object) -> bool:
    """Whether a name stands for a table, or for a key in one."""
    return name in TABLES or (isinstance(name, str) and "." in name)


def changed(tables: Tables, changes: Mapping[str, Any]) -> tuple[Tables, set[str]]:
    """The tables after some changes, and the dotted names of the keys that these set.

    ``flow`` replaces all flows, and a direction's table is merged key by key.
    """
    edits: Tables = {}
    if "flow" in changes:
        edits = _flows(_decoded("flow", changes["flow"]) or [])
        kept = {name: keys for name, keys in tables.items() if name in DIRECTIONS}
        tables = kept | {name: {} for name in edits}
    tables = {name: {} for name in DIRECTIONS} | tables
    for name in (name for name in DIRECTIONS if name in changes):
        if (keys := _decoded(name, changes[name])) is None:
            tables[name] = {}
        elif isinstance(keys, Mapping):
            edits[name] = dict(keys)
        else:
            raise ScenarioError(
                f"{name} = {shown(keys)} is not allowed: it must be a table of keys.", name
            )
    for name, value in changes.items():
        if name not in TABLES:
            table, _, key = name.rpartition(".")
            check_table(table, tables, name)
            edits.setdefault(table, {})[key] = value
    new = set()
    for table, keys in edits.items():
        parsed = {key: _parsed(table, key, value) for key, value in keys.items()}
        merged = rules.change(tables[table], parsed)
        tables[table] = {key: merged[key] for key in KEYS if key in merged}
        new |= {dotted(table, key) for key, value in parsed.items() if value is not None}
    return {name: keys for name, keys in tables.items() if keys or name not in DIRECTIONS}, new


def check_table(table: str, tables: Tables, name: str) -> None:
    """Refuse a dotted name whose table the scenario does not have."""
    known = list(dict.fromkeys([*DIRECTIONS, *tables]))
    if table not in known:
        raise ScenarioError(
            f"{shown(name)} names no flow or direction; there are "
            f"{', '.join(map(shown, known[:12]))}.{suggestion(table, known)}",
            name,
        )
    _parsed(table, name.rpartition(".")[2], None)


def _decoded(name: str, value: Any) -> Any:
    """A form or an address holds a table as JSON text."""
    if not isinstance(value, str):
        return value
    try:
        return json.loads(value)
    except (ValueError, RecursionError):
        raise ScenarioError(
            f"{name} = {shown(value)} is not allowed: it must be a table.", name
        ) from None


def _flows(listed: Any) -> Tables:
    listed = [listed] if isinstance(listed, Mapping) else listed
    if not isinstance(listed, list | tuple) or not all(isinstance(f, Mapping) for f in listed):
        raise ScenarioError(
            "flow must be a list of tables, each with a name, as [[flow]] makes.", "flow"
        )
    if len(listed) > MOST_FLOWS:
        raise ScenarioError(f"There are {len(listed):,} flows; the limit is {MOST_FLOWS}.", "flow")
    found: Tables = {}
    for number, flow in enumerate(listed, 1):
        name = flow.get("name")
        name = name.strip() if isinstance(name, str) else name
        if not isinstance(name, str) or not 0 < len(name) <= 100 or not name.isprintable():
            what = "no name" if name is None else f"the name {shown(name)}"
            raise ScenarioError(
                f"Flow {number} has {what}; it needs one of 1 to 100 printable characters.", "flow"
            )
        if name in found or name in DIRECTIONS:
            other = "a direction" if name in DIRECTIONS else "another flow"
            raise ScenarioError(
                f"Flow {number} has the name {shown(name)}, as {other} does.", "flow"
            )
        found[name] = {key: value for key, value in flow.items() if key != "name"}
    return found


def _parsed(table: str, key: Any, value: object) -> Any:
    name = dotted(table, str(key))
    if key in TABLES:
        raise ScenarioError(f"{shown(name)} is not allowed: tables cannot hold tables.", name)
    if key not in KEYS:
        raise ScenarioError(f"Unknown key {shown(name)}.{suggestion(str(key), KEYS)}", name)
    in_flow, scope = table not in DIRECTIONS, KEYS[key].scope
    if scope in (Scope.CARRIER, Scope.DIRECTION if in_flow else Scope.FLOW):
        where = "at the top level"
        where += ", or in [uplink] or [downlink]" * (scope is Scope.DIRECTION)
        where += ", or in a [[flow]]" * (scope is Scope.FLOW)
        reason = "A flow cannot have its own" if in_flow else "A direction cannot have its own"
        raise ScenarioError(f"{name} is not allowed. {reason} {key}: set it {where}.", name)
    return KEYS[key].parse(name, value)


@contextmanager
def naming(table: str) -> Iterator[None]:
    """Have the errors within say which flow or direction they are about."""
    try:
        yield
    except ScenarioError as error:
        if not table:
            raise
        where = f"[{table}]" if table in DIRECTIONS else f"flow {shown(table, 110)}"
        raise ScenarioError(f"In {printable(where)}: {error}", error.key) from None


def _without(scope: Scope, keys: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if KEYS[key].scope is not scope}


def spread(top: Mapping[str, Any], tables: Tables) -> Spread:
    """Give each flow and leg its keys. One that means nothing to some of them is left out there."""
    flows = {name: keys for name, keys in tables.items() if name not in DIRECTIONS} or {"": {}}
    taken: set[str] = set()
    failed: dict[str, str] = {}

    def layered(way: str, *layers: tuple[str, Mapping[str, Any]]) -> dict[str, Any]:
        keys: dict[str, Any] = {}
        origins: dict[str, str] = {}
        for table, layer in layers:
            keys = rules.displace(keys, layer)
            origins |= {key: dotted(table, key) for key in layer}
        asked = keys | {"direction": way}
        needs = rules.unmet(asked, rules.with_defaults(asked))
        failed.update({origins[key]: need for key, need in needs.items() if key in origins})
        # The legs of a round trip say which keys count, but for those of the round trip itself.
        counted = rules.ROUND_TRIP if way == "round-trip" else keys
        taken.update(origins[key] for key in counted if key in keys and key not in needs)
        return {key: value for key, value in asked.items() if key not in needs}

    found = []
    for name, own in flows.items():
        direction = own.get("direction", top.get("direction", "uplink"))
        legs = []
        for way in DIRECTIONS if direction == "round-trip" else (direction,):
            shared = tables.get(way, {})
            if direction == "round-trip":
                shared = _without(Scope.TRAFFIC, shared)
            legs.append(layered(way, ("", top), (way, shared), (name, own)))
        whole = layered(direction, ("", top), (name, own)) if len(legs) > 1 else legs[0]
        back = None
        if len(legs) == 1 and rules.with_defaults(whole)["rlc"] == "am":
            way = DIRECTIONS[direction == "uplink"]
            shared = _without(Scope.TRAFFIC, tables.get(way, {}))
            above, below = _without(Scope.DATA, top), _without(Scope.DATA, own)
            back = layered(way, ("", above), (way, shared), (name, below))
        found.append(FlowKeys(name, whole, tuple(legs), back))
    if (devices := sum(flow.whole.get("devices", 1) for flow in found)) > MOST_DEVICES:
        raise ScenarioError(
            f"The flows have {devices:,} devices in all; the limit is {MOST_DEVICES:,}.", "devices"
        )
    everything = {"": top, **tables}
    left = [
        dotted(table, key)
        for table, keys in everything.items()
        for key, value in keys.items()
        if dotted(table, key) not in taken and (table or value != KEYS[key].default)
    ]
    unmet = {name: failed[name] for name in left if name in failed}
    return Spread(found, [name for name in left if name not in unmet], unmet)
