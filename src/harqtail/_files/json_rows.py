"""JSON that is a table: a list of numbers, or of flat objects, or one such object on each line."""

import json
import re
from typing import Any

from harqtail._errors import ScenarioError

_MOST_COLUMNS = 200
_SPACE = re.compile(r"[\s,]*")


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(?:\{\s*["}]|\[\s*(?:[{\["]|[-0-9.e]+\s*,))', text[:1000]))


def json_rows(text: str, name: str) -> list[list[str]]:
    """A header, if the values have names, and a row for each item."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    items: list[Any] = []
    place = len(text) - len(text.lstrip())
    try:
        while place < len(text):
            value, place = decoder.raw_decode(text, place)
            items += value if isinstance(value, list) else [value]
            place += len(found[0]) if (found := _SPACE.match(text, place)) else 0
    except (ValueError, RecursionError):
        items = []
    if items and all(isinstance(item, str | None) for item in items):
        return [[item or "null"] for item in items]
    if len(items) > 1 and all(isinstance(item, dict) for item in items):
        names = list({key: None for item in items for key in item})
        flat = not any(isinstance(cell, dict | list) for item in items for cell in item.values())
        if flat and 0 < len(names) <= _MOST_COLUMNS:
            cells = ([item.get(key) for key in names] for item in items)
            return [names, *(["" if c is None else str(c) for c in row] for row in cells)]
    raise ScenarioError(
        f"{name} is JSON, but neither irtt's nor a whole list of numbers or of flat records. "
        "Export a table with a row for each packet."
    )
