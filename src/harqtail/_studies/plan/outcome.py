"""The answer of a plan, as fields, as JSON and as text."""

import math
import os
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from harqtail._analysis.result import Result
from harqtail._errors import printable
from harqtail._plots import style
from harqtail._result.figures import answer_of
from harqtail._result.remarks import missing_phase
from harqtail._result.words import factor, figure, probability
from harqtail._scenario.scenario import Scenario
from harqtail._scenario.settings import BASELINES
from harqtail._scenario.tables import key_of
from harqtail._studies.grid import Grid
from harqtail._studies.plan.limits import limit
from harqtail._studies.plan.objective import Objective
from harqtail._studies.plan.plot import plot_plan
from harqtail._studies.text import aligned, cell
from harqtail._version import __version__

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What the search came to. ``refusal`` says why the packet fits no candidate, if so.

    ``left_out`` says what the link lacks, if it stands for a cell. A cell's plan has what it
    ``tried``; its ``nearest`` is the first setting that misses, for the reason in ``scarcity``.
    """

    best: Result | None
    alternatives: tuple[Result, ...]
    nearest: Result | None
    complete: bool
    solved: int
    skipped: dict[str, int]
    refusal: str | None
    left_out: str | None = None
    scarcity: tuple[str, str] | None = None
    tried: tuple[Result, ...] = ()


class Overview(NamedTuple):
    """What a front end shows of a plan beyond its public fields. ``overview_of`` gives it.

    Attributes
    ----------
    rows
        The table of settings: each row's values by column, with its scenario.
    advice
        What limits the plan and what may help, in words; None if nothing is known to.
    tried
        A cell's results at each value of the ``objective`` that was tried.
    """

    rows: list[tuple[dict[str, Any], Scenario]]
    advice: str | None
    objective: Objective
    tried: tuple[Result, ...]


class Plan:
    """The cheapest setting that meets a target. Only ``plan`` makes these."""

    def __init__(
        self, scenario: Scenario, objective: Objective, grid: Grid, findings: Findings
    ) -> None:
        shown = findings.best or findings.nearest
        self._target = (answer_of(shown).asked if shown else scenario).max_violation
        self._objective = objective
        self._grid, self._findings = grid, findings
        stated = "deadline_ms" in scenario.given or scenario.five_qi
        self._wanted_ms = scenario.deadline_ms if stated else None

    @property
    def feasible(self) -> bool:
        """Whether a setting was shown to meet the target."""
        return self.best is not None

    @property
    def best(self) -> Result | None:
        """The result of the cheapest such setting; of equally cheap ones, the most reliable."""
        return self._findings.best

    @property
    def margin(self) -> float | None:
        """The target over the best setting's DVP, or over its upper limit if it has one."""
        return self._margin(self.best) if self.best else None

    @property
    def alternatives(self) -> tuple[Result, ...]:
        """Up to five Pareto settings: each is the cheapest that halves the DVP of the last."""
        return self._findings.alternatives

    @property
    def nearest(self) -> Result | None:
        """If nothing is feasible, the result with the lowest DVP that was found."""
        return None if self.best else self._findings.nearest

    @property
    def limit(self) -> str | None:
        """If nothing is feasible, why: loss floor, round trip, load, uncertainty or packet size."""
        return None if self.best else self._limit[0]

    @property
    def runs_out_first(self) -> str | None:
        """What a cell lacks next: resource blocks, grants, requests, round trip or coverage.

        It is "uncertainty" if the next setting was too close to the target to tell.
        """
        return self._findings.scarcity[0] if self._findings.scarcity else None

    def plot(
        self, path: str | os.PathLike[str] | None = None, *, ax: "Axes | None" = None
    ) -> "Figure":
        """Draw the DVP against the objective, on ``ax`` if given, and save it to a path."""
        tried = self._findings.tried or [result for _, result in self._listed()]
        figure = plot_plan(self._objective, tried, self.best, ax)
        if path is not None:
            style.save(figure, Path(path))
        return figure

    @property
    def complete(self) -> bool:
        """False if ``search_limit_s`` ended the search before the answer was certain."""
        return self._findings.complete

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the plan, and those of the result that it shows."""
        shown, skipped = self.best or self.nearest, self._findings.skipped
        found = [*filter(None, [self._findings.left_out]), *(shown.warnings if shown else ())]
        if not self.complete:
            found.append("The search stopped at its time limit, or at Ctrl-C: there may be better.")
        if skipped:
            found.append(
                f"{sum(skipped.values()):,} candidates were passed over, and one of them may be "
                f"better. {next(iter(skipped))}"
            )
        if shown and shown.method in BASELINES:
            found.append(f'"{shown.method}" is a baseline: the real link may miss the target.')
        if self.best and self.best.stopped == "time limit":
            found.append("The simulation ended at its time limit, so a rerun will differ a little.")
        if self.best and self._wanted_ms and self.best.scenario.deadline_ms > self._wanted_ms:
            found.append(f"The scenario's own deadline of {self._wanted_ms:g} ms is not met.")
        return (*found, *self._edge())

    def to_dict(self) -> dict[str, Any]:
        """Everything, as ``harqtail plan --json`` prints it."""
        return {
            "version": __version__,
            "objective": self._objective.name,
            "max_violation": self._target,
            "feasible": self.feasible,
            "best": self.best and self._entry(self.best),
            "alternatives": [self._entry(result) for result in self.alternatives],
            "nearest": self.nearest and self._entry(self.nearest),
            "limit": self.limit,
            "advice": self._limit[1],
            "runs_out_first": self.runs_out_first,
            "complete": self.complete,
            "candidates": len(self._grid),
            "solved": self._findings.solved,
            "warnings": list(self.warnings),
        }

    def summary(self) -> str:
        """The text that ``harqtail plan`` prints."""
        lines, overview = [self._headline()], self._overview()
        if overview.advice:
            lines += textwrap.wrap(printable(overview.advice), 100)
        if rows := [row for row, _ in overview.rows]:
            names = [name for name in rows[0] if any(row[name] is not None for row in rows)]
            lines += ["", *aligned(names, [[row[name] for name in names] for row in rows])]
        if shown := self.best or self.nearest:
            lines += ["", *(f"Assumes: {text}" for text in shown.assumptions)]
        lines.append(f"Candidates: {len(self._grid):,}. Solves: {self._findings.solved:,}.")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Plan: {self._headline()}>"

    def _overview(self) -> Overview:
        return Overview(
            rows=[(self._row(label, result), result.scenario) for label, result in self._listed()],
            advice=self._limit[0] and "Limited by {}. {}".format(*self._limit),
            objective=self._objective,
            tried=self._findings.tried,
        )

    def _listed(self) -> list[tuple[str, Result]]:
        labelled = [("best", self.best), ("nearest miss", self._findings.nearest)]
        labelled += [("alternative", result) for result in self.alternatives]
        return [(label, result) for label, result in labelled if result]

    @property
    def _limit(self) -> tuple[str | None, str | None]:
        if self._findings.scarcity and self.complete:
            return self._findings.scarcity
        if self.best or not self.complete:
            return None, None
        if self.nearest:
            return limit(self.nearest, self._target or 1.0)
        return ("packet size", self._findings.refusal) if self._findings.refusal else (None, None)

    def _margin(self, result: Result) -> float | None:
        answer = answer_of(result)
        if (target := answer.asked.max_violation) is None or answer.asked.satisfied_share:
            return None
        return target / answer.highest_dvp if answer.highest_dvp else math.inf

    def _setting(self, result: Result) -> dict[str, Any]:
        name = self._objective.name
        keys = [name, *self._grid.axes] if self._objective.is_key else self._grid.axes
        return {key: getattr(result.scenario, key, None) for key in keys}

    def _entry(self, result: Result) -> dict[str, Any]:
        entry, margin = result.to_dict(), self._margin(result)
        del entry["curve"], entry["version"]
        value = self._objective.value(result)
        return {
            "setting": {
                key: list(value) if isinstance(value, tuple) else value
                for key, value in self._setting(result).items()
            },
            "value": value if math.isfinite(value) else None,
            "margin": None if margin == math.inf else margin,
            **entry,
        }

    def _row(self, label: str, result: Result) -> dict[str, Any]:
        answer = answer_of(result)
        setting = self._setting(result)
        margin = self._margin(result)
        return {
            "": label,
            self._objective.name: self._objective.value(result),
            "mcs": result.mcs,
            **{key: "unset" if value is None else value for key, value in setting.items()},
            "flow": result.flow,
            "load": f"{result.load:.0%}",
            "first_errors": next((f"{100 * rate:.2g}%" for rate in result.error_rates), None),
            "satisfied": None if result.satisfied is None else f"{result.satisfied:.1%}",
            "dvp": figure(result.dvp, answer.asked.max_violation),
            "dvp_upper": answer.highest_dvp if result.interval or result.dvp_upper else None,
            "margin": margin and factor(margin),
            "kind": result.kind,
        }

    def _headline(self) -> str:
        target = self._target and probability(self._target)
        if self.best is None:
            if not self.complete:
                return f"No setting that meets {target or 'the aim'} was found in the time allowed."
            return f"No feasible plan: no setting is shown to meet {target or 'the aim'}."
        name, value = self._objective.name, self._objective.value(self.best)
        answer = f"{name} = {cell(name, value)}"
        deadline = f"{answer_of(self.best).asked.deadline_ms:g} ms"
        if target is None:
            return f"Best: {answer}, with a DVP of {probability(self.best.dvp)} at {deadline}."
        if self.best.flows or self.best.satisfied is not None:
            return f"Best: {answer} meets every target."
        by = f", with a margin of {factor(self.margin or 0)}"
        at = "" if name == "deadline_ms" else f" at {deadline}"
        only = (
            " That is an average: not every phase is shown to meet it."
            if missing_phase(self.best)
            else ""
        )
        return f"Best: {answer} meets {target}{at}{by}.{only}"

    def _edge(self) -> list[str]:
        """A best value at the end of those tried may not be the best there is."""
        objective = self._objective
        if not self.best or objective.name != objective.key:
            return []
        value, kind = objective.value(self.best), key_of(objective.name).kind
        tried = (min if objective.sign > 0 else max)(self._grid.axes[objective.name])
        if value != tried or value == getattr(kind, "low" if objective.sign > 0 else "high"):
            return []
        return [f"{objective.name} = {value:g} is the end of the values tried; vary it further."]


def overview_of(plan: Plan) -> Overview:
    """The parts of a plan's text and picture, for a front end that lays them out itself."""
    return plan._overview()  # noqa: SLF001
