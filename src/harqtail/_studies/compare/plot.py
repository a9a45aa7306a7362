"""Measured and predicted delay curves on one log axis."""

import math
import os
import textwrap
from typing import TYPE_CHECKING

import numpy as np

from harqtail._plots import style
from harqtail._result.figures import answer_of
from harqtail._studies.compare.agreement import resolution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from harqtail._files.measured import Measured
    from harqtail._studies.compare.figures import Figures


def plot_comparison(
    comparison: "Figures",
    measured: "Measured",
    path: str | os.PathLike[str] | None,
    ax: "Axes | None",
    name: str | None = None,
) -> "Figure":
    """Draw a comparison, and save it if a path is given."""
    answer = answer_of(comparison.result)
    curves, deadline = comparison.curve, answer.asked.deadline_ms
    delays, bottom = curves.delay_ms, resolution(measured) / 5
    figure, axes = style.axes_for(ax, width=7.0, height=4.4)
    start = "" if name is None else style.entry(f"{name}: ")
    label = start + ("measured round trips" if measured.round_trip else "measured")
    if curves.low is not None and curves.high is not None:
        low = np.maximum(curves.low, bottom / 10)
        axes.fill_between(delays, low, curves.high, color=style.RED, alpha=0.18, linewidth=0)
        label += f", {measured.packets:,} packets, 95% band"
    axes.plot(delays, np.maximum(curves.measured, bottom / 10), color=style.RED, label=label)
    label = f"{start}predicted ({answer.kind_of(1.0)})"
    if comparison.offset_ms is not None:
        label += f", {comparison.offset_ms:+.3g} ms fitted"
    predicted = np.maximum(curves.predicted, bottom / 10)
    known = int(answer.resolves(curves.predicted).sum())
    axes.plot(delays[: known + 1], predicted[: known + 1], color=style.BLUE, label=label)
    if known < len(delays) and answer.kind != "not known":
        label = "upper limit" if answer.kind == "upper limit" else "not resolved"
        axes.plot(delays[known:], predicted[known:], ":", color=style.BLUE, label=label)
    if upper := answer.own_solution.upper:
        limit = upper.tail.violations((delays - (comparison.offset_ms or 0)) / answer.tick_ms)
        label = "up to the 95% limit of the counts"
        limit = np.maximum(limit, predicted)
        axes.fill_between(delays, predicted, limit, color=style.BLUE, alpha=0.18, lw=0, label=label)
    axes.axvline(deadline, color=style.GREY, linestyle="--", label=f"deadline {deadline:g} ms")
    for found in comparison.disagreements:
        spans = [(a, (b if b < math.inf else delays[-1]) - a) for a, b in found.spans_ms]
        axes.broken_barh(
            spans,
            (1.35, 0.45),
            color=style.ORANGE if found.optimistic else style.SKY,
            label=f"model too {'optimistic' if found.optimistic else 'pessimistic'}",
        )
    axes.set(yscale="log", xlim=(0, delays[-1]), ylim=(bottom, 2))
    axes.set(xlabel="Deadline (ms)", ylabel="Share of packets late or lost")
    title = textwrap.fill(measured.origin, 80, max_lines=2)
    axes.set_title(title, loc="left", fontsize=10, parse_math=False)
    if ax:
        axes.legend(frameon=False, fontsize=8)
    else:
        figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return style.finish(figure, path, ax)
