"""Tables as people save them: CSV with any separator and decimal mark, or an Excel workbook."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harqtail._errors import ScenarioError, shown, suggestion
from harqtail._files import cells
from harqtail._files.json_rows import is_json, json_rows
from harqtail._files.layout import SAMPLE_ROWS, Row, find_header, sheet_rows, text_rows
from harqtail._files.text import Source

MAX_BYTES = 1 << 28
_SUMMARY = re.compile(r"(totals?|sum|mean|average|avg|median|min|max|std|count):?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """The records of a file, as text.

    Attributes
    ----------
    name
        The file's name, fit for a message.
    header
        One name for each column; empty strings if the file has none.
    lines
        The line number of each record.
    skipped
        The numbers of the lines below the header that are no records. Empty lines and comments
        do not count.
    mark, likely_mark
        The decimal mark that the file's numbers prove, and the one that its format suggests.
    """

    name: str
    header: tuple[str, ...]
    columns: tuple[Sequence[str], ...]
    lines: Sequence[int]
    skipped: tuple[int, ...]
    mark: cells.Mark | None
    likely_mark: cells.Mark | None
    notes: tuple[str, ...] = ()

    def find(self, *names: str) -> int | None:
        """The column with the first of these names, whatever its case and punctuation."""
        known = ["".join(cells.words(name)) for name in self.header]
        wanted = ("".join(cells.words(name)) for name in names)
        return next((known.index(name) for name in wanted if name and name in known), None)

    def column(self, wanted: str, option: str, key: str | None = None) -> int:
        """The column that a user named, or numbered from 1, with ``option``."""
        index = self.header.index(wanted) if wanted in self.header else self.find(wanted)
        if index is None and re.fullmatch("[0-9]{1,6}", wanted):
            index = int(wanted) - 1 if 1 <= int(wanted) <= len(self.header) else None
        if index is None:
            raise ScenarioError(
                f"{self.name} has no column {shown(wanted)}. Set {option} to one of "
                f"{self.labels(range(len(self.header)))}.{suggestion(wanted, self.header)}",
                key,
            )
        return index

    def labels(self, indices: Iterable[int]) -> str:
        """Columns as a message lists them: by name, or else by number."""
        labels = [shown(self.header[i]) if self.header[i] else str(i + 1) for i in indices]
        return ", ".join(labels[:20] + ["..."] * (len(labels) > 20))

    def numeric(self) -> list[int]:
        """The columns in which most filled cells are numbers or times."""
        filled = [[cell for cell in column[:SAMPLE_ROWS] if cell] for column in self.columns]
        counts = [sum(map(cells.is_value, column)) for column in filled]
        return [i for i, count in enumerate(counts) if count and 2 * count >= len(filled[i])]

    def counts_up(self, index: int) -> bool:
        """Whether a column numbers the rows, perhaps with gaps."""
        numbers = self.numbers(index, whole=True)
        rises = np.all(np.diff(numbers[np.isfinite(numbers)]) > 0)
        return bool(len(numbers) > 3 and rises and np.median(np.nan_to_num(np.diff(numbers))) == 1)

    def spelled(self, index: int, whole: bool = False) -> list[tuple[str, str]]:
        """Each cell as a plain number ("nan" if it is none), with the unit written after it."""
        mark = self._mark(index, whole)
        return [cells.plain_number(cell, mark) for cell in self.columns[index]]

    def numbers(self, index: int, whole: bool = False) -> NDArray[np.float64]:
        """A column's numbers, with NaN where a cell holds none; 5% is 0.05.

        With ``whole`` the column is known to hold counts, so 1,234 and 1.234 are thousands.
        """
        try:
            if self._mark(index, whole) == ",":
                raise ValueError
            values = np.array(self.columns[index], dtype=np.float64)
        except ValueError:
            spelled = self.spelled(index, whole)
            values = np.array([float(text) / (100 if u == "%" else 1) for text, u in spelled])
        return np.where(np.isfinite(values), values, np.nan)

    def warnings(self, unused: NDArray[np.bool_] | None = None) -> tuple[str, ...]:
        """What to tell the user. ``unused`` marks the records that the caller skipped too."""
        more = [] if unused is None else [self.lines[i] for i in np.flatnonzero(unused).tolist()]
        lines = sorted([*self.skipped, *more])
        return self.notes + _skipped_lines(self.name, len(lines), lines[:3])

    def _mark(self, index: int, whole: bool) -> cells.Mark:
        column = self.columns[index]
        sample = column[:: len(column) // 2000 + 1]
        if proven := cells.decimal_mark(sample):
            return proven
        commas = [cell for cell in sample if cells.either_way(cell, ",")]
        if whole:
            return "." if commas or not any("." in cell for cell in sample) else ","
        if commas and not (self.mark or self.likely_mark):
            raise ScenarioError(
                f"{self.name}, line {self.lines[column.index(commas[0])]}: the comma in "
                f"{shown(commas[0])} could mark decimals or thousands. Save the file with decimal "
                "points and no thousands separators."
            )
        # Semicolons make 1,234 a fraction, but do not turn 1.234 into a thousand.
        return self.mark or (self.likely_mark if commas else None) or "."


class Skipped:
    """Counts the lines that could not be read, and remembers the first few."""

    def __init__(self) -> None:
        self._count = 0
        self._first: list[int] = []

    def add(self, line: int) -> None:
        self._count += 1
        self._first = [*self._first, line][:3]

    def warnings(self, name: str) -> list[str]:
        return list(_skipped_lines(name, self._count, self._first))


def _skipped_lines(name: str, count: int, first: Sequence[int]) -> tuple[str, ...]:
    """The warning about lines that could not be used, if there were any."""
    if not count:
        return ()
    where = ", ".join(map(str, first)) + (", ..." if count > len(first) else "")
    lines = "line" if count == 1 else "lines"
    return (f"{name}: skipped {count:,} incomplete or unreadable {lines} ({lines} {where}).",)


def read_table(path: str | Path | Source) -> Table:
    """Read a table of numbers, with or without a header, and with any title above it."""
    source = path if isinstance(path, Source) else Source(path)
    if source.is_workbook:
        rows, notes = sheet_rows(source.data(MAX_BYTES), source.name)
        return _table(source.name, rows, ".", notes, open_end=False)
    if is_json(source.preview()):
        rows = json_rows(source.text(MAX_BYTES // 4), source.name)
        return _table(source.name, rows, ".", [], open_end=False)
    return parse_table(source.text(MAX_BYTES), source.name)


def parse_table(text: str, name: str) -> Table:
    """Read a table from text that is already decoded."""
    rows, separator = text_rows(text, name)
    open_end = not text.rstrip(" \t").endswith("\n")
    return _table(name, rows, "," if separator == ";" else None, [], open_end)


def _table(
    name: str, rows: Iterable[Row], mark: cells.Mark | None, notes: list[str], open_end: bool
) -> Table:
    filled = ((line, row) for line, row in enumerate(rows, 1) if any(row))
    sample = list(islice(filled, SAMPLE_ROWS))
    header, start = find_header([row for _, row in sample])
    width, records, lines, skipped = len(header), list[Row](), list[int](), list[int]()
    for line, row in chain(sample[start:], filled):
        if row[0].startswith(("#", "```")) and not row[0].endswith(("!", "N/A")):
            continue
        if row[0].startswith(("---", "===")) and not "".join(row).strip("-=:"):  # a ruler
            continue
        if any(row[width:]) or row[:width] == header:
            skipped.append(line)
        else:
            records.append(row)
            lines.append(line)
    if open_end and _cut_off(records):
        records.pop()
        skipped.append(lines.pop())
    while len(records) > 1 and _SUMMARY.fullmatch(next(filter(None, records[-1]))):
        records.pop()
        skipped.append(lines.pop())
    if not records or not width:
        raise ScenarioError(f"{name} holds no table of numbers.")
    if width * len(records) > MAX_BYTES // 2:
        raise ScenarioError(f"{name} has too many cells; keep only the columns that matter.")
    columns = tuple([row[i] if i < len(row) else "" for row in records] for i in range(width))
    if len(records) == 1 and width > 20 and not any(header):  # a list on one line
        header, columns, lines = [""], (records[0],), lines * len(records[0])
    proven = cells.decimal_mark(chain.from_iterable(records[:SAMPLE_ROWS]))
    skipped.sort()
    return Table(name, tuple(header), columns, lines, tuple(skipped), proven, mark, tuple(notes))


def _cut_off(records: list[Row]) -> bool:
    """Whether a last line that has no line end is shorter than a whole record would be."""
    *before, last = records[-SAMPLE_ROWS:] or [[]]
    if not before:
        return False
    if len(last) < min(map(len, before)):
        return True
    shortest = min(len(row[-1]) for row in before)
    return len(last[-1]) < shortest and (not last[-1] or (len(before) >= 10 and last[-1] != "0"))
