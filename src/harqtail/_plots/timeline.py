"""The slot timeline of one packet."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from harqtail._plots import style
from harqtail._result.timeline import Timeline

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SPAN_COLOURS = {
    "wait": "#BBBBBB",
    "request": style.PINK,
    "failed": style.RED,
    "feedback": style.ORANGE,
    "sent": style.GREEN,
    "decoding": style.SKY,
}
SLOT_COLOURS = {"D": "#DCE9F5", "S": "#F1ECDC", "U": "#DDF0E6", "F": "#ECECEC"}

_MOST_DRAWN_SLOTS = 400
_MOST_LETTERED_SLOTS = 60


def plot_timeline(line: Timeline, path: str | os.PathLike[str] | None = None) -> "Figure":
    """Draw the frame, and under it each stretch of the packet's life."""
    figure, axes = style.new_axes(8.0, 1.7 + 0.34 * len(line.spans))
    slots = line.slots
    _draw_frame(axes, line, slots)
    for row, span in enumerate(line.spans, 1):
        colour, length = SPAN_COLOURS[span.kind], span.end_ms - span.start_ms
        axes.barh(row, length, 0.62, span.start_ms, color=colour, edgecolor=colour, linewidth=0.8)
    if line.shows_deadline:
        axes.axvline(line.deadline_ms, color=style.GREY, linestyle="--", label="deadline")
        figure.legend(loc="outside upper right", frameon=False, borderpad=0)
    labels = [f"{span.label} ({span.end_ms - span.start_ms:.3g} ms)" for span in line.spans]
    axes.set_yticks(range(len(labels) + 1), [f"slots of {line.slot_ms:g} ms", *labels])
    axes.set_xlim(slots.start * line.slot_ms, slots.stop * line.slot_ms)
    axes.set_ylim(len(labels) + 0.6, -0.5)
    axes.set_xlabel("Time from slot 0 (ms)")
    axes.grid(False)
    axes.tick_params(axis="y", length=0)
    axes.set_title(
        line.caption.replace("? ", "?\n").replace("error, ", "error,\n"), loc="left", fontsize=10
    )
    if path is not None:
        style.save(figure, Path(path))
    return figure


def _draw_frame(axes: "Axes", line: Timeline, slots: range) -> None:
    if len(slots) > _MOST_DRAWN_SLOTS:
        start, length = slots.start * line.slot_ms, len(slots) * line.slot_ms
        axes.barh(0, length, 0.8, start, color=SLOT_COLOURS["F"])
        axes.text(start + length / 2, 0, f"{len(slots):,} slots", ha="center", va="center")
        return
    for slot in slots:
        letter, start = line.letters[slot % len(line.letters)], slot * line.slot_ms
        axes.barh(0, line.slot_ms, 0.8, start, color=SLOT_COLOURS[letter], edgecolor="white")
        if len(slots) <= _MOST_LETTERED_SLOTS:
            axes.axvline(start, color="#E9E9E9", linewidth=0.6, zorder=0)
            text = str(slot) if letter == "F" else letter
            axes.text(start + line.slot_ms / 2, 0, text, ha="center", va="center", fontsize=7)
