"""Tables of block error rate against SNR: CSV, a workbook, or Sionna's JSON."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from harqtail._errors import ScenarioError, shown
from harqtail._files.cells import words
from harqtail._files.table import Table, read_table
from harqtail._files.text import Source

_KEY = "bler_table"
_MAX_JSON_BYTES = 1 << 26
_MAX_SNR_DB = 100
# Each matches a column's name, written as lower-case words.
_COLUMNS = {
    "SNR": r"(.* )?(si?nr(db)?|es ?n[o0](db)?)( .*)?",
    "BLER": r"(.* )?(t?bler|fer|(block|frame) error (rate|ratio|probability))( .*)?|per",
    "MCS": r"(i ?)?mcs( ?(index|idx))?",
    "MCS table": r"mcs ?table( index)?",
    "block size": r"(tbs|cbs|(tb|cb|(code |transport )?block) ?(size|length|bits|bytes))( .*)?",
}


class Label(NamedTuple):
    """What a curve was measured for; None where the file does not say.

    ``uplink`` is set for Sionna's tables only, whose uplink ones number the MCS in their own way.
    """

    mcs: int | None = None
    mcs_table: int | None = None
    block_bits: int | None = None
    uplink: bool | None = None


@dataclass(frozen=True)
class BlerTable:
    """Curves of (SNR in dB, BLER) points, in rising order of SNR.

    Attributes
    ----------
    resolution
        The smallest BLER above zero in the file. A zero stands for something below it.
    per_code_block
        Whether sizes and rates are those of one code block, not of the transport block.
    """

    name: str
    curves: dict[Label, tuple[tuple[float, float], ...]]
    resolution: float
    per_code_block: bool
    warnings: tuple[str, ...]


_Point = tuple[Label, float, float, str]


def read_bler(path: str | Path) -> BlerTable:
    """Read a BLER table, whose format is found from its content."""
    source = Source(path)
    if not source.is_workbook and source.preview().lstrip().startswith("{"):
        return _gathered(source.name, _sionna_points(source), True, ())
    table = read_table(source)
    found = _columns(table)
    values = {what: _numbers(table, what, index) for what, index in found.items()}
    unused = np.asarray(np.isnan(list(values.values())).any(axis=0))
    size_name = words(table.header[found["block size"]]) if "block size" in found else []
    per_code_block = bool({"cb", "cbs", "code"}.intersection(size_name))
    points = _table_points(table, values, np.flatnonzero(~unused).tolist())
    return _gathered(table.name, points, per_code_block, table.warnings(unused))


def _columns(table: Table) -> dict[str, int]:
    if table.header == ("", ""):
        return {"SNR": 0, "BLER": 1}
    names = [" ".join(words(name)) for name in table.header]
    found = {}
    for what, pattern in _COLUMNS.items():
        matches = [i for i, name in enumerate(names) if re.fullmatch(pattern, name)]
        if len(matches) > 1:
            raise ScenarioError(
                f"{table.name} has several {what} columns: {table.labels(matches)}. Keep one; "
                "several curves go below each other, with an mcs or block_bits column.",
                _KEY,
            )
        if matches:
            found[what] = matches[0]
    if "SNR" not in found or "BLER" not in found or re.search(r"\blin", names[found["SNR"]]):
        raise ScenarioError(
            f"{table.name} needs columns named snr_db (Es/N0 in dB, not Eb/N0) and bler, and may "
            f"have mcs and block_bits. It has {table.labels(range(len(names)))}.",
            _KEY,
        )
    return found


def _numbers(table: Table, what: str, index: int) -> NDArray[np.float64]:
    name = table.header[index].lower()
    values = table.numbers(index, whole=what == "block size")
    if np.isnan(values).all():
        raise ScenarioError(
            f"{table.name}: column {table.labels([index])} holds no readable numbers. Line "
            f"{table.lines[0]} has {shown(table.columns[index][0])}.",
            _KEY,
        )
    if what == "BLER" and re.search("%|percent|pct", name):
        return np.where(["%" in cell for cell in table.columns[index]], values, values / 100)
    return values * 8 if what == "block size" and "byte" in name else values


def _table_points(
    table: Table, values: dict[str, NDArray[np.float64]], rows: list[int]
) -> Iterator[_Point]:
    for row in rows:
        where = f"line {table.lines[row]}"
        label: list[int | None] = []
        for what, least in (("MCS", 0), ("MCS table", 1), ("block size", 1)):
            value = float(values[what][row]) if what in values else None
            if value is not None and not (least <= value < 1e9 and value.is_integer()):
                raise ScenarioError(
                    f"{table.name}, {where}: the {what} {value:g} is not a whole number from "
                    f"{least} up.",
                    _KEY,
                )
            label.append(None if value is None else int(value))
        snr_db, bler = float(values["SNR"][row]), float(values["BLER"][row])
        yield Label(label[0], label[1], label[2]), snr_db, bler, where


def _sionna_points(source: Source) -> list[_Point]:
    text = source.text(_MAX_JSON_BYTES)
    try:
        return list(_walk(json.loads(text)))
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno}: {error.msg}"
    except (KeyError, TypeError, AttributeError, ValueError, OverflowError, RecursionError):
        cause = "expected category > index > MCS > SNR_db, and CBS > BLER of the same length"
    raise ScenarioError(f"{source.name} is not one of Sionna's BLER tables ({cause}).", _KEY)


def _walk(document: Any) -> Iterator[_Point]:
    for category, tables in document["category"].items():
        for table, rows in tables["index"].items():
            for mcs, row in rows["MCS"].items():
                for size, curve in row["CBS"].items():
                    label = Label(int(mcs), int(table), int(size), int(category) == 0)
                    if not 0 < int(size) < 1e9:
                        raise ValueError
                    for snr_db, bler in zip(row["SNR_db"], curve["BLER"], strict=True):
                        yield label, float(snr_db), float(bler), f"MCS {int(mcs)}"


def _gathered(
    name: str, points: Iterable[_Point], per_code_block: bool, warnings: tuple[str, ...]
) -> BlerTable:
    curves: dict[Label, dict[float, float]] = defaultdict(dict)
    for label, snr_db, bler, where in points:
        if not abs(snr_db) <= _MAX_SNR_DB:
            problem = f"an SNR of {snr_db:g} is outside ±{_MAX_SNR_DB} dB"
        elif not 0 <= bler <= 1:
            problem = f"a BLER of {bler:g} is not between 0 and 1 (for percent, name it 'bler %')"
        elif curves[label].setdefault(round(snr_db, 6), bler) != bler:
            problem = (
                f"{snr_db:g} dB has two different BLERs. Keep one curve, or tell curves apart "
                "with an mcs or block_bits column"
            )
        else:
            continue
        raise ScenarioError(f"{name}, {where}: {problem}.", _KEY)
    between = [bler for curve in curves.values() for bler in curve.values() if 0 < bler < 1]
    if not between:
        problem = f"{name} holds no BLER between 0 and 1, so it shows no curve."
        raise ScenarioError(" ".join((problem, *warnings)), _KEY)
    ordered = {label: tuple(sorted(curve.items())) for label, curve in curves.items()}
    return BlerTable(name, ordered, min(between), per_code_block, warnings)
