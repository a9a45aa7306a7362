"""The delay curve on a log axis, with the deadline and the target."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from harqtail._plots import style
from harqtail._result.figures import Figures
from harqtail._result.report import headline
from harqtail._result.words import probability

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def window(result: Figures) -> tuple[float, float]:
    """The lowest probability and the longest delay (ms) that a picture of the curve needs."""
    delays, shares = result.curve
    marked = min(share for share in (result.dvp, result.scenario.max_violation, 0.1) if share)
    bottom = max(result.loss / 3, min(marked / 1000, 1e-9), shares[shares > 0].min() / 3)
    bottom = max(min(bottom, marked / 3), 1e-300)
    falling = int((shares > max(bottom, 1.05 * result.loss)).sum())
    return bottom, 1.15 * max(result.scenario.deadline_ms, float(delays[: falling + 1][-1]))


def plot_curve(result: Figures, path: str | os.PathLike[str] | None = None) -> "Figure":
    """Draw a result's curve, and save it if a path is given."""
    deadline, target = result.scenario.deadline_ms, result.scenario.max_violation
    delays, shares = result.curve
    bottom, right = window(result)
    figure, axes = style.new_axes()
    axes.plot(
        [*delays, max(right, delays[-1])],
        np.maximum([*shares, shares[-1]], bottom / 10),
        drawstyle="default" if result._outcome.tail.continuous else "steps-post",
        linewidth=1.8,
        label=f"method: {result.method}",
    )
    axes.axvline(deadline, color=style.GREY, linestyle="--", label=f"deadline {deadline:g} ms")
    if target:
        axes.axhline(target, color=style.RED, linestyle=":", label=f"target {probability(target)}")
    axes.plot(deadline, max(result.dvp, bottom / 10), "o", color=style.BLUE)
    if result.interval:
        axes.vlines(deadline, *np.maximum(result.interval, bottom), color=style.BLUE, linewidth=3)
    if result.dvp_upper:
        axes.plot(deadline, result.dvp_upper, "v", color=style.ORANGE, label="95% upper limit")
    axes.set(yscale="log", xlim=(0, right), ylim=(bottom, 2))
    axes.set(xlabel="Deadline (ms)", ylabel="Delay violation probability")
    axes.set_title(headline(result), loc="left", fontsize=10)
    axes.legend(loc="best", framealpha=0.9, edgecolor="none")
    if path is not None:
        style.save(figure, Path(path))
    return figure
