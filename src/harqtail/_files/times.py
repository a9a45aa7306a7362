"""Reading a column of times or durations in milliseconds, whatever unit the file uses."""

import datetime
import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from harqtail._errors import ScenarioError, shown
from harqtail._files.cells import CLOCK, MS_PER_UNIT, unit_in
from harqtail._files.layout import SAMPLE_ROWS
from harqtail._files.table import Table

_DAY_S = 86_400


def column_unit(table: Table, index: int, unit: str | None, option: str, key: str) -> str:
    """The unit that the user gave with ``option``, or else the one that the header states."""
    stated, label = unit_in(table.header[index]), table.labels([index])
    if unit is not None and unit not in MS_PER_UNIT:
        raise ScenarioError(f"{option} is {shown(unit)}; it must be s, ms, us or ns.", key)
    if unit and stated and unit != stated:
        raise ScenarioError(
            f"{table.name}: column {label} is in {stated}, but {option} says {unit}. Leave it "
            "out, or correct the header.",
            key,
        )
    if found := unit or stated or next(filter(None, _cell_units(table, index)), None):
        return found
    raise ScenarioError(
        f"{table.name} does not say what unit column {label} is in. Set {option} to s, ms, us "
        "or ns.",
        key,
    )


def epoch_unit(table: Table, index: int) -> str | None:
    """The one unit in which a column's numbers are times since 1970 of this century, if any."""
    numbers = table.numbers(index)
    numbers = numbers[numbers > 0]
    scales = MS_PER_UNIT.items() if len(numbers) else ()
    fits = (u for u, ms in scales if 1.3e12 < numbers.min() * ms <= numbers.max() * ms < 4e12)
    return next(fits, None)


def durations_ms(table: Table, index: int, unit: str) -> NDArray[np.float64]:
    """A column in ms, with NaN where it holds no number. A unit in a cell beats ``unit``."""
    if not any(_cell_units(table, index)):
        with np.errstate(over="ignore"):
            return table.numbers(index) * MS_PER_UNIT[unit]
    spelled = table.spelled(index)
    return np.array([float(text) * MS_PER_UNIT[unit_in(own) or unit] for text, own in spelled])


def instants_ms(table: Table, index: int, unit: str) -> NDArray[np.float64]:
    """Like `durations_ms`, but large values lose their common whole seconds, exactly.

    A float holds nanoseconds since 1970 only to a quarter of a microsecond.
    """
    times = durations_ms(table, index, unit)
    known = np.isfinite(times)
    if not known.any() or not 1e7 < times[known].min() < 1e20:
        return times
    start = int(times[known].min() // 1000) * 1000
    scales = {name: Decimal(repr(scale)) for name, scale in MS_PER_UNIT.items()}
    spelled = table.spelled(index)
    return np.array([float(Decimal(t) * scales[unit_in(u) or unit] - start) for t, u in spelled])


def holds_clock(table: Table, index: int) -> bool:
    """Whether a column holds times of day, with or without a date."""
    return any(CLOCK.fullmatch(cell) for cell in table.columns[index][:SAMPLE_ROWS])


def clock_ms(cells: Sequence[str]) -> NDArray[np.float64]:
    """Times of day in ms from the whole second of the first, with NaN where there is none.

    Only ISO dates are read. Others could have the day or the month first, so there a step back
    of over twelve hours is taken as midnight.
    """
    times = np.full(len(cells), np.nan)
    start, previous, days = None, 0, 0
    for row, cell in enumerate(cells):
        if not (match := CLOCK.fullmatch(cell)):
            continue
        hour = int(match["hour"])
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"].upper() == "PM")
        minutes = hour * 60 + int(match["minute"])
        if zone := match["zone"]:
            minutes -= int(zone[:3]) * 60 + int(zone[0] + zone[-2:])
        whole = minutes * 60 + int(match["second"][:2])
        day = _iso_day(match["date"] or "")
        days = day or days + (whole < previous - _DAY_S // 2)
        previous = whole
        start = days * _DAY_S + whole if start is None else start
        fraction = float("0." + match["second"][3:])
        times[row] = (days * _DAY_S + whole - start + fraction) * 1000
    return times


def _iso_day(date: str) -> int | None:
    try:
        return datetime.date.fromisoformat(date).toordinal()
    except ValueError:
        return None


def _cell_units(table: Table, index: int) -> list[str | None]:
    ends = (re.search(r"[0-9]\s?([^\W\d]+)$", c[-30:]) for c in table.columns[index][:SAMPLE_ROWS])
    return [unit_in(end[1]) for end in ends if end]
