"""Plain tables for the terminal."""

from collections.abc import Sequence
from typing import Any

from harqtail._errors import printable
from harqtail._result.words import probability, rounded
from harqtail._scenario.schema import KEYS

_PROBABILITIES = (
    *("dvp", "dvp_upper", "interval_low", "interval_high", "loss", "misses_in_a_row"),
    "max_violation",
)


def cell(name: str, value: Any) -> str:
    """A column's value as people read it. A key's value keeps its digits.

    >>> cell("dvp", 7.13314e-4), cell("snr_db", 2.5), cell("error_rates", (0.1, 0.01))
    ('7.13e-4', '2.5', '0.1,0.01')
    """
    if isinstance(value, tuple | list):
        return ",".join(cell(name, item) for item in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        name = name.rpartition(".")[2]
        if name in _PROBABILITIES:
            return probability(value)
        return f"{value:.10g}" if name in KEYS else rounded(value, 4)
    return "-" if value is None else printable(str(value))


def aligned(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> list[str]:
    """The lines of a table, its heading first."""
    cells = [list(names), *([*map(cell, names, row)] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
