"""The points of a study: every combination of the values of some keys."""

import math
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass
from itertools import islice
from typing import Any

from harqtail._errors import ScenarioError, shown
from harqtail._scenario.kinds import File, Label, Real, Text
from harqtail._scenario.scenario import Scenario, files_of
from harqtail._scenario.tables import check_table, key_of, parse_value
from harqtail._scenario.toml import FILE_KEYS
from harqtail._scenario.units import exact

MOST_POINTS = 1_000_000
_ANY_NUMBER = Real(-1e15, 1e15)


@dataclass(frozen=True)
class Grid:
    """Keys with their checked values. The last key changes fastest from point to point."""

    axes: dict[str, tuple[Any, ...]]

    @classmethod
    def of(cls, vary: Mapping[str, Any], most: int = MOST_POINTS) -> "Grid":
        """Check keys and values, and refuse more than ``most`` points before making any."""
        if not isinstance(vary, Mapping):
            raise ScenarioError(
                f"vary = {shown(vary)} is not allowed: it must map keys to values, as in "
                '{"resource_blocks": range(1, 20)}.',
                "vary",
            )
        grid = cls({key: axis(key, values, most) for key, values in vary.items()})
        if (size := math.prod(map(len, grid.axes.values()))) > most:
            sizes = " × ".join(f"{len(values):,} {key}" for key, values in grid.axes.items())
            raise ScenarioError(
                f"{sizes} make {size:,} points; the limit is {most:,}. Take fewer values.", "vary"
            )
        return grid

    def __len__(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def indices(self, keys: Iterable[str]) -> list[int]:
        """The numbers of the points at which all other keys have their first value.

        Those of two sets of keys that share none add up to the number of the combined point.
        """
        chosen, stride, found = set(keys), len(self), [0]
        for key, values in self.axes.items():
            stride //= len(values)
            if key in chosen:
                found = [index + place * stride for index in found for place in range(len(values))]
        return found

    def point(self, index: int) -> dict[str, Any]:
        """The keys' values at a point."""
        found = {}
        for key, values in reversed(self.axes.items()):
            index, place = divmod(index, len(values))
            found[key] = values[place]
        return dict(reversed(found.items()))

    def makes_cells(self, scenario: Scenario) -> bool:
        """Whether a scenario is a cell, or the grid's keys can make it one."""
        return scenario.is_cell or "bandwidth_mhz" in self.axes

    def files(self, scenario: Scenario) -> list[str]:
        """The files that the points of a scenario read."""
        named = {key: (path,) for key, path in files_of(scenario).items()}
        named |= {key: v for key, v in self.axes.items() if key.rpartition(".")[2] in FILE_KEYS}
        return [path for paths in named.values() for path in paths if path]

    def check_tables(self, scenario: Scenario) -> None:
        """Refuse a key of a flow that the scenario does not have, or that no flow can have."""
        flows = {flow["name"]: flow for flow in scenario.flow}
        for key in (key for key in self.axes if "." in key):
            check_table(key.rpartition(".")[0], flows, key)


def axis(key: str, values: object, most: int = MOST_POINTS) -> tuple[Any, ...]:
    """A key's values in their standard form, each once, from text or from any iterable.

    >>> axis("snr_db", "0.1:0.3:0.1"), axis("max_attempts", "1:3,unlimited")
    ((0.1, 0.2, 0.3), (1, 2, 3, 'unlimited'))
    """
    parse_value(key, None)
    if isinstance(values, str):
        values = (value for item in _items(values) for value in _spelled(key, item, most))
    if isinstance(values, range):
        values = values[: most + 1]
    if isinstance(values, Sized) and len(values) > most:
        raise _too_many(key, most)
    listed = list(islice(values, most + 1)) if isinstance(values, Iterable) else [values]
    if len(listed) > most:
        raise _too_many(key, most)
    if not listed:
        raise ScenarioError(f"{key} has no values to take. Give some, as in {key}=a,b,c.", key)
    return tuple(dict.fromkeys(parse_value(key, value) for value in listed))


def _items(text: str) -> list[str]:
    """Semicolons separate values that hold commas themselves."""
    return [item.strip() for item in text.split(";" if ";" in text else ",") if item.strip()]


def _spelled(key: str, item: str, most: int) -> Iterable[Any]:
    """One value, or those of ``first:last[:step]``, counted in exact fractions."""
    if item.lower() == "unset":
        return [None]
    if ":" not in item or isinstance(key_of(key).kind, Text | File | Label):
        return [item]
    try:
        first, last, *steps = (exact(_ANY_NUMBER.parse(part)) for part in item.split(":"))
        (step,) = steps or [exact(1 if last >= first else -1)]
        count = (last - first) // step + 1
    except (ValueError, ZeroDivisionError):
        count = 0
    if count < 1:
        raise ScenarioError(
            f"{key} = {shown(item)} is not a range: write first:last or first:last:step, with a "
            "step that leads from the first number to the last.",
            key,
        )
    if count > most:
        raise _too_many(key, most)
    numbers = (first + place * step for place in range(count))
    return (int(number) if number.denominator == 1 else float(number) for number in numbers)


def _too_many(key: str, most: int) -> ScenarioError:
    return ScenarioError(f"{key} has too many values; the limit is {most:,} points.", key)
