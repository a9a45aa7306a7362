"""Finding the grid in a text file or workbook: the separator, the header and the first record."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, takewhile

from harqtail._errors import ScenarioError
from harqtail._files import quotes
from harqtail._files.cells import is_value, unit_in

Row = list[str]

SAMPLE_ROWS = 200
_MAX_CELLS = 20_000_000
_SPOILT = re.compile(r"nan|inf|n/?a|null|none|lost|timeout|-|#\S+[!A]|\D*\d+\.\d+", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+(,[0-9]+([eE][-+]?[0-9]+)?)?")


def text_rows(text: str, name: str) -> tuple[Iterator[Row], str]:
    """One row for each line, and the separator ("" if there is only one column)."""
    filled = (line.strip("\n") for line in quotes.records(text) if line.strip(" \t\n,;"))
    sample = [line[:10_000] for line in islice(filled, SAMPLE_ROWS)]
    separator = _separator(sample, name)
    return (split_row(line, separator) for line in quotes.records(text)), separator


def split_row(line: str, separator: str) -> Row:
    """The cells of one line. A stray quote costs no more than this record."""
    if '"' in line and len(line) < quotes.LONGEST_RECORD:
        reader = csv.reader([line.strip(" \n")], delimiter=separator or "\0", skipinitialspace=True)
        cells = next(reader)
    elif separator == " ":
        cells = re.sub(r" (?=[(\[])", "\0", line).split()
        cells = [cell.replace("\0", " ") for cell in cells]  # "delay (ms)" is one name
    else:
        cells = line.split(separator or "\n")[: None if separator else 1]
    return [cell.strip() for cell in cells]


def _separator(sample: list[str], name: str) -> str:
    records = [line for line in sample if re.search("[0-9]", line) and line[0] != "#"]
    records = records[len(records) // 3 :]  # titles come first
    for separator in "\t;|, ":
        rows = [split_row(line, separator) for line in records]
        split = [row for row in rows if len(row) > 1 and any(map(is_value, row))]
        if 2 * len(split) <= len(rows):
            continue
        if separator in ", " and 2 * sum(is_value(line.strip()) for line in records) > len(rows):
            return separator if _two_columns(sample, separator, name) else ""
        if separator == "," and all(re.search(r"[0-9] +[-+0-9]", line) for line in records):
            spaced = [split_row(line, " ") for line in records]
            if all(_DECIMAL_COMMA.fullmatch(cell) for row in spaced for cell in row):
                return " "
        return separator
    return ""


def _two_columns(sample: list[str], separator: str, name: str) -> bool:
    """Whether lines such as ``3,25`` hold two numbers and not one."""
    numbers = [line.strip() for line in sample if is_value(line.strip())]
    if separator == " ":
        return all(re.fullmatch(r"[-+0-9.,eE]+ [0-9.,]+", line) for line in numbers)
    header = list(takewhile(lambda line: not is_value(line.strip()), sample))
    if header and len(split_row(header[-1], ",")) > 1:
        return True
    if not all(_DECIMAL_COMMA.fullmatch(line) for line in numbers):
        return not any(":" in line or line[-1].isalpha() for line in numbers)
    if header or any("," not in line or re.search(",0[0-9]", line) for line in numbers):
        return False
    raise ScenarioError(
        f"{name}: a line such as {numbers[0]} could be two columns or one number with a decimal "
        "comma. Add a header line that names the columns."
    )


def sheet_rows(data: bytes, name: str) -> tuple[list[Row], list[str]]:
    """The rows of the first sheet that holds numbers, and a warning if others do too."""
    import zipfile

    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"), zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > 10 * _MAX_CELLS:
                raise ScenarioError(f"{name} is too large a workbook; save the sheet as CSV.")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = []
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                rows = _cells(sheet.iter_rows(values_only=True), name)
                if any(is_value(cell) for row in rows[:SAMPLE_ROWS] for cell in row):
                    sheets.append(rows)
    except ScenarioError:
        raise
    except Exception:  # openpyxl lets the errors of zip, XML and its own checks through
        raise ScenarioError(f"{name} is not a readable .xlsx workbook; save it as CSV.") from None
    several = [f"{name} has {len(sheets)} sheets with numbers; only the first was read."]
    return (sheets[0] if sheets else []), several * (len(sheets) > 1)


def _cells(rows: Iterable[tuple[object, ...]], name: str) -> list[Row]:
    cells, count = [], 0
    for row in rows:
        if (count := count + len(row) + 1) > _MAX_CELLS:
            raise ScenarioError(f"{name} is too large a workbook; save the sheet as CSV.")
        cells.append(["" if value is None else str(value).strip() for value in row])
    return cells


def find_header(sample: list[Row]) -> tuple[Row, int]:
    """The columns' names (all empty if there are none), and the index of the first row below.

    The header is the fullest row of names above the records; rows above it are a title.
    """
    numeric = [i for i, row in enumerate(sample) if is_record(row)]
    if not numeric:
        return [], len(sample)
    widths = Counter(_width(sample[i]) for i in numeric)
    width = max(widths, key=lambda w: (widths[w], w))
    values = Counter(sum(map(is_value, sample[i])) for i in numeric)
    usual = max(values, key=lambda v: (values[v], v))
    first = next(i for i in numeric if sum(map(is_value, sample[i])) >= usual)
    above = [
        i
        for i, row in enumerate(sample[:first])
        if sum(map(is_value, row)) < max(usual / 2, 1) and not _SPOILT.fullmatch("".join(row)[:60])
    ]
    if not above:
        return [""] * max(widths), 0
    at = max(above, key=lambda i: (min(sum(map(bool, _names(sample[i]))), width), i))
    names = _names(sample[at])
    if (
        at - 1 in above
        and all(_is_unit(cell) for cell in names)
        and width == _width(sample[at - 1])
    ):
        pairs = zip(_names(sample[at - 1]), names + [""] * width, strict=False)
        names = [f"{name} {unit}".strip() for name, unit in pairs]
    if 2 * sum(map(bool, names)) <= usual < 2 * usual - 1 and _width(names) < width:
        return [""] * max(widths), at + 1  # a title, with no header under it
    return names[: _width(names)] + [""] * (width - _width(names)), at + 1


def is_record(row: Row) -> bool:
    return any(map(is_value, row)) and not row[0].startswith("#")


def _is_unit(cell: str) -> bool:
    bare = cell.strip("()[]")
    return bare.lower() in ("", "-", "db", "%", "bytes") or (bare.isalpha() and bool(unit_in(bare)))


def _names(row: Row) -> Row:
    """A row without the comment sign that NumPy, MATLAB and gnuplot put before a header."""
    if row[0] in ("#", "%") and len(row) > 1:
        return row[1:] if row[1] else row
    return [row[0].lstrip("#% "), *row[1:]]


def _width(row: Row) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell), default=0)
