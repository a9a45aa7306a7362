"""A sweep's DVP along one key, with a line for each combination of the others."""

import math
from itertools import product
from typing import TYPE_CHECKING, Any

from harqtail._errors import ScenarioError
from harqtail._plots import style
from harqtail._studies.grid import Grid
from harqtail._studies.text import cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from harqtail._studies.sweep.rows import Row
    from harqtail._studies.sweep.table import Table

_DASHES = ("-", "--", ":", "-.")
_MOST_LINES = 28
_MOST_MARKERS = 40


def along(grid: Grid) -> str:
    """The key of the x axis: the first with the most values. Refuses an unreadable picture."""
    key = max(grid.axes, key=lambda name: len(grid.axes[name]))
    if (lines := len(grid) // len(grid.axes[key])) > _MOST_LINES:
        raise ScenarioError(
            f"The plot along {key} would have {lines:,} lines; the limit is {_MOST_LINES}. Vary "
            "less, or plot the table from --out."
        )
    return key


def plot_sweep(table: "Table") -> "Figure":
    """Draw a sweep. Points without an answer, or with a DVP of 0, leave gaps."""
    grid = table.grid
    key = along(grid)
    values, others = grid.axes[key], [name for name in grid.axes if name != key]
    numeric = all(isinstance(value, int | float) for value in values)
    xs = list(values) if numeric else list(range(len(values)))
    order = sorted(zip(xs, grid.indices([key]), strict=True))
    figure, axes = style.new_axes(7.6 if others else 6.4)
    settings = product(*(grid.axes[name] for name in others))
    looks = _looks([len(grid.axes[name]) for name in others])
    for first, setting, look in zip(grid.indices(others), settings, looks, strict=False):
        label = ", ".join(map(_text, others, setting))
        rows = [table.rows[first + offset] for _, offset in order]
        _line(axes, [x for x, _ in order], rows, label, look)
    for name in () if others else table.flows[: len(style.COLOURS)]:
        shares = [(table.rows[offset].flows or {}).get(name) or math.nan for _, offset in order]
        label = " " + name.replace("$", r"\$")
        axes.plot([x for x, _ in order], shares, linestyle=":", marker=".", label=label)
    if table.flows and not others:
        axes.lines[0].set(color="black", label=" the flow with the least margin")
        axes.legend(frameon=False, fontsize=8)
    if not numeric:
        axes.set_xticks(xs, [_text(key, value) for value in values], rotation=20, ha="right")
    elif min(xs) > 0 and max(xs) / min(xs) > 500 and len(xs) < _MOST_MARKERS:
        axes.set_xscale("log")
    elif all(isinstance(value, int) for value in values):
        axes.locator_params(axis="x", integer=True)
    target = None if table.flows else table.scenario.max_violation
    if target and not {"five_qi", "max_violation"} & {*grid.axes}:
        axes.axhline(target, color=style.GREY, linewidth=1)
        place = axes.get_yaxis_transform()
        axes.text(1, target, "target", transform=place, ha="right", va="bottom", color=style.GREY)
    if not any(row.dvp for row in table.rows):
        axes.set_ylim(1e-9, 1)
    axes.set(yscale="log", xlabel=key.replace("$", r"\$"), ylabel="Delay violation probability")
    axes.set_ylim(top=min(axes.get_ylim()[1], 2))
    kinds = dict.fromkeys(f"{row.method} ({row.kind})" for row in table.rows if row.kind)
    axes.set_title(", ".join(kinds).replace("exact (exact)", "exact"), loc="left", fontsize=10)
    if others:
        title = ", ".join(others).replace("$", r"\$")
        figure.legend(loc="outside right upper", title=title, frameon=False, fontsize=8)
    return figure


def _looks(sizes: list[int]) -> list[tuple[str, str]]:
    """Colour follows the first keys and dashes the last one, as far as there are enough."""
    colours = (*style.COLOURS, style.GREY)
    if len(sizes) > 1 and sizes[-1] <= len(_DASHES) and math.prod(sizes[:-1]) <= len(colours):
        return list(product(colours, _DASHES[: sizes[-1]]))
    return [(colour, dashes) for dashes in _DASHES for colour in colours]


def _line(
    axes: "Axes", xs: list[Any], rows: list["Row"], label: str, look: tuple[str, str]
) -> None:
    colour, dashes = look
    marker = "o" if len(xs) <= _MOST_MARKERS else ""
    ys = [row.dvp or math.nan for row in rows]
    (line,) = axes.plot(xs, ys, color=colour, linestyle=dashes, marker=marker, markersize=3.5)
    line.set_label(f" {label}")  # a label that begins with an underscore would be left out
    for x, row in zip(xs, rows, strict=True):
        if row.dvp and (top := max(row.interval_high or 0, row.dvp_upper or 0)):
            axes.vlines(x, row.interval_low or row.dvp, top, color=colour, linewidth=1)
        if row.kind == "upper limit" and row.dvp:
            axes.plot(x, row.dvp, "v", color=colour)


def _text(key: str, value: Any) -> str:
    """A value as a label in which nothing is read as mathematics."""
    text = "unset" if value is None else cell(key, value)
    return (text if len(text) <= 30 else f"...{text[-27:]}").replace("$", r"\$")
