"""Finding a gNB's configuration: in its own file, in Helm's values, or quoted in a log."""

import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from harqtail._errors import ScenarioError
from harqtail._importers.config import Config, items, pairs, scalar
from harqtail._importers.syntax import amarisoft_text, libconfig, yaml_text
from harqtail._importers.syntax.includes import Includes
from harqtail._importers.syntax.templates import without_template

Stack = Literal["OAI", "srsRAN", "Amarisoft"]

_NAME = r"(?im)^[ \t]{0,80}(?:[{-][ \t]{0,9})?\"?(?:%s)\"?[ \t]*"
_AMARISOFT = re.compile(
    r"(?m)(?:^|[{,])[ \t]{0,80}\"?nr_cell_(?:list|default)\"?\s{0,9}:\s{0,99}[\[{]"
)
_OAI = re.compile(_NAME % "active_gnbs|gnbs|macrlcs" + "[=:]")
_LIBCONFIG = re.compile(r"(?im)^[ \t]{0,80}(?:active_gnbs|gnbs|macrlcs)\s*(?:=|:\s*\()")
_SRSRAN = re.compile(
    _NAME
    % (
        "cell_cfg|cells|ntn|ru_sdr|ru_ofh|ru_dummy|cu_cp|cu_up|du|amf|qos|e2|expert_phy"
        "|expert_execution|log|pcap|metrics|test_mode|slicing"
    )
    + r":[ \t]*(?:$|[#{\[&!])"
)
_QUOTED = (
    re.compile(r"(?i)\[CONFIG *\].{0,30}input configuration.*\n((?:(?!\d{4}-\d\d-\d\dT).*\n)+)"),
    re.compile(r"(?m)^== Configuration file:\n((?:(?!==).*\n)+)"),
)
_CELLS = ("cell_cfg", "cells", "gnbs")
_MOST_NODES = 20_000


@dataclass(frozen=True)
class Configuration:
    """A stack's settings. It has its ``text`` if a file holds just that, ready to run."""

    stack: Stack
    config: Config
    text: str | None = None


def stack_of(text: str) -> Stack | None:
    """The stack whose groups a text has."""
    marks: dict[Stack, re.Pattern[str]] = {"Amarisoft": _AMARISOFT, "OAI": _OAI, "srsRAN": _SRSRAN}
    return next((stack for stack, mark in marks.items() if mark.search(text)), None)


def is_libconfig(text: str) -> bool:
    return bool(_LIBCONFIG.search(text))


def quoted_in(log: str) -> str | None:
    """The configuration that the start of a log repeats."""
    texts = (found[1] for pattern in _QUOTED if (found := pattern.search(log)))
    return next(filter(stack_of, texts), None)


def read(text: str, name: str, path: Path | None, warn: Callable[[str], None]) -> Configuration:
    """Parse a text that has a stack's groups. Includes are followed only from its ``path``."""
    # Text that was pasted from a web page brings its fences and non-breaking spaces.
    text = re.sub(r"(?m)^```.*", "", text.replace("\u00a0", " "))
    plain = without_template(text, name, warn)
    whole = text if plain == text else None
    stack, includes = stack_of(plain) or "srsRAN", Includes(name, path, warn)
    wrapped = re.search(r"(?m)^[ \t]*[\w.\"-]+:[ \t]*\|[-+0-9]{0,2}[ \t]*$", plain)
    if stack == "Amarisoft" and not wrapped:
        return Configuration(stack, amarisoft_text.parse(plain, name, includes), whole)
    if is_libconfig(plain) and not wrapped:
        return Configuration(stack, libconfig.parse(plain, name, includes), whole)
    config = yaml_text.parse(plain, name, warn)
    if any(map(config.has, _CELLS)) or not (inner := _nested([node for _, node in config.layers])):
        return Configuration(stack, config, whole)
    if len(inner) > 1:
        warn(f"{name} holds {len(inner)} configurations; the first was read.")
    if isinstance(inner[0], str):
        found = read(textwrap.dedent(inner[0]), name, None, warn)
        return Configuration(found.stack, found.config)
    return Configuration(stack, Config(((name, inner[0]),)))


def _nested(tops: list[Any]) -> list[Any]:
    """The groups and texts, at any depth, that describe a cell."""
    found, waiting, seen = [], tops[::-1], set[int]()
    while waiting:
        if id(node := waiting.pop()) in seen:
            continue
        seen.add(id(node))
        if len(seen) > _MOST_NODES:
            raise ScenarioError("A configuration has too many settings.")
        text = scalar(node) or ""
        if any(name.lower() in _CELLS for name, _ in pairs(node)):
            found.append(node)
        elif "\n" in text and re.search(r"(?i)cell_cfg|\bcells:|\bgnbs\b|nr_cell_list", text):
            found += [text] * bool(stack_of(text))
        else:
            waiting += reversed([*items(node), *(value for _, value in pairs(node))])
    return found
