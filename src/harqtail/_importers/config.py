"""Configuration files as trees in which settings are looked up by name.

Nothing in a file is ever followed or built: an include is reported, YAML tags are ignored, and
aliases stay references, so a file can neither reach another file nor grow in memory.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import yaml

from harqtail._errors import ScenarioError, printable, shown

MAX_BYTES = 500_000
_CLOSERS = {"{": "}", "(": ")", "[": "]"}
_YES, _NO = ("true", "yes", "on", "enable"), ("false", "no", "off", "disable")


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
        return replace(self, text=text.removeprefix(unit)).number(0, 1e5)

    @property
    def on(self) -> bool:
        """Whether a switch or bit mask is anything but off."""
        text = self.text.strip().lower()
        return text in _YES or not (text in _NO or re.fullmatch("(0[xb])?0+", text))

    def refusal(self, allowed: str) -> ScenarioError:
        return ScenarioError(f"{self} is {shown(self.text)}; it must be {allowed}.")


@dataclass(frozen=True)
class Config:
    """Groups of settings with their files' names. A later group overrides the earlier ones."""

    layers: tuple[tuple[str, Any], ...] = ()

    def __add__(self, other: "Config") -> "Config":
        return Config(self.layers + other.layers)

    def __bool__(self) -> bool:
        return bool(self.layers)

    @property
    def files(self) -> str:
        return ", ".join(dict.fromkeys(file for file, _ in self.layers))

    def group(self, key: str) -> "Config":
        """The groups of this name; of a list of groups, the first."""
        firsts = ((file, (_items(node) or [node])[0]) for file, node in self._named(key))
        return Config(tuple({id(node): (file, node) for file, node in firsts}.values()))

    def groups(self, key: str) -> list["Config"]:
        """The items of the last list of this name."""
        lists = [[(file, item) for item in _items(node)] for file, node in self._named(key)]
        return [Config((layer,)) for layer in (lists[-1] if lists else ())]

    def has(self, key: str) -> bool:
        """Whether anything has this name, even an empty group."""
        return any(True for _ in self._named(key))

    def count(self, key: str) -> int:
        """The length of the list of this name."""
        return max((len(_items(node)) for _, node in self._named(key)), default=0)

    def get(self, *keys: str) -> Value | None:
        """The setting with the first of these names, in any letter case."""
        for key in keys:
            for file, node in reversed(list(self._named(key))):
                value = node.value if isinstance(node, yaml.ScalarNode) else node
                if not isinstance(value, str | int | float):
                    raise ScenarioError(f"{file}: {key} must be one value, not a list or group.")
                if value != "":
                    too_long = isinstance(value, int) and abs(value) > 1 << 64
                    return Value("inf" if too_long else str(value), key, file)
        return None

    def _named(self, key: str) -> Iterator[tuple[str, Any]]:
        for file, node in self.layers:
            if isinstance(node, yaml.MappingNode):
                pairs = [(name.value, value) for name, value in node.value]
            else:
                pairs = list(node.items()) if isinstance(node, Mapping) else []
            for name, value in pairs:
                if isinstance(name, str) and name.lower() == key.lower():
                    yield file, value


def _items(node: Any) -> Sequence[Any]:
    items = node.value if isinstance(node, yaml.SequenceNode) else node
    return items if isinstance(items, list | tuple) else ()


def parse_yaml(text: str, name: str, warn: Callable[[str], None]) -> Config:
    """Read YAML. A last line that was cut off is left out."""
    # The stacks' own parser allows tabs after the indentation, and PyYAML does not.
    text = re.sub(r"(?m)^[ \t]+$|(?<=[^\s]) *\t[ \t]*", " ", re.sub(r" {200,}", " ", text))
    whole, _, last = text.rpartition("\n")
    try:
        return _yaml(text, name)
    except ScenarioError as error:
        if not last.strip() or not whole:
            raise
        try:
            config = _yaml(whole, name)
        except ScenarioError:
            raise error from None
    warn(f"{name}: skipped the last line, which is cut off. Check that no setting is missing.")
    return config


def _yaml(text: str, name: str) -> Config:
    try:
        return Config(tuple((name, node) for node in yaml.compose_all(text, yaml.BaseLoader)))
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or getattr(error, "reason", "it nests too deeply")
        raise ScenarioError(
            f"{name}{place} is not valid YAML: {printable(problem)[:200]}."
        ) from None


def parse_libconfig(text: str, name: str, warn: Callable[[str], None]) -> Config:
    """Read libconfig. Groups that a cut-off file leaves open are closed."""
    import libconf

    include = re.compile(r"(?m)^[ \t]*@include\b(.*)$")
    for target in include.findall(text)[:5]:
        warn(
            f"{name} includes {shown(target.strip().strip(chr(34)))}, which was not read. If it "
            "holds cell or MAC settings, paste them in."
        )
    # libconfig reads mnc = 01 as 1, where libconf stops.
    text = re.sub(r"(?<=[=:,(\[\s])0+(?=[0-9])", "", include.sub("", text))

    def tokens_of(part: str) -> list[Any]:
        return list(libconf.Tokenizer(name).tokenize(part))

    try:
        whole = text[: text.rfind("\n") + 1]
        try:
            tokens = tokens_of(text)
        except libconf.ConfigParseError:
            tokens = tokens_of(whole)
        if _unclosed(tokens):
            tokens = tokens_of(whole)
            tokens += tokens_of(_unclosed(tokens))
            warn(f"{name} ends inside a group, as if cut off. Check that no setting is missing.")
        return Config(((name, libconf.Parser(libconf.TokenStream(tokens)).parse()),))
    except (libconf.ConfigParseError, RecursionError, ValueError) as error:
        row = re.search(r"row (\d+)", str(error))
        place = f", line {row[1]}" if row else ""
        raise ScenarioError(
            f"{name}{place} is not valid libconfig: {printable(str(error))[:200]}."
        ) from None


def _unclosed(tokens: list[Any]) -> str:
    stack = []
    for token in tokens:
        if token.type in _CLOSERS:
            stack.append(_CLOSERS[token.type])
        elif stack and token.type == stack[-1]:
            stack.pop()
    return "".join(reversed(stack))
