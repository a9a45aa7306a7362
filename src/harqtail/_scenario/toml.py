"""Scenario files: TOML, one ``key = value`` to a line, and for a cell its tables."""

import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from harqtail._errors import ScenarioError, printable, shown
from harqtail._files.text import read_text
from harqtail._scenario.kinds import File
from harqtail._scenario.releases import Release
from harqtail._scenario.schema import KEYS
from harqtail._scenario.tables import DIRECTIONS, TABLES

MAX_BYTES = 1_000_000
FILE_KEYS = tuple(name for name, key in KEYS.items() if isinstance(key.kind, File))
_RELEASE_KEYS = tuple(name for name, key in KEYS.items() if isinstance(key.kind, Release))

# TOML has neither fractions nor no-break spaces, but people write 1/3 and paste from web pages.
_FRACTION = re.compile(r"(?<=[=,\[\s])[0-9.]{1,30} ?/ ?[0-9.]{1,30}(?=[ \t]*(?:[,\]#]|$))", re.M)


def read(path: str | Path) -> dict[str, Any]:
    """The keys in a scenario file, with the files that it names made relative to ours."""
    name = printable(str(path))
    values = parse(read_text(path, MAX_BYTES), name)
    return with_paths(values, lambda file: str(Path(path).parent / file))


def with_paths(values: Mapping[str, Any], moved: Callable[[str], str]) -> dict[str, Any]:
    """The keys with another path for each file that they name, in tables too."""

    def at(key: str, value: Any) -> Any:
        if key in FILE_KEYS and isinstance(value, str) and value.strip():
            return moved(value)
        if key in TABLES and isinstance(value, list):
            return [at(key, item) for item in value]
        return with_paths(value, moved) if key in TABLES and isinstance(value, dict) else value

    return {key: at(key, value) for key, value in values.items()}


def parse(text: str, name: str) -> dict[str, Any]:
    """The keys in the text of a scenario file."""
    try:
        try:
            values = _loads(text)
        except tomllib.TOMLDecodeError:
            values = _loads(_FRACTION.sub(r'"\g<0>"', text.replace("\xa0", " ")))
    except (ValueError, RecursionError) as error:
        raise ScenarioError(f"{name} is not valid TOML: {_explain(error, text)}") from None
    for key, value in values.items():
        if isinstance(value, dict) and key not in TABLES:
            raise ScenarioError(
                f"{name} has a section {shown(key)}, but a scenario file is flat, apart from a "
                "cell's [uplink], [downlink] and [[flow]]: remove the line in square brackets."
            )
    return values


def _loads(text: str) -> dict[str, Any]:
    """A version is read as it is written, since the number 2.10 would be 2.1."""
    values = tomllib.loads(text)
    for key in _RELEASE_KEYS:
        if isinstance(values.get(key), float):
            values[key] = tomllib.loads(text, parse_float=str)[key]
    return values


def _explain(error: Exception, text: str) -> str:
    message = printable(str(error))[:200]
    place = re.search(r"line (\d+)", message)
    lines = text.rstrip("\n").split("\n")
    line = lines[min(int(place[1]), len(lines)) - 1] if place else lines[-1]
    return (
        f"{message}: {shown(line.strip())}. Write one key = value to a line, with text in "
        "straight quotes and a point for decimals."
    )


def dumps(values: Mapping[str, Any]) -> str:
    """Keys as the text of a scenario file."""
    import tomli_w

    text = "".join(
        f"{key} = {list(value)}\n" if isinstance(value, tuple) else tomli_w.dumps({key: value})
        for key, value in values.items()
        if key not in TABLES
    )
    text += "".join(f"\n[{way}]\n{dumps(values[way])}" for way in DIRECTIONS if way in values)
    return text + "".join(f"\n[[flow]]\n{dumps(flow)}" for flow in values.get("flow", ()))
