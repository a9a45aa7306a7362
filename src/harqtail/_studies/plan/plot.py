"""The DVP of the settings that a plan tried, against its objective."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from harqtail._analysis.result import Result
from harqtail._plots import style
from harqtail._result.figures import answer_of
from harqtail._studies.plan.objective import Objective

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_plan(
    objective: Objective, tried: Sequence[Result], best: Result | None, ax: "Axes | None"
) -> "Figure":
    """Each flow that has a target, with its intervals. A triangle is an upper limit."""
    figure, axes = style.axes_for(ax)
    tried = sorted(tried, key=objective.value)
    names = [name for name, flow in (tried[0].flows if tried else {}).items() if flow.verdict]
    for name, colour in zip(names or [""], style.COLOURS, strict=False):
        points = [(objective.value(one), one.flows[name] if name else one) for one in tried]
        label = " " + (name.replace("$", r"\$") or "DVP")
        known = {x: one.dvp for x, one in points if one.kind != "upper limit"}
        axes.plot(list(known), list(known.values()), color=colour, label=label)
        for x, one in points:
            axes.plot(x, one.dvp, "v" if one.kind == "upper limit" else "o", color=colour)
            if one.interval and one.kind == "estimate":
                axes.vlines(x, *one.interval, color=colour)
        if points and (target := answer_of(points[0][1]).asked.max_violation):
            axes.axhline(target, color=colour, linestyle=":", label=f"{label}: target")
    if best:
        axes.axvline(objective.value(best), color=style.GREY, linestyle="--", label=" best")
    if any(one.kind == "upper limit" for one in tried):
        axes.plot([], [], "v", color=style.GREY, label=" upper limit")
    axes.set(yscale="log", ylabel="Delay violation probability")
    axes.set_xlabel(objective.name, parse_math=False)
    axes.legend(framealpha=0.9, edgecolor="none")
    return figure
