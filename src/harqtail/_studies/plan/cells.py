"""Planning a cell: the hardest value of one key at which every flow still meets its target.

More devices, or less bandwidth, are taken never to help, so the search gallops and then halves.
Each simulation stops once it is clearly in or out. The n-th gets 1 / (n (n + 1)) of the plan's 5%
chance of error, so that all of its verdicts hold together with 95% confidence.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from harqtail._analysis.result import Result
from harqtail._analysis.settings import Settings
from harqtail._analysis.solve import solve
from harqtail._errors import ScenarioError
from harqtail._result.figures import answer_of
from harqtail._scenario.scenario import Scenario
from harqtail._studies.grid import Grid
from harqtail._studies.plan.objective import Objective
from harqtail._studies.plan.outcome import Findings
from harqtail._studies.plan.scarcity import scarcity
from harqtail._studies.plan.search import Ledger, OutOfEffortError

_ERROR = 0.05
_LOOKS = 10
"""About how often a simulation looks at its interval, each time with a chance of error."""

_ALTERNATIVES = 3

Tried = dict[int, Result | ScenarioError]
"""What the values of the objective's key gave, by their place from the easiest on."""


class CellSearch:
    """The search of one plan."""

    def __init__(
        self,
        scenario: Scenario,
        objective: Objective,
        settings: Settings,
        ledger: Ledger,
        heartbeat: Callable[[], None],
    ) -> None:
        self._scenario, self._settings, self._objective = scenario, settings, objective
        self._ledger, self._heartbeat = ledger, heartbeat

    def run(self, grid: Grid) -> Findings:
        """Search each combination of the other keys, as far as it can beat the best so far."""
        key = self._objective.name
        values = sorted(grid.axes[key], reverse=self._objective.sign > 0)
        others = Grid({name: axis for name, axis in grid.axes.items() if name != key})
        searched: list[Tried] = []
        complete = True
        try:
            for index in range(len(others)):
                best = max(map(_hardest, searched), default=-1)
                searched.append({})
                shares = index / len(others), (index + 1) / len(others)
                self._climb(searched[-1], others.point(index), values, best, shares)
        except (OutOfEffortError, KeyboardInterrupt) as stop:
            if isinstance(stop, KeyboardInterrupt) and not any(searched):
                raise
            complete = False
        return self._findings(searched, complete)

    def _climb(
        self,
        tried: Tried,
        keys: dict[str, Any],
        values: list[Any],
        low: int,
        shares: tuple[float, float],
    ) -> None:
        high, step = len(values), 1
        while high - low > 1:
            place = min(low + step, high - 1) if high == len(values) else (low + high) // 2
            tried[place] = self._solved(keys | {self._objective.name: values[place]})
            low, high = (place, high) if _passes(tried[place]) else (low, place)
            step *= 3
            self._ledger.share = shares[1] - (shares[1] - shares[0]) * 0.8 ** len(tried)

    def _solved(self, keys: dict[str, Any]) -> Result | ScenarioError:
        self._heartbeat()
        count = self._ledger.solved + 1
        confidence = 1 - 2 * _ERROR / (count * (count + 1)) / _LOOKS
        settings = replace(self._settings, confidence=confidence, progress=self._beat)
        try:
            scenario = self._scenario.replace(**keys)
            solution = solve(scenario, settings)
        except ScenarioError as refusal:
            return refusal
        if solution.interrupted:
            raise KeyboardInterrupt
        self._ledger.solved = count
        return Result(scenario, solution)

    def _beat(self, _: float) -> None:
        self._heartbeat()

    def _findings(self, searched: list[Tried], complete: bool) -> Findings:
        tried = max(searched, key=lambda own: (_hardest(own), -_need(own)))
        place = _hardest(tried)
        results = {at: one for at, one in sorted(tried.items()) if isinstance(one, Result)}
        beyond = tried.get(place + 1)
        if isinstance(beyond, ScenarioError) and place < 0 and beyond.key != "grant_period_ms":
            raise beyond
        easier = [one for at, one in results.items() if at < place][::-1]
        easier = [one for one in easier if _has_more_margin(one, results[place])][:_ALTERNATIVES]
        refusals = (
            one for own in searched for one in own.values() if isinstance(one, ScenarioError)
        )
        skipped = [str(one) for one in refusals if one.key != "grant_period_ms"]
        return Findings(
            best=results.get(place),
            alternatives=tuple(easier),
            nearest=results.get(place + 1),
            complete=complete,
            solved=self._ledger.solved,
            skipped={reason: skipped.count(reason) for reason in skipped},
            refusal=None,
            scarcity=None if beyond is None else scarcity(beyond, crowded=place >= 0),
            tried=tuple(results.values()),
        )


def _passes(found: Result | ScenarioError) -> bool:
    return isinstance(found, Result) and found.verdict == "met" and found.stable


def _has_more_margin(result: Result, other: Result) -> bool:
    return answer_of(result).tightness < answer_of(other).tightness


def _hardest(tried: Tried) -> int:
    return max((place for place, found in tried.items() if _passes(found)), default=-1)


def _need(tried: Tried) -> float:
    """How far the first value that fails is from its target."""
    beyond = tried.get(_hardest(tried) + 1)
    if not isinstance(beyond, Result):
        return float("inf")
    return answer_of(beyond).tightness.dvp_over_target
