"""The delay curve on a log axis, with the deadline and the target."""

import os
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from harqtail._plots import style
from harqtail._result.figures import Figures, answer_of
from harqtail._result.report import headline
from harqtail._result.words import probability

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CURVE = "delay-curve"


def window(result: Figures) -> tuple[float, float]:
    """The lowest probability and the longest delay (ms) that a picture of the curve needs."""
    answer = answer_of(result)
    delays, shares = result.curve
    marked = min(share for share in (result.dvp, answer.asked.max_violation, 0.1) if share)
    bottom = max(result.loss / 3, min(marked / 1000, 1e-9), shares[shares > 0].min() / 3)
    bottom = max(min(bottom, marked / 3), 1e-300)
    falling = int((shares > max(bottom, 1.05 * result.loss)).sum())
    return bottom, 1.15 * max(answer.asked.deadline_ms, float(delays[: falling + 1][-1]))


def plot_curve(
    result: Figures,
    path: str | os.PathLike[str] | None = None,
    ax: "Axes | None" = None,
    label: str | None = None,
) -> "Figure":
    """Draw a result's curve, and save it if a path is given. It joins those already on ``ax``."""
    answer = answer_of(result)
    figure, axes = style.axes_for(ax)
    earlier = sum(line.get_gid() == _CURVE for line in axes.lines)
    names = sorted(answer.flows, key=lambda name: answer.flows[name].tightness, reverse=True)
    flows = [(name, result.flows[name]) for name in names]
    windows = [window(flow) for _, flow in flows or [("", result)]]
    bottom, right = min(low for low, _ in windows), max(longest for _, longest in windows)
    if earlier:
        bottom, right = min(bottom, axes.get_ylim()[0]), max(right, axes.get_xlim()[1])
    start = "" if label is None else f"{label}: "
    for number, (name, flow) in enumerate(flows, earlier):
        look, asked = style.look(number), answer_of(flow).asked
        _draw(axes, flow, bottom, right, look, style.entry(start + with_kind(name, flow)))
        axes.axvline(asked.deadline_ms, color=look["color"], linestyle="--", linewidth=1)
        if target := asked.max_violation:
            axes.plot(asked.deadline_ms, target, "_", color=look["color"], markersize=22)
    if flows:
        axes.plot([], [], "--", color=style.GREY, linewidth=1, label=" deadline, with its target")
    else:
        name = "round trip" if result.legs else f"method: {result.method}"
        name = headline(result) if ax else name
        name = name if label is None else style.entry(with_kind(str(label), result))
        _draw(axes, result, bottom, right, style.look(earlier), name)
        for (way, leg), colour in zip(result.legs.items(), (style.GREEN, style.PINK), strict=False):
            draw_line(axes, leg, bottom, right, color=colour, linewidth=1, label=f"{way} leg")
        deadline, target = answer.asked.deadline_ms, answer.asked.max_violation
        axes.axvline(deadline, color=style.GREY, linestyle="--", label=f"deadline {deadline:g} ms")
        if target:
            label = f"target {probability(target)}"
            axes.axhline(target, color=style.RED, linestyle=":", label=label)
    axes.set(yscale="log", xlim=(0, right), ylim=(bottom, 2))
    axes.set(xlabel="Deadline (ms)", ylabel="Delay violation probability")
    title = f"{result.flow}: {headline(result)}" if result.flow else headline(result)
    if not ax:
        axes.set_title(textwrap.fill(title, 80), loc="left", fontsize=10, parse_math=False)
    style.legend(axes, own=not ax)
    return style.finish(figure, path, ax)


def with_kind(name: str, result: Figures) -> str:
    """The name of a curve, with the kind of its figure at the deadline."""
    return f"{name} ({result.kind if answer_of(result).own_solution.stable else 'overloaded'})"


def resolved_points(result: Figures) -> int | None:
    """How many points of a simulated curve are estimates, if the run left the rest unresolved."""
    answer = answer_of(result)
    if not answer.resolution:
        return None
    shares = result.curve.violation
    return max(int((shares > shares[-1]).sum()), 1) + (not answer.outcome.tail.continuous)


def draw_line(axes: "Axes", result: Figures, bottom: float, right: float, **look: Any) -> None:
    """A curve, dotted past what a simulation resolved. If nothing is known, only its label."""
    if result.kind == "not known":
        axes.plot([], [], **look)
        return
    delays, shares = result.curve
    tail = answer_of(result).outcome.tail
    delays = np.append(delays, max(right, delays[-1]))
    shares = np.maximum([*shares, shares[-1]], bottom / 10)
    look["drawstyle"] = "default" if tail.continuous else "steps-post"
    if known := resolved_points(result):
        unresolved: dict[str, Any] = look | {"label": None, "gid": None, "linestyle": ":"}
        axes.plot(delays[known - 1 :], shares[known - 1 :], **unresolved)
    axes.plot(delays[:known], shares[:known], **look)


def _draw(
    axes: "Axes", result: Figures, bottom: float, right: float, look: dict[str, Any], label: str
) -> None:
    """A curve, and its figure at the deadline with the interval or limit."""
    deadline, colour = answer_of(result).asked.deadline_ms, look["color"]
    draw_line(axes, result, bottom, right, **look, linewidth=1.8, label=label, gid=_CURVE)
    if result.kind == "not known":
        return
    mark = "v" if result.kind == "upper limit" else "o"
    axes.plot(deadline, max(result.dvp, bottom / 10), mark, color=colour)
    if result.interval and result.kind == "estimate":
        axes.vlines(deadline, *np.maximum(result.interval, bottom), color=colour, linewidth=3)
    if result.dvp_upper:
        axes.plot(deadline, result.dvp_upper, "v", color=style.ORANGE, label="95% upper limit")
