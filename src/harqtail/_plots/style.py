"""The look that all pictures share, and saving them."""

from pathlib import Path
from typing import TYPE_CHECKING

from harqtail._errors import ScenarioError, shown
from harqtail._files.output import check_writable, replacing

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


def save(figure: "Figure", path: str | Path) -> None:
    """Write a picture in the format that the path's ending names."""
    kind = check_picture_path(path)
    with replacing(path) as scratch:
        figure.savefig(scratch, format=kind, dpi=160)
