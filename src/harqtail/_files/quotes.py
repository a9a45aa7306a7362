"""Records of a text table that span lines, because a quoted cell holds a line break."""

import io
import re
from collections.abc import Iterator

from harqtail._files.cells import is_value

LONGEST_RECORD = 100_000

_QUOTED = re.compile(r'(?<![^,;\t| ])"(?:[^"]++|"")*+"(?![^,;\t| \n])')


def records(text: str) -> Iterator[str]:
    """Each record as one line. Empty lines follow one that was joined, to keep the line numbers."""
    held: list[str] = []
    size = 0
    for line in io.StringIO(text):
        unpaired = line.count('"') % 2
        if not (held or unpaired):
            yield line
            continue
        size += len(line)
        held.append(line)
        if size >= LONGEST_RECORD:
            yield from held
            held, size = [], 0
        elif unpaired and len(held) > 1:
            if _is_one_record(held):
                yield " ".join(own.rstrip("\n") for own in held) + "\n"
                yield from "\n" * (len(held) - 1)
                held, size = [], 0
            else:  # the first quote was a stray one, but the last may open a cell
                yield from held[:-1]
                held, size = [line], len(line)
    yield from held


def _is_one_record(lines: list[str]) -> bool:
    """Whether all quotes enclose whole cells, and the lines are not records by themselves.

    Two stray quotes, such as ditto marks, would otherwise swallow the records between them.
    """
    bare = _QUOTED.sub("", "".join(lines))
    if '"' in bare:
        return False
    separator = max("\t;|,", key=bare.count)
    rows = (line.split(separator) for line in lines if line.strip())
    shape, *others = {tuple(is_value(cell.strip('" \n')) for cell in row) for row in rows}
    return bool(others) or not any(shape) or len(shape) != bare.count(separator) + 1
