"""The frozen, self-checking description of a link or a cell."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

from harqtail._errors import ScenarioError, printable
from harqtail._files.output import write_text
from harqtail._scenario import rules, stacks, tables, toml
from harqtail._scenario.schema import KEYS, Keys
from harqtail._scenario.tables import DIRECTIONS, Tables, dotted, parse_value

_ORDER = {name: place for place, name in enumerate(KEYS)}


class Flow(NamedTuple):
    """A flow's keys as flat scenarios: those of the whole, and of each direction that it takes.

    ``back`` is the other direction, if it carries only the flow's status reports.
    """

    name: str
    whole: "Scenario"
    legs: tuple["Scenario", ...]
    back: "Scenario | None" = None


class Scenario(Keys):
    """A link or a cell, its traffic and its target. The defaults are the paper's.

    Parameters
    ----------
    **keys
        Any keys of the key reference; each becomes an attribute. Values may be text, as in
        ``"1/3"`` or ``"IR"``, and None leaves a key unset. A cell, which ``bandwidth_mhz`` makes,
        also takes ``uplink`` and ``downlink``, each a dict of keys, and ``flow``, a list of such
        dicts that each have a ``name``.

    Raises
    ------
    ScenarioError
        For an unknown key, a value that is not allowed, or keys that conflict.

    Examples
    --------
    >>> link = Scenario(snr_db=5, scheme="Chase")
    >>> link.replace(period_ms=2)
    Scenario(period_ms=2.0, scheme='chase', snr_db=5.0)
    >>> link.resource_blocks
    10
    >>> cell = Scenario(bandwidth_mhz=20, flow=[{"name": "agv", "devices": 30}])
    >>> cell.replace(**{"agv.devices": 40}).flow
    [{'name': 'agv', 'devices': 40}]
    """

    _given: dict[str, Any]
    _tables: Tables
    _flows: tuple[Flow, ...]
    _idle: list[str]

    def __init__(self, /, **keys: Any) -> None:
        top, inner = _parsed(keys)
        given = {name: value for name, value in top.items() if value is not None}
        self._fill(given, tables.changed({}, inner)[0] if inner else {})

    def _fill(self, given: Mapping[str, Any], inner: Tables) -> None:
        given = {name: given[name] for name in sorted(given, key=_ORDER.__getitem__)}
        state = vars(self)
        if not inner and given.get("direction") != "round-trip":
            state.update(rules.resolve(given), _given=given, _tables={}, _flows=(), _idle=[])
            return
        if not rules.is_cell(given):
            first = next(iter(inner), None)
            what = 'direction = "round-trip"' if first is None else "A flow"
            what = f"[{first}]" if first in DIRECTIONS else what
            raise ScenarioError(f"{what} needs {rules.A_CELL}.", "bandwidth_mhz")
        for table, keys in {"": given, **inner}.items():
            with tables.naming(table):
                rules.refuse_rivals(keys)
        found = tables.spread(given, inner)
        state.update(rules.with_defaults(given), _given=given, _tables=inner, _idle=found.idle)
        state.update({dotted(t, key): v for t, keys in inner.items() for key, v in keys.items()})
        for name, need in found.unmet.items():
            raise ScenarioError(f"{name} = {state[name]!r} needs {need}.", name)
        flows = []
        for name, whole, legs, back in found.flows:
            with tables.naming(name):
                flat = tuple(Scenario(**leg) for leg in legs)
                alone = flat[0] if len(flat) == 1 else Scenario(**whole) if inner else self
                flows.append(Flow(name, alone, flat, Scenario(**back) if back else None))
        state["_flows"] = tuple(flows)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A Scenario is frozen; use replace({name}=...) for a changed copy.")

    def __eq__(self, other: object) -> bool:
        same = super().__eq__(other)
        if same is True and isinstance(other, Scenario):
            return list(self._tables.items()) == list(other._tables.items())
        return same

    __hash__ = Keys.__hash__

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a TOML file, in whatever encoding it was saved."""
        keys = toml.read(Path(path))
        try:
            return cls(**keys)
        except ScenarioError as error:
            raise ScenarioError(f"{printable(str(path))}: {error}", error.key) from None

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some keys changed, or unset by None.

        A change displaces the keys that it conflicts with or leaves without meaning:
        ``period_ms`` displaces ``arrival_probability``, and ``five_qi`` the deadline and target.
        In a cell, ``**{"agv.devices": 40}`` or ``uplink={"snr_db": 5}`` changes a table's key.
        """
        top, edits = _parsed(changes)
        copy = object.__new__(type(self))
        if not (edits or self._tables):
            copy._fill(rules.merge(self._given, top), {})
            return copy
        given, (inner, new) = rules.change(self._given, top), tables.changed(self._tables, edits)
        if not inner:
            given = rules.merge(self._given, top)
        elif rules.is_cell(given):
            gone = tables.spread(given, inner).unmet.keys() - new - top.keys()
            given = {key: value for key, value in given.items() if key not in gone}
            inner = tables.changed(inner, dict.fromkeys(gone - KEYS.keys()))[0]
        copy._fill(given, inner)
        return copy

    @property
    def is_cell(self) -> bool:
        """Whether this is a cell, which ``bandwidth_mhz`` makes, and not a link."""
        return self.bandwidth_mhz is not None

    @property
    def uplink(self) -> dict[str, Any]:
        """The keys that were set for a cell's uplink alone."""
        return dict(self._tables.get("uplink", {}))

    @property
    def downlink(self) -> dict[str, Any]:
        """The keys that were set for a cell's downlink alone."""
        return dict(self._tables.get("downlink", {}))

    @property
    def flow(self) -> list[dict[str, Any]]:
        """The name of each of a cell's flows, with the keys that were set for it."""
        return [{"name": n, **keys} for n, keys in self._tables.items() if n not in DIRECTIONS]

    @property
    def given(self) -> dict[str, Any]:
        """The keys that were set, as opposed to defaulted, and any tables."""
        inner = {name: getattr(self, name) for name in tables.TABLES if self._tables}
        return self._given | {name: keys for name, keys in inner.items() if keys}

    def to_dict(self) -> dict[str, Any]:
        """Every key in effect, as JSON-ready values from which ``Scenario`` makes an equal one."""
        values = {name: value for name in KEYS if (value := getattr(self, name)) is not None}
        # A default that follows other keys must still follow those of each flow and direction.
        derived = set(stacks.BY_DIRECTION if self.stack else ())
        if self._tables:
            derived |= {"max_attempts", *("deadline_ms", "max_violation") * bool(self.five_qi)}
            derived |= stacks.PRESET if self.stack else set()
        if derived:
            values = {k: v for k, v in values.items() if k not in derived} | self.given
        plain: dict[str, Any] = _plain(values)
        return plain

    def to_toml(self) -> str:
        """The keys that were set, as the text of a scenario file."""
        return toml.dumps(self.given)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a scenario file that ``load`` reads back, from any working folder."""
        folder = Path(path).parent.resolve()
        keys = toml.with_paths(self.given, lambda file: _seen_from(folder, Path(file).resolve()))
        write_text(Path(path), toml.dumps(keys))

    def __repr__(self) -> str:
        return f"Scenario({', '.join(f'{k}={v!r}' for k, v in self.given.items())})"


def flows_of(cell: Scenario) -> tuple[Flow, ...]:
    """A cell's flows; one without a name if it has no ``[[flow]]``."""
    if cell._flows:
        return cell._flows
    back = tables.spread(cell._given, {}).flows[0].back if cell.rlc == "am" else None
    return (Flow("", cell, (cell,), Scenario(**back) if back else None),)


