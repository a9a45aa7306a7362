"""Plans, tunings and comparisons as the page shows them."""

from contextlib import suppress
from typing import Any

from harqtail._analysis.result import Result
from harqtail._errors import ScenarioError
from harqtail._plots.curve import window, with_kind
from harqtail._result.figures import answer_of
from harqtail._result.report import headline
from harqtail._result.words import json_ready
from harqtail._scenario.schema import KEYS
from harqtail._studies.compare import Comparison, agreement
from harqtail._studies.compare.comparison import quantile_table
from harqtail._studies.compare.figures import measurement_of
from harqtail._studies.plan import Plan
from harqtail._studies.plan.outcome import Overview, overview_of
from harqtail._studies.text import cell
from harqtail._studies.tune import Tuning, words
from harqtail._studies.tune.tuning import wording_of
from harqtail._web.form import LABELS, as_texts
from harqtail._web.view import bars, curve_view

_COLUMNS = LABELS | {
    "flow": "Flow",
    "load": "Load",
    "first_errors": "First attempts failing",
    "satisfied": "Devices satisfied",
    "dvp": "Share late",
    "dvp_upper": "At most",
    "margin": "Margin",
    "kind": "Kind",
    "resource_blocks_per_packet": "Resource blocks a packet",
    "throughput_kbps": "Throughput (kbit/s)",
}


def _heading(name: str) -> str:
    table, _, key = name.rpartition(".")
    unit = f" ({KEYS[key].unit})" if key in KEYS and KEYS[key].unit else ""
    return f"{table}: " * bool(table) + _COLUMNS.get(key, key) + unit


def plan_table(plan: Plan) -> dict[str, Any]:
    """The command line's table of settings, each with the keys that take it over."""
    overview = overview_of(plan)
    listed = overview.rows
    columns = {name: None for row, _ in listed for name, value in row.items() if value is not None}
    lines = plan.summary().splitlines()
    return {
        "feasible": plan.feasible,
        "headline": lines[0],
        "advice": overview.advice,
        "columns": list(map(_heading, columns)),
        "rows": [
            {"cells": [cell(name, row[name]) for name in columns], "keys": as_texts(scenario.given)}
            for row, scenario in listed
        ],
        "chart": _plan_chart(overview),
        "warnings": plan.warnings,
        "effort": lines[-1],
    }


def _plan_chart(overview: Overview) -> dict[str, Any] | None:
    """For a cell, each flow's DVP at the values that were tried."""
    objective = overview.objective
    if len(tried := sorted(overview.tried, key=objective.value)) < 2:
        return None
    series: list[dict[str, Any]] = []
    for name in [name for name, flow in tried[0].flows.items() if flow.verdict] or [""]:
        every = [(objective.value(one), one.flows[name] if name else one) for one in tried]
        own = [(x, one) for x, one in every if one.kind != "not known"]
        limits = [one.kind == "upper limit" for _, one in own]
        kinds = "estimates; ▼ is an upper limit" if any(limits) else "estimates"
        series.append(
            {
                "name": f"{name or 'simulated'} ({kinds if own else 'not known'})",
                "x": [x for x, _ in own],
                "y": [one.dvp for _, one in own],
                "limits": limits,
                "target": answer_of(every[0][1]).asked.max_violation,
            }
        )
    return {"x_title": _heading(objective.name), "series": series}


def tuning_view(tuning: Tuning, suffix: str) -> dict[str, Any]:
    """The steps, the changes, both curves, and what there is to take over.

    A copy of OAI's file keeps the ``suffix`` of its syntax.
    """
    said, config = wording_of(tuning), None
    with suppress(ScenarioError):
        name = "better.yml" if tuning.scenario.stack == "srsran" else f"better{suffix}"
        config = tuning.best and {"name": name, "text": tuning.to_config()}
    steps = {f"{step.direction}: {step.name}": step.mean_ms for step in tuning.steps}
    return said._asdict() | {
        "columns": words.HEADING,
        "steps": bars(steps),
        "chart": _curves({"as it is": tuning.before, "tuned": tuning.after}),
        "keys": as_texts(tuning.scenario.given) if tuning.best else None,
        "config": config or None,
        "warnings": tuning.warnings,
    }


def comparison_view(comparison: Comparison) -> dict[str, Any]:
    """The verdict, the quantiles and both curves."""
    curves, (columns, *rows) = comparison.curve, quantile_table(comparison)
    answer = answer_of(comparison.result)
    known = int(answer.resolves(curves.predicted).sum())
    series = [
        {
            "name": f"predicted ({answer.kind_of(1.0)})",
            "x": curves.delay_ms,
            "y": curves.predicted,
            "resolved": known + 1 if known < len(curves.predicted) else None,
        },
        {"name": "measured", "x": curves.delay_ms, "y": curves.measured},
    ]
    lowest = agreement.resolution(measurement_of(comparison)) / 5
    opening = comparison.summary().partition("\n\n")[0]
    return {
        "agrees": comparison.agrees,
        "findings": comparison.findings,
        "about": [" ".join(line.split()) for line in opening.splitlines()],
        "columns": columns,
        "rows": rows,
        "chart": json_ready({"x_title": "Deadline (ms)", "series": series, "lowest": lowest}),
        "warnings": comparison.warnings,
    }


def traffic_view(own: Result, traced: Result) -> dict[str, Any]:
    """A scenario's prediction with its own traffic, and with recorded arrivals."""
    both = {"the scenario's traffic": own, "the trace": traced}
    return {
        "agrees": None,
        "findings": [f"With {name}, the {headline(result)}" for name, result in both.items()],
        "about": [],
        "columns": [],
        "rows": [],
        "chart": _curves(both),
        "warnings": traced.warnings,
    }


def _curves(results: dict[str, Result]) -> dict[str, Any]:
    series = []
    for name, result in results.items():
        curve = curve_view(result)
        points = {"x": curve["delay_ms"], "y": curve["violation"], "steps": curve["steps"]}
        series.append({"name": with_kind(name, result), "resolved": curve["resolved"], **points})
    windows = [window(result) for result in results.values()]
    lowest, longest = min(low for low, _ in windows), max(long for _, long in windows)
    return {"x_title": "Deadline (ms)", "series": series, "lowest": lowest, "longest": longest}
