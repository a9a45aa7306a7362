"""A finished sweep as CSV, as JSON, as text and as a DataFrame."""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from harqtail._errors import printable
from harqtail._scenario.scenario import Scenario
from harqtail._studies.grid import Grid
from harqtail._studies.sweep.rows import DELAYS, OF_A_FLOW, Row
from harqtail._studies.text import aligned
from harqtail._version import __version__

if TYPE_CHECKING:
    from pandas import DataFrame

_ON_SCREEN = (
    *("dvp", "interval_low", "interval_high", "dvp_upper", "kind", "verdict"),
    *("misses_in_a_row", "misses_in_a_row_kind"),
    *("mean_ms", "p50_ms", "p99_ms", "p999_ms", "mcs", "load", "throughput_kbps", "reason"),
)
_TYPES = {"stable": "boolean", "mcs": "Int64"}
_WORDS = (
    *("kind", "method", "verdict", "warnings", "reason", "runs_out_first"),
    *("misses_in_a_row_kind", "flow"),
)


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
            "misses_in_a_row_kind",
            *["flow"] * bool(self.flows),
            *self._by_flow,
        ]
        return list(dict.fromkeys([*self.grid.axes, *answers]))

    @property
    def flows(self) -> list[str]:
        """The names of the scenario's flows. Each has columns such as ``NAME.dvp``."""
        return [flow["name"] for flow in self.scenario.flow]

    @property
    def _of_cells(self) -> list[str]:
        cell = self.grid.makes_cells(self.scenario)
        return [*(f"{name}.dvp" for name in self.flows), "runs_out_first"] if cell else []

    @cached_property
    def _by_flow(self) -> dict[str, tuple[str, str]]:
        """The flows' columns, each with its flow and figure. Only those that ask have runs."""
        return {
            f"{name}.{figure}": (name, figure)
            for name in self.flows
            for figure in ("dvp", *OF_A_FLOW)
            if figure in ("dvp", "kind")
            or any(row.of_flow(name, figure) is not None for row in self.rows)
        }

    def records(self, columns: Sequence[str]) -> Iterator[list[Any]]:
        """The values of these columns at each point."""
        by_flow = self._by_flow
        names = [*self.grid.axes, *Row._fields, *by_flow]
        places = [names.index(name) for name in columns]
        for point, row in zip(product(*self.grid.axes.values()), self.rows, strict=True):
            own = tuple(row.of_flow(*column) for column in by_flow.values()) if by_flow else ()
            yield list(map((point + row + own).__getitem__, places))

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
                dtype = None if name.rpartition(".")[2] in _WORDS else "float64"
                return pd.Series([value for (value,) in self.records([name])], dtype=dtype)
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
        flow = ["flow"] * bool(self.flows)
        names = [*self.grid.axes, *flow, "dvp", *filled, *self._by_flow, *self._of_cells]
        names = list(dict.fromkeys(names))
        records = [_without_unknowns(names, record) for record in self.records(names)]
        return "\n".join(aligned(names, records))


def _without_unknowns(names: list[str], record: list[Any]) -> list[Any]:
    """A record without the figures that only stand in for what is not known."""
    if "not known" not in record:
        return record
    values = dict(zip(names, record, strict=True))
    for name in (name for name, value in values.items() if value == "not known"):
        if name.endswith("misses_in_a_row_kind"):
            values[name.removesuffix("_kind")] = None
        elif name.endswith(".kind"):
            values[name.removesuffix("kind") + "dvp"] = None
        elif name == "kind":
            values |= dict.fromkeys({"dvp", "throughput_kbps"} & {*names})
    return list(values.values())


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
