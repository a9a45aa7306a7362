"""Before and after: the delay curves, and the steps of the mean."""

import math
import os
from typing import TYPE_CHECKING

import numpy as np

from harqtail._analysis.result import Result
from harqtail._plots import style
from harqtail._plots.curve import draw_line
from harqtail._result.figures import answer_of
from harqtail._studies.tune.steps import Step

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NAMES, _COLOURS = ("before", "after"), (style.RED, style.BLUE)
_FLOOR = 1e-3


def plot_tuning(
    results: tuple[Result, Result],
    steps: tuple[tuple[Step, ...], tuple[Step, ...]],
    path: str | os.PathLike[str] | None,
) -> "Figure":
    """Draw both, and save them if a path is given."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10.5, 4.4), layout="constrained")
    curves, bars = map(style.dress, figure.subplots(1, 2))
    keys = answer_of(results[0]).asked
    floor = min(_FLOOR, (keys.max_violation or 1) / 3)
    ends = [own.quantile(level) for own in results for level in (0.5, 0.99, 1 - floor)]
    end = 1.1 * max([ms for ms in ends if math.isfinite(ms)] or [keys.deadline_ms])
    end = max(end, 1.1 * keys.deadline_ms * bool(keys.max_violation))
    rows, place = [step[:2] for step in steps[0]], 0
    for row in (step[:2] for step in steps[1]):  # a new step follows the one that it follows there
        rows[place:place] = [row] * (row not in rows)
        place = rows.index(row) + 1
    for side, (result, name, colour) in enumerate(zip(results, _NAMES, _COLOURS, strict=True)):
        label = f"{name} ({answer_of(result).kind_of(1.0) if result.stable else 'overloaded'})"
        draw_line(curves, result, floor, end, color=colour, label=label)
        means = {(step.direction, step.name): step.mean_ms for step in steps[side]}
        places = np.arange(len(rows)) + 0.4 * side - 0.2
        bars.barh(places, [means.get(row, 0) for row in rows], 0.4, color=colour)
    if keys.max_violation:
        curves.plot(keys.deadline_ms, keys.max_violation, "o", color=style.GREY, label="target")
    curves.set(yscale="log", xlim=(0, end), ylim=(floor, 1.5), xlabel="Delay (ms)")
    curves.set_ylabel("Share of packets that take longer")
    curves.set_title("Predicted delay; dotted where not resolved", loc="left", fontsize=10)
    curves.legend(loc="lower left", framealpha=0.9, edgecolor="none")
    bars.set_yticks(range(len(rows)), [": ".join(row) for row in rows], fontsize=9)
    bars.invert_yaxis()
    bars.set_xlabel("Mean (ms)")
    bars.set_title("Where the time goes", loc="left", fontsize=10)
    return style.finish(figure, path)