def in_effect(scenario: Scenario) -> Mapping[str, Any]:
    """The top-level keys that were set, or that ``stack`` presets."""
    return rules.with_presets(scenario._given)


def files_of(scenario: Scenario) -> dict[str, str]:
    """The files that a scenario names, by their keys' dotted names."""
    return {
        dotted(table, key): keys[key]
        for table, keys in {"": scenario._given, **scenario._tables}.items()
        for key in toml.FILE_KEYS
        if key in keys
    }


def _parsed(keys: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The top-level keys in their standard form, and all that concerns tables as it came."""
    top, inner = {}, {}
    for name, value in keys.items():
        if name not in KEYS and tables.is_table_key(name):
            inner[name] = value
        else:
            top[name] = parse_value(name, value)
    return top, inner


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value


def _seen_from(folder: Path, file: Path) -> str:
    return (file.relative_to(folder) if file.is_relative_to(folder) else file).as_posix()


def with_keys(scenario: Scenario, keys: Mapping[str, Any]) -> Scenario:
    """A copy in which these keys hold for every flow, whatever its tables said.

    A direction's key, such as ``uplink.mcs``, holds on a link only if that goes the same way.
    """
    changes: dict[str, Any] = {}
    for name, value in keys.items():
        way, _, key = name.rpartition(".")
        if not scenario.is_cell:
            changes |= {key: value} if way in ("", scenario.direction) else {}
            continue
        tables = (table for table, own in scenario._tables.items() if key in own)
        changes |= {dotted(t, key): None for t in tables if not (way and t in DIRECTIONS)}
        changes[name] = value
    return scenario.replace(**changes)
