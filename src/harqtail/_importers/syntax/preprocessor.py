"""The tokens of an Amarisoft file, after ``#define``, ``#if`` and ``#include``.

As its manual says (lteenb, 8.1), a variable has the value of its expression, not the text.
"""

import operator
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from harqtail._errors import ScenarioError, printable
from harqtail._importers.syntax.includes import Includes

_TOKEN = re.compile(
    r"(?P<skip>[ \t]+|//[^\n]*|/\*.*?(?:\*/|\Z)|\\\n)|(?P<end>\n)|(?P<directive>#[ \t]*\w*)"
    r"""|(?P<text>"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|`[^`]*`)"""
    r"|(?P<number>0[xX][0-9a-fA-F]{1,16}|[0-9]{1,30}\.?[0-9]{0,30}(?:[eE][-+]?[0-9]{1,2})?|\.[0-9]+)"
    r"|(?P<name>[\w$][\w$.]*)|(?P<sign>&&|\|\||[=!<>]=|.)",
    re.DOTALL,
)
_OPERATORS: list[dict[str, Callable[[Any, Any], Any]]] = [
    {"||": lambda a, b: bool(a or b)},
    {"&&": lambda a, b: bool(a and b)},
    {"==": operator.eq, "!=": operator.ne},
    {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": operator.truediv, "%": operator.mod},
]
_LEVELS = {sign: level for level, signs in enumerate(_OPERATORS) for sign in signs}
_LONGEST_TEXT = 1000


class Token(NamedTuple):
    """A ``doubtful`` one stands under a condition that the file alone does not decide."""

    kind: str
    value: Any
    line: int
    doubtful: bool = False


class Tokens:
    """A cursor, which can evaluate the expression ahead. What is unknown begins with ``$``."""

    def __init__(self, tokens: list[Token], name: str) -> None:
        self._tokens, self._place, self.name = tokens, 0, name

    @property
    def ahead(self) -> Token:
        last = self._tokens[-1].line if self._tokens else 1
        return self._tokens[self._place] if self._place < len(self._tokens) else Token("", "", last)

    def take(self) -> Token:
        token, self._place = self.ahead, self._place + 1
        return token

    def skip(self, sign: str) -> bool:
        """Take this sign if it is next."""
        found = self.ahead[:2] == ("sign", sign)
        self._place += found
        return found

    def refusal(self, expected: str) -> ScenarioError:
        found = printable(repr(self.ahead.value))[:40] if self.ahead.kind else "the end"
        return ScenarioError(
            f"{self.name}, line {self.ahead.line} is not valid for Amarisoft: {expected} was "
            f"expected, not {found}."
        )

    def expression(self, level: int = 0) -> Any:
        value = self._operand()
        while self.ahead.kind == "sign" and _LEVELS.get(self.ahead.value, -1) >= level:
            sign = self.take().value
            value = _applied(sign, value, self.expression(_LEVELS[sign] + 1))
        return value

    def _operand(self) -> Any:
        if self.skip("("):
            value = self.expression()
            if not self.skip(")"):
                raise self.refusal("')'")
            return value
        for sign in "-+":
            if self.skip(sign):
                return _applied(sign, 0.0, self._operand())
        if self.skip("!"):
            return _applied("==", self._operand(), False)
        if self.ahead.kind not in ("value", "name"):
            raise self.refusal("a value")
        token = self.take()
        if token.doubtful:
            return "$conditional"
        if token.kind == "value":
            return token.value
        return {"true": True, "false": False}.get(token.value, f"${token.value.lstrip('$')}")


def _is_unknown(value: object) -> bool:
    return isinstance(value, str) and value.startswith("$")


def _applied(sign: str, left: Any, right: Any) -> Any:
    known = [value for value in (left, right) if not _is_unknown(value)]
    if len(known) < 2:
        decided = sign in ("&&", "||") and known and bool(known[0]) == (sign == "||")
        return sign == "||" if decided else left if _is_unknown(left) else right
    try:
        texts = isinstance(left, str) or isinstance(right, str)
        if texts and sign in "*%":
            raise TypeError
        value = _OPERATORS[_LEVELS[sign]][sign](left, right)
    except (TypeError, ArithmeticError):
        return "$expression"
    return value[:_LONGEST_TEXT] if isinstance(value, str) else value


class Preprocessor:
    """Keeps the variables from one file to the next."""

    def __init__(self, name: str, includes: Includes) -> None:
        self._name, self._includes = name, includes
        self._variables: dict[str, Any] = {}

    def tokens(self, text: str, folder: Path = Path(), doubtful: bool = False) -> Iterator[Token]:
        """The tokens that count. An ``include`` of a group is followed too."""
        # For each open #if: whether this branch counts, and whether any has; None if unknown.
        branches: list[list[bool | None]] = [[None if doubtful else True, True]]
        for line in _lines(text):
            counts = all(own is not False for own, _ in branches)
            doubtful = any(own is None for own, _ in branches)
            word = line[0].value[1:].strip() if line[0].kind == "directive" else None
            if word in ("if", "ifdef", "ifndef", "elif", "else", "endif"):
                self._branch(word, line, branches)
            elif not counts:
                continue
            elif word in ("define", "undef") and len(line) > 1:
                self._define(word, line, doubtful)
            elif word == "error" and not doubtful:
                raise ScenarioError(f"{self._name}, line {line[0].line} comes to an #error.")
            elif word == "include":
                yield from self._included(self._value(line[1:]), folder, doubtful)
            elif word is None and line[0][:2] == ("name", "include") and _names_a_file(line):
                inner = list(self._included(line[1].value, folder, doubtful))
                braced = len(inner) > 1 and inner[0][:2] == ("sign", "{")
                yield from inner[1:-1] if braced else inner
                yield Token("sign", ",", line[0].line)
                yield from self._substituted(line[2:], doubtful)
            elif word is None:
                yield from self._substituted(line, doubtful)

    def _substituted(self, line: list[Token], doubtful: bool = False) -> list[Token]:
        return [
            Token("value", self._variables[token.value], token.line, doubtful)
            if token.kind == "name" and token.value in self._variables
            else token._replace(doubtful=doubtful)
            for token in line
        ]

    def _value(self, line: list[Token]) -> Any:
        """An expression's value, in which ``defined(NAME)`` counts too."""
        line = list(line)
        for place in reversed(range(len(line) - 1)):
            if line[place][:2] == ("name", "defined"):
                wide = line[place + 1].value == "(" and place + 2 < len(line)
                known = line[place + 1 + wide].value in self._variables
                line[place : place + 2 + 2 * wide] = [Token("value", known, line[place].line)]
        tokens = Tokens(self._substituted(line), self._name)
        try:
            value = tokens.expression()
        except ScenarioError:  # a list or a group, which no setting that is read takes
            return "$expression"
        return "$expression" if tokens.ahead.kind else value

    def _define(self, word: str, line: list[Token], doubtful: bool) -> None:
        name = str(line[1].value)
        if doubtful:
            self._variables[name] = f"${name}"
        elif word == "undef":
            self._variables.pop(name, None)
        else:
            self._variables[name] = self._value(line[2:]) if line[2:] else True

    def _branch(self, word: str, line: list[Token], branches: list[list[bool | None]]) -> None:
        if word.startswith("if"):
            branches.append([False, False])
        elif len(branches) == 1:
            raise ScenarioError(f"{self._name}, line {line[0].line}: #{word} has no #if.")
        if word == "endif":
            branches.pop()
            return
        if word.endswith("def"):
            holds = (len(line) > 1 and line[1].value in self._variables) == (word == "ifdef")
        else:
            holds = word == "else" or self._value(line[1:])
        own, before = None if _is_unknown(holds) else bool(holds), branches[-1][1]
        counts = False if before or own is False else None if before is None else own
        branches[-1] = [counts, before or own or (None if None in (before, own) else False)]

    def _included(self, target: object, folder: Path, doubtful: bool) -> Iterator[Token]:
        if other := self._includes.read(str(target), folder):
            yield from self.tokens(*other, doubtful)


def _names_a_file(line: list[Token]) -> bool:
    return len(line) > 1 and line[1].kind == "value"


def _lines(text: str) -> Iterator[list[Token]]:
    line, number = list[Token](), 1
    for found in _TOKEN.finditer(text + "\n"):
        kind, said = found.lastgroup or "", found[0]
        if line and (kind == "end" or (said == "include" and line[0].kind != "directive")):
            yield line
            line = []
        if kind == "number":
            line.append(
                Token("value", float(int(said, 16) if "x" in said.lower() else said), number)
            )
        elif kind == "text":
            line.append(Token("value", said[1:-1], number))
        elif kind not in ("skip", "end"):
            line.append(Token(kind, said, number))
        number += said.count("\n")
    if line:
        yield line
