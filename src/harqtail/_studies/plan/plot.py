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

_FLOW = "planned-flow"
_DEEPEST = 100
"""An interval is drawn down to its estimate over this; that of one event spans decades."""


def plot_plan(
    objective: Objective,
    tried: Sequence[Result],
    best: tuple[float, str] | None,
    ax: "Axes | None",
    label: str | None,
) -> "Figure":
    """Each flow that has a target, and the ``best`` value with what is claimed of it."""
    figure, axes = style.axes_for(ax)
    tried = sorted(tried, key=objective.value)
    names = [name for name, flow in (tried[0].flows if tried else {}).items() if flow.verdict]
    earlier, targets = sum(line.get_gid() == _FLOW for line in axes.lines), set()
    limits = False
    for number, name in enumerate(names or [""], earlier):
        every = [(objective.value(one), one.flows[name] if name else one) for one in tried]
        points = [(x, one) for x, one in every if one.kind != "not known"]
        known = {x: one for x, one in points if one.kind != "upper limit"}
        kinds = {one.kind for one in known.values() if one.stable} or {one.kind for _, one in every}
        text = ": ".join(str(part) for part in (label, name) if part) or "DVP"
        text, look = f"{text} ({', '.join(sorted(kinds)) or 'none'})", style.look(number)
        shares = [one.dvp for one in known.values()]
        axes.plot(list(known), shares, **look, label=style.entry(text), gid=_FLOW)
        for x, one in points:
            axes.plot(x, one.dvp, "o" if x in known else "v", color=look["color"])
            if one.interval and one.kind == "estimate":
                axes.vlines(
                    x,
                    max(one.interval[0], one.dvp / _DEEPEST),
                    one.interval[1],
                    color=look["color"],
                )
        limits |= len(known) < len(points)
        if every and (target := answer_of(every[0][1]).asked.max_violation):
            if target not in targets:
                axes.axhline(target, color=look["color"], linestyle=":")
            targets.add(target)
    if limits:
        axes.plot([], [], "v", color=style.GREY, label=" upper limit")
    if targets:
        axes.plot([], [], ":", color=style.GREY, label=" target")
    if best:
        axes.axvline(best[0], color=style.GREY, linestyle="--", label=f" {best[1]}")
    axes.set(yscale="log", ylabel="Delay violation probability")
    axes.set_xlabel(objective.name, parse_math=False)
    style.legend(axes, own=not ax)
    return figure
