"""The look that all pictures share, and saving them."""

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harqtail._errors import ScenarioError, shown
from harqtail._files.output import check_writable, replacing
from harqtail._plots.fonts import fit_fonts

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")

# Okabe and Ito's palette, which stays distinct for colour-blind readers.
BLUE, RED, GREEN, PINK, ORANGE, SKY = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
)
GREY = "#555555"

_DASHES = ("-", (0, (5, 1.5)), "-.", (0, (3, 1, 1, 1, 1, 1)))
_ENTRIES_INSIDE, _LEGEND_ROWS = 8, 20


def look(number: int) -> dict[str, Any]:
    """The colour of one of many lines, and once the colours run out, its dashes."""
    turn, place = divmod(number, len(COLOURS))
    return {"color": COLOURS[place], "linestyle": _DASHES[turn % len(_DASHES)]}


def entry(text: str) -> str:
    """A user's text for a legend, which would drop it for a first _, and read $ as mathematics."""
    return " " + text.replace("$", r"\$")


def legend(axes: "Axes", *, own: bool) -> None:
    """Each label once. In a figure of our ``own``, a long legend stands beside the plot."""
    handles, labels = axes.get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    place: dict[str, Any] = {"loc": "best"}
    if len(once) > _ENTRIES_INSIDE:
        place |= {"fontsize": 8, "ncols": math.ceil(len(once) / _LEGEND_ROWS)}
        if own:
            place |= {"loc": "upper left", "bbox_to_anchor": (1, 1)}
            figure, width = axes.figure.figure, 0.7 + 0.07 * max(map(len, once))
            figure.set_figwidth(figure.get_figwidth() + width * place["ncols"])
    axes.legend(once.values(), once.keys(), framealpha=0.9, edgecolor="none", **place)


def new_axes(width: float = 6.4, height: float = 4.2) -> tuple["Figure", "Axes"]:
    """A figure with one styled plot. It needs no display and leaves pyplot alone."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, dress(figure.add_subplot())


def axes_for(ax: "Axes | None", **size: float) -> tuple["Figure", "Axes"]:
    """A user's plot with its figure, or else a new one."""
    if ax is None:
        return new_axes(**size)
    if not hasattr(ax, "semilogy"):
        raise ScenarioError(f"ax = {shown(ax)} is not one Matplotlib Axes.", "ax")
    return ax.figure.figure, ax


def dress(axes: "Axes") -> "Axes":
    """Give a plot the shared colours, grid and frame."""
    axes.set_prop_cycle(color=[*COLOURS, GREY])
    axes.grid(color="#E3E3E3", linewidth=0.7)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def check_picture_path(path: str | Path) -> str:
    """The format that a path asks for; refuses one that cannot be written."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise ScenarioError(f"Cannot draw {shown(str(path))}: name a .png, .svg or .pdf file.")
    check_writable(path)
    return kind


def finish(
    figure: "Figure", path: str | os.PathLike[str] | None = None, ax: "Axes | None" = None
) -> "Figure":
    """Make a figure's texts legible, or only those of a user's ``ax``, and save it to a path."""
    fit_fonts(ax or figure)
    if path is not None:
        save(figure, Path(path))
    return figure


def save(figure: "Figure", path: str | Path) -> None:
    """Write a picture in the format that the path's ending names."""
    kind = check_picture_path(path)
    with replacing(path) as scratch:
        figure.savefig(scratch, format=kind, dpi=160)
