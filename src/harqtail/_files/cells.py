"""What one cell of a table can hold: a number in any common spelling, a time, or a unit."""

import re
from collections.abc import Iterable
from typing import Literal

MS_PER_UNIT = {"s": 1e3, "ms": 1.0, "us": 1e-3, "ns": 1e-6}

_UNIT_WORDS = {
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis|milliseconds?",
    "us": r"[uµμ]s|[uµμ]secs?|micros|microseconds?",
    "ns": r"ns|nsecs?|nanos|nanoseconds?",
}
_SPACES = "[ '’\u00a0\u2009\u202f]"
_NUMBER = re.compile(
    rf"'?(?P<number>[-+−]?[.,]?[0-9](?:[0-9.,]|{_SPACES}(?=[0-9]{{3}}))*(?:e[-+−]?[0-9]{{1,3}})?)"
    rf"\s?(?P<unit>%|{'|'.join(_UNIT_WORDS.values())})?",
    re.IGNORECASE,
)
CLOCK = re.compile(
    r"(?:(?P<date>[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}"
    r"|(?:[0-9]{1,2}[-. ]{1,2}[^\W\d]{3,9}|[^\W\d]{3,9} {1,2}[0-9]{1,2})[-., ]{1,2}[0-9]{2,4})"
    r"[T ,]{1,2})?"
    r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2}):(?P<second>[0-9]{2}(?:[.,][0-9]{1,12})?)"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|[A-Z]{2,3}T|(?P<zone>[-+][0-9]{2}:?[0-9]{2}))?",
    re.IGNORECASE,
)
_OCTET = "(?:25[0-5]|2[0-4][0-9]|1[0-9]{2}|[1-9]?[0-9])"
_IP_ADDRESS = re.compile(rf"(?:{_OCTET}\.){{3}}{_OCTET}")

LOST = re.compile(r"lost|loss|drop(ped)?|time[d _-]*out|\+?inf(inity)?|∞", re.IGNORECASE)

Mark = Literal[".", ","]


def is_value(cell: str) -> bool:
    """Whether a cell holds a number or a time, as opposed to a name or an address."""
    if len(cell) >= 64 or _IP_ADDRESS.fullmatch(cell):
        return False
    return bool(_NUMBER.fullmatch(cell) or CLOCK.fullmatch(cell))


def words(name: str) -> list[str]:
    """A column's name in lower-case words.

    >>> words("oneWayDelay [µs]")
    ['one', 'way', 'delay', 'µs']
    """
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name[:200]).lower())


def unit_in(name: str) -> str | None:
    """The unit of time that a name states, if it states just one."""
    found = {u for u, said in _UNIT_WORDS.items() for w in words(name) if re.fullmatch(said, w)}
    return found.pop() if len(found) == 1 else None


def either_way(cell: str, mark: Mark) -> bool:
    """Whether ``mark`` could be setting off thousands here, as in 1,234."""
    return bool(re.fullmatch(rf"[-+−]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}(?![0-9.,eE]).*", cell))


def decimal_mark(cells: Iterable[str]) -> Mark | None:
    """The decimal mark that most of the numbers prove, if any proves one."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if len(cell) < 64 and (match := _NUMBER.fullmatch(cell)):
            marks = re.findall("[.,]", match["number"])
            if len(marks) > 1 and len(set(marks)) == 1:
                grouped = re.fullmatch(r"[0-9]{1,3}([.,][0-9]{3})+", cell)
                votes["," if marks[0] == "." else "."] += bool(grouped) and is_value(cell)
            elif marks and not either_way(cell, marks[-1]):
                votes[marks[-1]] += 1
    return None if not any(votes.values()) else "," if votes[","] > votes["."] else "."


def plain_number(cell: str, mark: Mark) -> tuple[str, str]:
    """A number as Python spells it, or "nan" if there is none, and the unit written after it.

    >>> plain_number("1.234,5 ms", ",")
    ('1234.5', 'ms')
    """
    match = _NUMBER.fullmatch(cell) if len(cell) < 64 else None
    if not match:
        return "nan", ""
    whole, point, rest = re.sub(_SPACES, "", match["number"]).replace("−", "-").partition(mark)
    other = "," if mark == "." else "."
    if other in whole and re.fullmatch(rf"[-+]?[0-9]{{1,3}}(\{other}[0-9]{{3}})+", whole):
        whole = whole.replace(other, "")
    if other in whole or other in rest or mark in rest:
        return "nan", ""
    return whole + ("." if point else "") + rest, match["unit"] or ""
