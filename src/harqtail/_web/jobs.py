"""What worker processes compute. The server only names these, so the imports wait for the call."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from harqtail._errors import ScenarioError
from harqtail._files.text import Source, file_name, read_text
from harqtail._scenario import toml
from harqtail._scenario.rules import MEASURED
from harqtail._scenario.scenario import Scenario
from harqtail._web.asked import scenario_in
from harqtail._web.form import as_texts
from harqtail._web.limits import SEARCH_S, UNPACKED_BYTES
from harqtail._web.worker import Progress


def warm_up(progress: Progress) -> None:
    """Load the libraries and kernels of exact answers."""
    for scenario in (Scenario(), Scenario(rate_per_s=100, tdd_pattern="DDSU", phy="nr")):
        dvp_view(scenario, {}, progress)


def warm_cell(progress: Progress) -> list[str]:
    """Compile the cell's kernels into the cache. Returns the notes on what stood in the way."""
    from harqtail._analysis.analyze import analyze
    from harqtail._analysis.compiling import check_cache, compile_here
    from harqtail._jit import internals
    from harqtail._jit.keeping import ledger

    if hasattr(os, "nice"):
        os.nice(10)
    with suppress(ScenarioError):
        analyze(Scenario())
        check_cache()  # kernels that cannot be kept would be of no use to the workers
        list(compile_here("cell"))
    return [note for note in (internals.note(), ledger.note) if note]


def dvp(scenario: Scenario, settings: dict[str, Any], progress: Progress) -> dict[str, Any]:
    """What ``dvp --json`` prints."""
    from harqtail._analysis.analyze import analyze

    return analyze(scenario, **settings, progress=progress).to_dict()


def dvp_view(scenario: Scenario, settings: dict[str, Any], progress: Progress) -> dict[str, Any]:
    """What the page draws."""
    from harqtail._analysis.analyze import analyze
    from harqtail._web.view import answer_view

    return answer_view(analyze(scenario, **settings, progress=progress), settings.get("seed", 0))


def plan(scenario: Scenario, question: dict[str, Any], progress: Progress) -> dict[str, Any]:
    """What ``plan --json`` prints."""
    from harqtail._studies import plan

    return plan.plan(scenario, **question, progress=progress).to_dict()


def plan_view(scenario: Scenario, question: dict[str, Any], progress: Progress) -> dict[str, Any]:
    """What the page shows of a plan."""
    from harqtail._studies import plan
    from harqtail._web.study_views import plan_table

    return plan_table(plan.plan(scenario, **question, progress=progress))


def tune_view(
    scenario: Scenario,
    settings: dict[str, Any],
    paths: list[Path],
    choices: dict[str, Any],
    progress: Progress,
) -> dict[str, Any]:
    """What the page shows of a tuning. Of the imported files, the configurations are written to."""
    from harqtail._importers.formats import identify
    from harqtail._studies.tune import tune
    from harqtail._web.study_views import tuning_view

    files = [path for path in paths if identify(Source(path, UNPACKED_BYTES)) == "configuration"]
    limits: dict[str, Any] = {"search_limit_s": SEARCH_S, "max_bytes": UNPACKED_BYTES}
    choices = choices | {"seed": settings.get("seed", 0)}
    found = tune([scenario, *files], **choices, **limits, includes=False, progress=progress)
    view = tuning_view(found, files[-1].suffix if files else "")
    if unused := ", ".join(name for name in settings if name != "seed"):
        view["warnings"] += (f"Tuning sizes its own runs, so these have no effect here: {unused}.",)
    return view


def compare_view(
    scenario: Scenario,
    settings: dict[str, Any],
    files: dict[str, Path],
    choices: dict[str, Any],
    progress: Progress,
) -> dict[str, Any]:
    """The prediction beside uploaded ``delays``, under the arrivals of a ``trace``, or both."""
    from harqtail._analysis.analyze import analyze
    from harqtail._studies.compare import compare
    from harqtail._web.study_views import comparison_view, traffic_view

    traced, flow = scenario, choices["flow"]
    if "trace" in files:
        keys = {"arrival_trace": files["trace"], "trace_column": choices.pop("trace_column")}
        table = f"{flow}." if flow else ""
        traced = scenario.replace(**{table + key: value for key, value in keys.items()})
    elif choices.pop("trace_column"):
        raise ScenarioError("A trace's column is given, but no trace.")
    if "delays" in files:
        return comparison_view(
            compare(traced, files["delays"], **choices, **settings, progress=progress)
        )
    if choices["column"] or choices["unit"] or choices["fit_offset"]:
        raise ScenarioError("A column, a unit or a fit of the delays is given, but no delays.")
    results = (analyze(own, **settings, progress=progress) for own in (scenario, traced))
    return traffic_view(*(result.flows[flow] if flow else result for result in results))


def dropped(
    paths: list[Path], start: Scenario, choices: dict[str, Any], progress: Progress
) -> dict[str, Any]:
    """The keys in uploaded files, and whether they describe a whole link or just its errors."""
    from harqtail._importers.files import import_files

    if len(paths) == 1 and paths[0].suffix.lower() == ".toml":
        keys = toml.parse(read_text(paths[0], toml.MAX_BYTES), file_name(paths[0]))
        given = scenario_in(keys, start).given
        return {"keys": as_texts(given), "whole": True, "notes": {}, "warnings": []}
    imported = import_files(
        paths, **choices, max_bytes=UNPACKED_BYTES, includes=False, progress=progress
    )
    given = imported.scenario.given
    guesses = [
        f"{key} is a {note}." for key, note in imported.notes.items() if "PLACEHOLDER" in note
    ]
    return {
        "keys": as_texts(given),
        "tunable": imported.scenario.stack is not None,
        "whole": not given.keys() <= {"direction", "max_attempts", *MEASURED},
        "notes": dict(imported.notes),
        "warnings": [*guesses, *imported.warnings],
    }
