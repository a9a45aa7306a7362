"""Amarisoft's syntax: JSON with bare names, expressions, repeated names and a preprocessor."""

from itertools import zip_longest
from pathlib import Path
from typing import Any

from harqtail._errors import ScenarioError
from harqtail._importers.config import Config, scalar
from harqtail._importers.syntax.includes import Includes
from harqtail._importers.syntax.preprocessor import Preprocessor, Tokens


def parse(text: str, name: str, includes: Includes) -> Config:
    """Read a configuration, with the file of bearers that a cell names in ``drb_config``."""
    reader = Preprocessor(name, includes)

    def tree(text: str, folder: Path = Path()) -> Any:
        tokens = Tokens(list(reader.tokens(text, folder)), name)
        opens = tokens.ahead.kind == "sign" and tokens.ahead.value in "{["
        found = _value(tokens) if opens else _group(tokens, "")
        while tokens.skip(",") or tokens.skip(";"):
            pass
        if tokens.ahead.kind:
            raise tokens.refusal("the end")
        return found

    try:
        top = tree(text)
        for _, cell in cell_of(Config(((name, top),))).layers[::-1]:
            if isinstance(cell, dict) and (target := scalar(cell.get("drb_config"))):
                other = includes.read(target)
                cell["drb_config"] = tree(*other) if other else []
                break
    except RecursionError:
        raise ScenarioError(f"{name} nests too deeply.") from None
    return Config(((name, top),))


def cell_of(config: Config) -> Config:
    """The first NR cell, over the defaults."""
    return config.group("nr_cell_default") + config.group("nr_cell_list")


def _value(tokens: Tokens) -> Any:
    if tokens.skip("{"):
        return _group(tokens, "}")
    if not tokens.skip("["):
        value = tokens.expression()
        return int(value) if isinstance(value, float) and value.is_integer() else value
    found = []
    while not tokens.skip("]"):
        if not tokens.skip(","):
            found.append(_value(tokens))
    return found


def _group(tokens: Tokens, closer: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    while not (tokens.skip(closer) if closer else not tokens.ahead.kind):
        if tokens.skip(","):
            continue
        if tokens.ahead.kind not in ("name", "value"):
            raise tokens.refusal("a name")
        name = str(tokens.take().value)
        if not tokens.skip(":"):
            raise tokens.refusal("':'")
        found[name] = _merged(found.get(name), _value(tokens))
    return found


def _merged(first: Any, last: Any) -> Any:
    """A name that comes twice: groups and lists merge, and of two values the last holds."""
    if isinstance(first, dict) and isinstance(last, dict):
        first.update({name: _merged(first.get(name), value) for name, value in last.items()})
        return first
    if isinstance(first, list) and isinstance(last, list):
        first[: len(last)] = [_merged(a, b) for a, b in zip_longest(first[: len(last)], last)]
        return first
    return last
