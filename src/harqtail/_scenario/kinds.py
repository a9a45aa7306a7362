"""The kinds of value that a key can have. Each reads Python values and text alike."""

import math
import numbers
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol


class Kind(Protocol):
    """A set of allowed values."""

    def parse(self, value: object) -> Any:
        """The value in its standard form. Raises ``ValueError`` if it is not allowed."""

    def allowed(self) -> str:
        """The allowed values in words."""

    def json_schema(self) -> dict[str, Any]:
        """The allowed values as JSON Schema."""


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise ValueError
    try:
        if isinstance(value, str) and "/" in value:
            top, bottom = value.split("/")
            number = float(top) / float(bottom)
        else:
            number = float(value)
    except ArithmeticError:
        raise ValueError from None
    if not math.isfinite(number):
        raise ValueError
    return number


@dataclass(frozen=True)
class Real:
    """A number in a closed range, or one special ``word``; text such as ``1/3`` is divided out."""

    low: float
    high: float
    word: str | None = None

    def parse(self, value: object) -> Any:
        if isinstance(value, str) and value.strip().lower() == self.word:
            return self.word
        number = _number(value)
        if not self.low <= number <= self.high:
            raise ValueError
        return number + 0.0  # no negative zero

    def allowed(self) -> str:
        span = f"a number from {self.low:,.10g} to {self.high:,.10g}"
        return f'{span}, or "{self.word}"' if self.word else span

    def json_schema(self) -> dict[str, Any]:
        span = {"type": "number", "minimum": self.low, "maximum": self.high}
        return {"anyOf": [span, {"const": self.word}]} if self.word else span


@dataclass(frozen=True)
class Whole:
    """A whole number in a closed range, or one special ``word``."""

    low: int
    high: int
    word: str | None = None

    def parse(self, value: object) -> int | str:
        if isinstance(value, str) and value.strip().lower() == self.word:
            return value.strip().lower()
        number = _number(value)
        if number != int(number) or not self.low <= number <= self.high:
            raise ValueError
        return int(number)

    def allowed(self) -> str:
        span = f"a whole number from {self.low:,} to {self.high:,}"
        return f'{span}, or "{self.word}"' if self.word else span

    def json_schema(self) -> dict[str, Any]:
        span = {"type": "integer", "minimum": self.low, "maximum": self.high}
        return {"anyOf": [span, {"const": self.word}]} if self.word else span


@dataclass(frozen=True)
class Choice:
    """One of a few words, in any letter case, or of a few whole numbers."""

    options: tuple[str, ...] | tuple[int, ...]

    def parse(self, value: object) -> int | str:
        wanted: object = (
            str(value).strip().lower() if isinstance(self.options[0], str) else _number(value)
        )
        for option in self.options:
            if option == wanted:
                return option
        raise ValueError

    def allowed(self) -> str:
        words = [f'"{o}"' if isinstance(o, str) else str(o) for o in self.options]
        return f"{', '.join(words[:-1])} or {words[-1]}"

    def json_schema(self) -> dict[str, Any]:
        return {"enum": list(self.options)}


@dataclass(frozen=True)
class Switch:
    """True or false, also as the words that a flag or a form brings."""

    options = ("true", "false")

    def parse(self, value: object) -> bool:
        words = {"true": True, "yes": True, "on": True, "1": True}
        words |= {"false": False, "no": False, "off": False, "0": False}
        if (word := str(value).strip().lower()) not in words:
            raise ValueError
        return words[word]

    def allowed(self) -> str:
        return "true or false"

    def json_schema(self) -> dict[str, Any]:
        return {"type": "boolean"}


@dataclass(frozen=True)
class Several:
    """A short list of numbers. Text is split at commas; a lone number is a list of one."""

    item: Real | Whole
    most: int

    def parse(self, value: object) -> tuple[Any, ...]:
        if isinstance(value, str):
            value = re.split(r"\s*[,;]\s*|\s+", value.strip().strip("[]()").strip(" ,"))
        if isinstance(value, Mapping | bytes | set):
            raise ValueError
        items = list(value) if isinstance(value, Iterable) else [value]
        if not 1 <= len(items) <= self.most:
            raise ValueError
        return tuple(self.item.parse(item) for item in items)

    def allowed(self) -> str:
        return f"a list of 1 to {self.most} values, each {self.item.allowed()}"

    def json_schema(self) -> dict[str, Any]:
        items = self.item.json_schema()
        return {"type": "array", "items": items, "minItems": 1, "maxItems": self.most}


@dataclass(frozen=True)
class Text:
    """Text that matches a pattern; it is kept in capitals, without spaces."""

    pattern: str
    description: str

    def parse(self, value: object) -> str:
        text = "".join(value.split()).upper() if isinstance(value, str) else ""
        if not re.fullmatch(self.pattern, text):
            raise ValueError
        return text

    def allowed(self) -> str:
        return self.description

    def json_schema(self) -> dict[str, Any]:
        return {"type": "string"}


@dataclass(frozen=True)
class File:
    """The path of a file. In a scenario file it is relative to that file."""

    def parse(self, value: object) -> str:
        path = os.fspath(value) if isinstance(value, os.PathLike) else value
        if not isinstance(path, str) or not path.strip() or "\0" in path:
            raise ValueError
        return path

    def allowed(self) -> str:
        return "the path of a file"

    def json_schema(self) -> dict[str, Any]:
        return {"type": "string"}


@dataclass(frozen=True)
class Label:
    """A name or a number that points at something in a user's file."""

    def parse(self, value: object) -> str:
        if isinstance(value, bool) or not isinstance(value, str | int):
            raise ValueError
        if not 0 < len(text := str(value).strip()) <= 200:
            raise ValueError
        return text

    def allowed(self) -> str:
        return "a name or a number"

    def json_schema(self) -> dict[str, Any]:
        return {"type": "string"}
