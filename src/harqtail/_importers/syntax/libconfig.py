"""libconfig, the older syntax of OpenAirInterface."""

import re
from pathlib import Path
from typing import Any

from harqtail._errors import ScenarioError, printable
from harqtail._importers.config import Config
from harqtail._importers.syntax.includes import Includes

INERT = r'"(?:[^"\\\n]|\\.)*"|(?:#|//)[^\n]*|/\*.*?(?:\*/|\Z)'
"""Strings and comments."""

_CLOSERS = {"{": "}", "(": ")", "[": "]"}
_INCLUDE = re.compile(rf'@include[ \t]*"(?P<target>[^"\n]*)"|{INERT}', re.DOTALL)
_WORD = r"(?:[\w$.:+-]|<[\w .-]{1,60}>)++"
_BARE = re.compile(
    rf"{INERT}|(?<=[=,(\[])(?P<gap>[ \t]*+)(?P<bare>{_WORD})(?![ \t]*[=:])", re.DOTALL
)
_LITERAL = re.compile(r"(?i)true|false|[-+]?(?:0x[0-9a-f]+|[0-9.]+(?:e[-+]?[0-9]+)?)L{0,2}")


def parse(text: str, name: str, includes: Includes) -> Config:
    """Read libconfig. Groups that a cut-off file leaves open are closed."""
    import libconf

    text = _BARE.sub(_quoted, _expanded(text, includes, Path()))
    # libconfig reads mnc = 01 as 1, where libconf stops.
    text = re.sub(r"(?<=[=:,(\[\s])0+(?=[0-9])", "", text)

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
            includes.warn(
                f"{name} ends inside a group, as if cut off. Check that no setting is missing."
            )
        return Config(((name, libconf.Parser(libconf.TokenStream(tokens)).parse()),))
    except (libconf.ConfigParseError, RecursionError, ValueError) as error:
        row = re.search(r"row (\d+)", str(error))
        place = f", line {row[1]}" if row else ""
        raise ScenarioError(
            f"{name}{place} is not valid libconfig: {printable(str(error))[:200]}."
        ) from None


def _expanded(text: str, includes: Includes, folder: Path) -> str:
    def included(found: re.Match[str]) -> str:
        if found["target"] is None:
            return found[0]
        other = includes.read(found["target"], folder)
        return _expanded(other[0], includes, other[1]) + "\n" if other else ""

    return _INCLUDE.sub(included, text) if "@include" in text else text


def _quoted(found: re.Match[str]) -> str:
    """A word where a value belongs is a placeholder."""
    word = found["bare"]
    if word is None or _LITERAL.fullmatch(word) or word.endswith(":"):
        return found[0]
    return f'{found["gap"]}"${word.lstrip("$")}"'


def _unclosed(tokens: list[Any]) -> str:
    stack = []
    for token in tokens:
        if token.type in _CLOSERS:
            stack.append(_CLOSERS[token.type])
        elif stack and token.type == stack[-1]:
            stack.pop()
    return "".join(reversed(stack))
