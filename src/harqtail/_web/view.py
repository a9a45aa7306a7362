"""Results and plans as the page shows them: figures worded, and pictures' data laid out."""

import math
from typing import Any

from harqtail._analysis.analyze import analyze
from harqtail._analysis.result import Result
from harqtail._errors import ScenarioError
from harqtail._plots.curve import window
from harqtail._plots.timeline import SLOT_COLOURS, SPAN_COLOURS
from harqtail._result.report import headline, mean_delay_parts, rows
from harqtail._result.timeline import Timeline
from harqtail._result.words import probability
from harqtail._studies.plan import Plan
from harqtail._studies.text import cell
from harqtail._web.form import as_texts

_MOST_SLOTS = 120
_FIGURE_SIGNS = {"upper limit": "< ", "upper bound": "≤ ", "estimate": "≈ "}


def answer_view(result: Result) -> dict[str, Any]:
    """All that the page draws for one answer."""
    digits = 3 if result.interval else 5
    return {
        "dvp": result.dvp,
        "figure": _FIGURE_SIGNS.get(result.kind, "") + probability(result.dvp, digits),
        "kind": result.kind,
        "qualifier": _qualifier(result),
        "headline": headline(result),
        "verdict": result.verdict,
        "rows": rows(result),
        "warnings": result.warnings,
        "assumptions": result.assumptions,
        "chart": _chart(result),
        "breakdown": _breakdown(mean_delay_parts(result)),
        "timeline": _timeline(result._timeline()),
    }


def plan_table(plan: Plan) -> dict[str, Any]:
    """The command line's table of settings, each with the keys that take it over."""
    listed = [(plan._row(label, result), result.scenario) for label, result in plan._listed()]
    columns = {name: None for row, _ in listed for name, value in row.items() if value is not None}
    lines = plan.summary().splitlines()
    return {
        "feasible": plan.feasible,
        "headline": lines[0],
        "advice": plan._limit[0] and "Limited by {}. {}".format(*plan._limit),
        "columns": list(columns),
        "rows": [
            {"cells": [cell(name, row[name]) for name in columns], "keys": as_texts(scenario.given)}
            for row, scenario in listed
        ],
        "warnings": plan.warnings,
        "effort": lines[-1],
    }


def _qualifier(result: Result) -> str:
    notes = [f"Flow {result.flow}"] if result.flow else []
    if not result._own.stable:
        what = "cell" if result.cell else "link"
        return "; ".join([*notes, f"The {what} is overloaded: its queue grows without end."])
    if result.kind == "upper limit":
        notes.append("no violation was seen; 95% confidence")
    elif result.interval:
        notes.append("95% interval {} to {}".format(*map(probability, result.interval)))
    if result.dvp_upper is not None:
        notes.append(f"95% upper limit from the counts {probability(result.dvp_upper)}")
    return "; ".join(notes)


def _chart(result: Result) -> dict[str, Any]:
    """The curves and marks, and a window of whole decades that holds what matters."""
    target, deadline_ms = result._asked.max_violation, result._asked.deadline_ms
    lowest, longest_ms = window(result)
    return {
        "curve": _curve(result),
        "bound": _bound(result),
        "deadline_ms": deadline_ms,
        "target": target,
        "interval": result.interval,
        "dvp_upper": result.dvp_upper,
        "lowest_decade": math.floor(math.log10(lowest)),
        "longest_ms": longest_ms,
    }


def _curve(result: Result) -> dict[str, Any]:
    return {
        **{name: values.tolist() for name, values in result.curve._asdict().items()},
        "steps": not result._outcome.tail.continuous,
        "kind": result.kind,
    }


def _bound(result: Result) -> dict[str, Any] | None:
    """The paper's bound, where it covers the link and is one."""
    if result.method not in ("exact", "simulate"):
        return None
    try:
        bound = analyze(result.scenario, "bound")
    except ScenarioError:
        return None
    return _curve(bound) if bound.kind == "upper bound" else None


def _breakdown(parts_ms: dict[str, float]) -> list[dict[str, Any]]:
    total = sum(parts_ms.values())
    return [
        {"label": name, "text": f"{time:.3g} ms", "share": time / total}
        for name, time in parts_ms.items()
    ]


def _timeline(line: Timeline) -> dict[str, Any]:
    """The frame and the stretches, placed by shares of the picture's width."""
    slots = line.slots

    def placed(time_ms: float) -> float:
        return (time_ms / line.slot_ms - slots.start) / len(slots)

    if len(slots) > _MOST_SLOTS:
        cells = [{"label": f"{len(slots):,} slots", "colour": SLOT_COLOURS["F"]}]
    else:
        letters = ((slot, line.letters[slot % len(line.letters)]) for slot in slots)
        cells = [
            {"label": str(slot) if letter == "F" else letter, "colour": SLOT_COLOURS[letter]}
            for slot, letter in letters
        ]
    return {
        "caption": line.caption,
        "slot": f"{line.slot_ms:g} ms",
        "cells": cells,
        "deadline": placed(line.deadline_ms) if line.shows_deadline else None,
        "spans": [
            {
                "label": span.label,
                "text": f"{span.end_ms - span.start_ms:.3g} ms",
                "colour": SPAN_COLOURS[span.kind],
                "start": placed(span.start_ms),
                "share": placed(span.end_ms) - placed(span.start_ms),
            }
            for span in line.spans
        ],
    }
