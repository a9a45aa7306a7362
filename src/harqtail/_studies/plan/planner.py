"""The public ``plan``: the best setting, then its alternatives or the nearest miss."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from harqtail._analysis.analyze import check_scenario
from harqtail._analysis.result import Result
from harqtail._analysis.settings import Settings
from harqtail._analysis.solve import solve
from harqtail._cluster import connect
from harqtail._errors import ScenarioError
from harqtail._result.figures import answer_of
from harqtail._scenario.kinds import Whole
from harqtail._scenario.scenario import Scenario
from harqtail._scenario.schema import Key
from harqtail._scenario.settings import SEARCH_LIMIT
from harqtail._studies.grid import MOST_POINTS, Grid
from harqtail._studies.plan.cells import CellSearch, candidate, passes
from harqtail._studies.plan.objective import (
    DEADLINE,
    finer,
    is_of_a_cell,
    pose,
    pose_for_cell,
    with_deadlines,
)
from harqtail._studies.plan.outcome import Findings, Plan
from harqtail._studies.plan.patience import Patience
from harqtail._studies.plan.search import Context, Ledger, OutOfEffortError, Search
from harqtail._studies.workers import workers

_MAX_CANDIDATES = Key(None, Whole(1, MOST_POINTS), "", "")
_REFINEMENTS = 2
_ALTERNATIVES = 5
_EXTRA_EFFORT = 300
"""The solves that alternatives or the nearest miss may take."""


def plan(
    scenario: Scenario,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    vary: Mapping[str, Any] | Iterable[str] | None = None,
    method: str = "auto",
    seed: int = 0,
    precision: float | None = None,
    packets: int | None = None,
    time_limit_s: float | None = None,
    search_limit_s: float | None = None,
    max_candidates: int | None = None,
    cluster: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Plan:
    """Find the cheapest setting whose DVP meets the scenario's ``max_violation``.

    Parameters
    ----------
    scenario
        The link or the cell, its traffic and its target.
    minimize, maximize
        One of them. Minimize ``"resource_blocks"`` (the default), ``"snr_db"``,
        ``"resource_blocks_per_packet"`` or ``"deadline_ms"`` (the default with measured error
        rates); maximize ``"arrival_rate"`` or ``"throughput_kbps"``. Any other numeric key will
        do if ``vary`` gives its values. ``"blocks_per_packet"`` and ``"throughput"`` are short
        for the two long names. For a cell, maximize ``"devices"`` (the default) or a flow's, as in
        ``"agv.devices"``, or minimize ``"bandwidth_mhz"``.
    vary
        More keys to choose, with their values as ``sweep`` takes them. None for the values, or a
        list of keys, takes the usual ones.
    method, seed, precision, packets, time_limit_s
        How each candidate is solved, as in ``analyze``.
    search_limit_s
        Stop after about this long with the best so far; ``Plan.complete`` then says so. Until
        then, candidates that a simulation left undecided get more time.
    max_candidates
        Refuse a larger search at once. It is 1,000,000 at most.
    cluster
        The address of a Dask scheduler that is to run the solves.
    progress
        Called often with the share done, from 0 to 1. What it raises ends the search.

    Raises
    ------
    ScenarioError
        If the question is ill-posed, or the method can solve none of the candidates.

    Examples
    --------
    >>> found = plan(Scenario(max_violation=1e-3), minimize="resource_blocks")
    >>> found.best.scenario.resource_blocks, f"{found.best.dvp:.2e}"
    (10, '7.13e-04')
    """
    check_scenario(scenario, "plan")
    settings = Settings(
        method=method, seed=seed, precision=precision, packets=packets, time_limit_s=time_limit_s
    )
    most = _MAX_CANDIDATES.parse("max_candidates", max_candidates) or MOST_POINTS
    limit_s = SEARCH_LIMIT.parse("search_limit_s", search_limit_s)
    ledger, simulates = Ledger(), settings.method in ("auto", "simulate")
    clock, link, left_out = _Clock(ledger, limit_s, progress), None, None
    if is_of_a_cell(scenario, minimize, maximize, vary):
        objective, grid = pose_for_cell(scenario, minimize, maximize, vary, most)
        if not simulates:
            raise ScenarioError(f'A cell is planned by simulation, not by "{method}".', "method")
    else:
        link = scenario
        if scenario.is_cell:
            from harqtail._build.cell.plain import plain_link

            link, left_out = plain_link(scenario, "plan", asks=simulates)
        objective, grid = pose(link, minimize, maximize, vary, most)
        if left_out and simulates and objective.is_key:
            link, grid = None, with_deadlines(grid) if objective.name == DEADLINE else grid
    if link is None:
        with connect(cluster, grid.files(scenario)) as remote:
            patience = Patience(replace(settings, mapper=remote and remote.map), limit_s)
            findings = CellSearch(scenario, objective, grid, patience, ledger, clock.beat).run()
    else:
        with workers(cluster, grid.files(link), clock.beat) as team:
            context = Context(
                scenario=link,
                objective=objective,
                patience=Patience(settings, limit_s),
                workers=team,
                ledger=ledger,
                heartbeat=clock.beat,
            )
            findings = replace(_explore(context, grid), left_out=left_out)
        if left_out and simulates:
            findings = _checked(scenario, grid, findings, context.patience.first)
    if progress:
        progress(1.0)
    return Plan(link or scenario, objective, grid, findings)


def _checked(cell: Scenario, grid: Grid, findings: Findings, settings: Settings) -> Findings:
    """What a cell itself makes of the setting that its plain link proposes."""
    if (proposed := findings.best or findings.nearest) is None:
        return replace(findings, proposed=True)
    own = candidate(cell, {key: getattr(proposed.scenario, key) for key in grid.axes})
    result = Result(own, solve(own, settings))
    return replace(
        findings,
        best=result if passes(result) else None,
        alternatives=(),
        nearest=None if passes(result) else result,
        undecided=(),
        left_out=None,
        proposed=True,
    )


class _Clock:
    """Reports progress, never backwards, and ends the search when the time is up."""

    def __init__(
        self, ledger: Ledger, limit_s: float | None, progress: Callable[[float], None] | None
    ) -> None:
        self._ledger, self._progress, self._limit_s = ledger, progress, limit_s or math.inf
        self._began, self._next, self._shown = time.monotonic(), 0.0, 0.0

    def beat(self) -> None:
        elapsed = time.monotonic() - self._began
        if self._progress and elapsed >= self._next:
            self._next = elapsed + 0.02
            self._shown = min(max(self._shown, self._ledger.share, elapsed / self._limit_s), 0.99)
            self._progress(self._shown)
        if elapsed > self._limit_s:
            raise OutOfEffortError


def _explore(context: Context, grid: Grid) -> Findings:
    ledger, key = context.ledger, context.objective.key
    target = context.scenario.max_violation or 1.0
    search, best = Search(context, grid), None
    searches = [search]

    def undecided() -> tuple[Result, ...]:
        found = (one for own in searches[::-1] for one in own.undecided(best))
        return tuple({one.scenario.to_toml(): one for one in found}.values())

    try:
        best, near = search.best(target, confirm=True), grid
        for _ in range(_REFINEMENTS if context.objective.refined else 0):
            if best and key:
                near = Grid(near.axes | {key: finer(near.axes[key], getattr(best.scenario, key))})
                searches.append(Search(context, near))
                best = searches[-1].best(target, confirm=True) or best
    except OutOfEffortError:
        best = best or ledger.leader
        return Findings(
            best=best,
            alternatives=(),
            nearest=None if best else ledger.nearest,
            cut_short=True,
            undecided=undecided(),
            solved=ledger.solved,
            skipped={},
            refusal=None,
        )
    skipped = dict(ledger.skipped)
    ledger.allowance = ledger.effort + _EXTRA_EFFORT
    alternatives: list[Result] = []
    with suppress(OutOfEffortError):
        if best is None:
            search.approach(target)
        last = best
        for _ in range(_ALTERNATIVES):
            if last is None or answer_of(last).highest_dvp == 0:
                break
            cheaper, last = last, search.best(answer_of(last).highest_dvp / 2, confirm=False)
            if last and last.scenario != cheaper.scenario:  # a longer simulation is no alternative
                alternatives.append(last)
    nearest, refusal = None if best else ledger.nearest, _unbuildable(ledger, grid)
    return Findings(
        best=best,
        alternatives=tuple(alternatives),
        nearest=nearest,
        cut_short=False,
        undecided=undecided(),
        solved=ledger.solved,
        skipped=skipped,
        refusal=refusal,
    )


def _unbuildable(ledger: Ledger, grid: Grid) -> str | None:
    """That a packet fits none of the block counts is an answer. Other dead ends are bad input."""
    if ledger.refusal is None or ledger.nearest or (ledger.any_link and not ledger.skipped):
        return None
    if ledger.refusal.key == "resource_blocks" and "resource_blocks" in grid.axes:
        return str(ledger.refusal)
    raise ledger.refusal
