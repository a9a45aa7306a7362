"""Configurations as trees in which settings are looked up by name, whatever their syntax."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import yaml

from harqtail._errors import ScenarioError, shown

MAX_BYTES = 500_000
_YES, _NO = ("true", "yes", "on", "enable"), ("false", "no", "off", "disable")
_MOST_NODES = 20_000


@dataclass(frozen=True)
class Value:
    """One setting, and where it was found."""

    text: str
    key: str
    file: str

    def __str__(self) -> str:
        return f"{self.file}: {self.key}"

    def number(self, low: float, high: float) -> float:
        text = self.text.strip().lower()
        try:
            number = int(text, 16) if text.startswith("0x") else float(text)
        except ValueError:
            number = math.nan
        if not low <= number <= high:
            raise self.refusal(f"a number from {low:g} to {high:g}")
        return float(number)

    def whole(self, low: int, high: int) -> int:
        if not (number := self.number(low, high)).is_integer():
            raise self.refusal("a whole number")
        return int(number)

    def amount(self, unit: str) -> float:
        """A value that may begin with its unit, as in ``ms45``. None at all is infinite."""
        text = self.text.strip().lower()
        if text in ("-1", "infinity", "inf", "pinfinity"):
            return math.inf
        return (replace(self, text=text.removeprefix(unit)) if "$" not in text else self).number(
            0, 1e5
        )

    @property
    def on(self) -> bool:
        """Whether a switch or bit mask is anything but off."""
        text = self.text.strip().lower()
        if text not in _YES + _NO and not re.fullmatch(r"(0[xb])?[0-9a-f]+", text):
            raise self.refusal("true, false or a number")
        return text in _YES or not (text in _NO or re.fullmatch("(0[xb])?0+", text))

    def refusal(self, allowed: str) -> ScenarioError:
        if "$" in self.text:
            return ScenarioError(
                f"{self} is left to a template ({shown(self.text)}), and decides the delay. Fill "
                "it in, or give the file that the gNB was started with."
            )
        return ScenarioError(f"{self} is {shown(self.text)}; it must be {allowed}.")


@dataclass(frozen=True)
class Config:
    """Groups of settings with their files' names. A later group overrides the earlier ones.

    ``asked`` is shared by all the parts of a configuration, and holds the settings that were read.
    """

    layers: tuple[tuple[str, Any], ...] = ()
    asked: set[tuple[int, str]] = field(default_factory=set, compare=False)

    def __add__(self, other: "Config") -> "Config":
        return Config(self.layers + other.layers, self.asked)

    def __bool__(self) -> bool:
        return bool(self.layers)

    @property
    def files(self) -> str:
        return ", ".join(dict.fromkeys(file for file, _ in self.layers))

    def group(self, key: str) -> "Config":
        """The groups of this name; of a list of groups, the first."""
        firsts = ((file, (items(node) or [node])[0]) for file, node in self._named(key))
        return Config(tuple({id(node): (file, node) for file, node in firsts}.values()), self.asked)

    def groups(self, key: str) -> list["Config"]:
        """The items of the last list of this name."""
        lists = [[(file, item) for item in items(node)] for file, node in self._named(key)]
        return [Config((layer,), self.asked) for layer in (lists[-1] if lists else ())]

    def has(self, key: str) -> bool:
        """Whether anything has this name, even an empty group."""
        return any(True for _ in self._named(key))

    def count(self, key: str) -> int:
        """The length of the list of this name."""
        return max((len(items(node)) for _, node in self._named(key)), default=0)

    def get(self, *keys: str) -> Value | None:
        """The setting with the first of these names, in any letter case."""
        return next(iter(self._values(keys, lists=False)), None)

    def get_all(self, key: str) -> list[Value]:
        """The items of a setting that is a list, or else its one value."""
        return self._values((key,), lists=True)

    def unread(self) -> list[str]:
        """The dotted names of the settings that nobody asked for; in a list, of one group."""
        found: dict[str, None] = {}
        waiting, seen = [("", node) for _, node in reversed(self.layers)], set[int]()
        while waiting and len(seen) < _MOST_NODES:
            path, node = waiting.pop()
            inner = []
            for name, value in pairs(node) if id(node) not in seen else ():
                groups = [own for own in items(value) or [value] if pairs(own)]
                read = [own for own in groups if self._was_read(own)]
                inner += [(f"{path}{name}.", own) for own in read or groups[:1]]
                if not groups and (id(node), name.lower()) not in self.asked and _is_set(value):
                    found[path + name] = None
            seen.add(id(node))
            waiting += reversed(inner)
        return list(found)

    def _was_read(self, node: Any) -> bool:
        return sum((id(node), name.lower()) in self.asked for name, _ in pairs(node)) > 1

    def _values(self, keys: Sequence[str], lists: bool) -> list[Value]:
        self.asked.update((id(node), key.lower()) for _, node in self.layers for key in keys)
        for key in keys:
            for file, node in reversed(list(self._named(key))):
                texts = [scalar(own) for own in (lists and items(node)) or [node]]
                if None in texts:
                    raise ScenarioError(f"{file}: {key} must be one value, not a list or group.")
                if texts != [""]:
                    return [Value(str(text), key, file) for text in texts]
        return []

    def _named(self, key: str) -> Iterator[tuple[str, Any]]:
        for file, node in self.layers:
            for name, value in pairs(node):
                if name.lower() == key.lower():
                    self.asked.add((id(node), key.lower()))
                    yield file, value


def pairs(node: Any) -> list[tuple[str, Any]]:
    """A group's names and values."""
    if isinstance(node, yaml.MappingNode):
        found = [(name.value, value) for name, value in node.value]
    else:
        found = list(node.items()) if isinstance(node, Mapping) else []
    return [(name, value) for name, value in found if isinstance(name, str)]


def items(node: Any) -> Sequence[Any]:
    """A list's items."""
    found = node.value if isinstance(node, yaml.SequenceNode) else node
    return (
        found if isinstance(found, list | tuple) and not isinstance(node, yaml.MappingNode) else ()
    )


def scalar(node: Any) -> str | None:
    """The text of a single value."""
    value = node.value if isinstance(node, yaml.ScalarNode) else node
    if isinstance(value, int) and abs(value) > 1 << 64:
        return "inf"
    return str(value) if isinstance(value, str | int | float) else None


def _is_set(node: Any) -> bool:
    return bool(scalar(node) or items(node))
