"""A finished sweep as CSV, as JSON, as text and as a DataFrame."""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from harqtail._errors import printable
from harqtail._scenario.scenario import Scenario
from harqtail._studies.grid import Grid
from harqtail._studies.sweep.rows import DELAYS, Row
from harqtail._studies.text import aligned
from harqtail._version import __version__

if TYPE_CHECKING:
    from pandas import DataFrame

_ON_SCREEN = (
    *("dvp", "interval_low", "interval_high", "dvp_upper", "misses_in_a_row", "kind", "verdict"),
    *("mean_ms", "p50_ms", "p99_ms", "p999_ms", "mcs", "load", "throughput_kbps", "reason"),
)
_TYPES = {"stable": "boolean", "mcs": "Int64"}
_WORDS = ("kind", "method", "verdict", "warnings", "reason", "runs_out_first")


@dataclass(frozen=True)
class Table:
    """A row for each point of a grid."""

    scenario: Scenario
    grid: Grid
    rows: list[Row]

    @property
    def columns(self) -> list[str]:
        """The varied keys, then the answers. A varied ``mcs`` stands for the one that was used."""
        answers = [
            "dvp",
            *Row._fields[2 : Row._fields.index("warnings")],
            "throughput_kbps",
            *self._of_cells,
            "warnings",
            "reason",
            *DELAYS,
        ]
        return list(dict.fromkeys([*self.grid.axes, *answers]))

    @property
    def flows(self) -> list[str]:
        """The names of the scenario's flows. Each has a column ``NAME.dvp``."""
        return [flow["name"] for flow in self.scenario.flow]

    @property
    def _of_cells(self) -> list[str]:
        cell = self.grid.makes_cells(self.scenario)
        return [*(f"{name}.dvp" for name in self.flows), "runs_out_first"] if cell else []

    def _flow_dvps(self, row: Row) -> tuple[float | None, ...]:
        return tuple(map((row.flows or {}).get, self.flows))

    def records(self, columns: Sequence[str]) -> Iterator[list[Any]]:
        """The values of these columns at each point."""
        flows = self.flows
        names = [*self.grid.axes, *Row._fields, *(f"{name}.dvp" for name in flows)]
        places = [names.index(name) for name in columns]
        for point, row in zip(product(*self.grid.axes.values()), self.rows, strict=True):
            yield list(
                map((point + row + (self._flow_dvps(row) if flows else ())).__getitem__, places)
            )

    def warnings(self) -> list[tuple[str, int]]:
        """Each warning with the number of rows that have it, the commonest first."""
        return Counter(row.warnings for row in self.rows if row.warnings).most_common()

    def to_frame(self) -> "DataFrame":
        """The DataFrame that ``sweep`` returns."""
        import pandas as pd

        def column(name: str) -> "pd.Series[Any]":
            if name in self.grid.axes:
                place = list(self.grid.axes).index(name)
                return pd.Series([point[place] for point in product(*self.grid.axes.values())])
            if name not in Row._fields:
                return pd.Series([value for (value,) in self.records([name])], dtype="float64")
            values = list(map(attrgetter(name), self.rows))
            return pd.Series(values, dtype=None if name in _WORDS else _TYPES.get(name, "float64"))

        return pd.DataFrame({name: column(name) for name in self.columns}, copy=False)

    def to_dict(self) -> dict[str, Any]:
        """The fields of ``sweep --json``."""
        names = self.columns
        return {
            "version": __version__,
            "scenario": self.scenario.to_dict(),
            "varied": list(self.grid.axes),
            "rows": [dict(zip(names, record, strict=True)) for record in self.records(names)],
        }

    def to_csv(self) -> str:
        """All columns, with every digit."""
        return csv_text(self.columns, self.records(self.columns))

    def summary(self) -> str:
        """The main columns, aligned, without those that are empty."""
        filled = (n for n in _ON_SCREEN if any(getattr(row, n) is not None for row in self.rows))
        names = list(dict.fromkeys([*self.grid.axes, "dvp", *self._of_cells, *filled]))
        return "\n".join(aligned(names, list(self.records(names))))


def csv_text(names: Sequence[str], records: Iterable[Sequence[Any]]) -> str:
    """A CSV file in which no text can be taken for a spreadsheet formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_inert, names))
    writer.writerows(map(_inert, record) for record in records)
    return text.getvalue()


def _inert(value: Any) -> Any:
    if isinstance(value, tuple):
        return ",".join(map(str, value))
    if not isinstance(value, str):
        return value
    # Some spreadsheets split at semicolons, whatever the quotes, so a cell can begin after one.
    parts = printable(value).split(";")
    return ";".join(f"'{p}" if p.lstrip(' "').startswith(tuple("=+-@")) else p for p in parts)
