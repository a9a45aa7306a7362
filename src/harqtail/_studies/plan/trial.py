"""Solving one candidate, and finding its shortest deadline where that is the aim."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from harqtail._analysis.result import Result
from harqtail._analysis.settings import Settings
from harqtail._engines.phases import is_open
from harqtail._engines.tail import meets
from harqtail._errors import ScenarioError
from harqtail._result.figures import answer_of
from harqtail._scenario.scenario import Scenario
from harqtail._scenario.units import tick_ms
from harqtail._studies.undecided import is_undecided
from harqtail._studies.workers import Pulse, solved

LONGEST_MS = 1e6


class Tried(NamedTuple):
    """A candidate's result, and its ``doubt``: that, or one at a shorter deadline, if undecided."""

    result: Result
    doubt: Result | None


@dataclass(frozen=True, kw_only=True)
class Trial:
    """Solves the candidates of one scenario against a target.

    A simulation stops as soon as it is clear of the target. With ``confirm``, one that passes is
    run again in full, so that its figure is the one that ``analyze`` gives.
    """

    scenario: Scenario
    settings: Settings
    target: float
    free_deadline: bool
    confirm: bool

    def __call__(self, job: tuple[Any, dict[str, Any]], pulse: Pulse) -> Tried | ScenarioError:
        """The result of a job's keys, or the reason why there is none."""
        try:
            scenario = self.scenario.replace(**job[1])
            if not self.free_deadline:
                return self._tried(self._confirmed(self._screened(scenario, pulse), pulse))
            result = self._screened(scenario, pulse)
            if answer_of(result).link_solution.serves_all_deadlines:
                return Tried(self._read_off(result), None)
            return self._bisected(result, pulse)
        except ScenarioError as error:
            return error

    def _tried(self, result: Result, *others: Result) -> Tried:
        doubts = (own for own in (result, *others) if is_undecided(own, self.target))
        return Tried(result, max(doubts, key=lambda own: own.scenario.deadline_ms, default=None))

    def _screened(self, scenario: Scenario, pulse: Pulse) -> Result:
        threshold = self.target if self.target < 1 else None
        return solved(scenario, replace(self.settings, threshold=threshold), pulse)

    def _confirmed(self, result: Result, pulse: Pulse) -> Result:
        solution = answer_of(result).link_solution
        # A run of so many packets is not cut short, but its phases are still to be looked at.
        longer = not self.settings.packets or is_open(solution.built.link)
        rough = longer and not solution.serves_all_deadlines
        if self.confirm and rough and self.target < 1 and self._passes(result):
            return solved(result.scenario, self.settings, pulse)
        return result

    def _passes(self, result: Result) -> bool:
        return meets(answer_of(result).highest_dvp, self.target)

    def _read_off(self, result: Result) -> Result:
        """The least deadline on the curve that meets the target, or where the curve levels off."""
        solution = answer_of(result).link_solution
        tails = [outcome.tail for outcome in (solution.outcome, solution.upper) if outcome]
        floor = max(tail.loss + tail.beyond for tail in tails)
        share = self.target if meets(floor, self.target) else floor * 1.001
        ticks = max(tail.deadline_for(share) for tail in tails)
        if math.isinf(ticks):
            return result
        # The curve's knots are rounded, so the microsecond below may do as well.
        for nudge in (-1e-4, 1e-4):
            found = Result(_due(result.scenario, ticks, nudge), solution)
            if meets(answer_of(found).highest_dvp, share):
                break
        return found

    def _bisected(self, result: Result, pulse: Pulse) -> Tried:
        """The DVP never rises with the deadline, so halve the span down to one symbol."""
        scenario = result.scenario
        latency = float(answer_of(result).link_solution.built.link.latency)
        tick = float(tick_ms(scenario.scs_khz))
        low, high = 0, max(math.ceil(scenario.deadline_ms / tick - latency), 1)

        def at(symbols: int) -> Result:
            return self._screened(_due(scenario, latency + symbols), pulse)

        failed: list[Result] = []
        while not self._passes(result):
            highest = answer_of(result).highest_dvp
            hopeless = not result.stable or result.causes["late"] < highest / 100
            if hopeless or result.scenario.deadline_ms >= LONGEST_MS:
                return self._tried(result)
            low, high, failed = high, 2 * high, [result]
            result = at(high)
        while high - low > 1:
            middle = (low + high) // 2
            if self._passes(shorter := at(middle)):
                high, result = middle, shorter
            else:
                low, failed = middle, [shorter]
        return self._tried(self._confirmed(result, pulse), *failed)


def _due(scenario: Scenario, ticks: float, nudge: float = -1e-6) -> Scenario:
    """The scenario with a deadline of so many ticks, rounded up to a whole microsecond."""
    microseconds = math.ceil(ticks * float(tick_ms(scenario.scs_khz)) * 1000 + nudge)
    return scenario.replace(deadline_ms=min(max(microseconds, 1) / 1000, LONGEST_MS))
