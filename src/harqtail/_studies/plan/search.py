"""Branch and bound over a grid: a candidate is solved only if its floors leave it a chance.

Candidates rank by cost, then by DVP, then by their place in the grid. Nothing is assumed to be
monotone, so the winner is the one that solving them all would give, whatever the number of
workers.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from harqtail._analysis.result import Result
from harqtail._analysis.settings import Settings
from harqtail._engines.tail import meets
from harqtail._errors import ScenarioError
from harqtail._result.figures import answer_of
from harqtail._scenario.scenario import Scenario
from harqtail._studies.grid import Grid
from harqtail._studies.plan.floors import Floor, Floors
from harqtail._studies.plan.objective import BLOCKS_USED, DEADLINE, THROUGHPUT, Objective
from harqtail._studies.plan.patience import Patience
from harqtail._studies.plan.trial import LONGEST_MS, Trial
from harqtail._studies.workers import Workers

_SIMULATION_EFFORT = 25


class Rank(NamedTuple):
    """A candidate's standing, or the best that its floors allow; less is better."""

    cost: float
    dvp: float
    place: int


_UNRANKED = Rank(math.inf, math.inf, 0)


@dataclass
class Ledger:
    """What the searches of one plan have done so far.

    Attributes
    ----------
    effort, allowance
        The solves made, counting a simulation as several, and the count at which to give up.
    skipped
        Why the method refused candidates that had a chance, with how many for each reason.
    any_link, refusal
        Whether any candidate could be built, and the last reason why one was not built or solved.
    leader, nearest
        The best result of the running search, and the lowest DVP that any has seen.
    """

    solved: int = 0
    effort: int = 0
    allowance: float = math.inf
    share: float = 0.0
    skipped: dict[str, int] = field(default_factory=dict)
    any_link: bool = False
    refusal: ScenarioError | None = None
    leader: Result | None = None
    nearest: Result | None = None


class OutOfEffortError(Exception):
    """The allowance or the time is used up."""


@dataclass(frozen=True, kw_only=True)
class Context:
    """What all searches of a plan share. ``heartbeat`` is called between any two steps."""

    scenario: Scenario
    objective: Objective
    patience: Patience
    workers: Workers
    ledger: Ledger
    heartbeat: Callable[[], None]


class Search:
    """Searches one grid, for any number of targets."""

    def __init__(self, context: Context, grid: Grid) -> None:
        self._context, self._grid, self._ledger = context, grid, context.ledger
        self._objective, self._free_deadline = context.objective, context.objective.name == DEADLINE
        keys = [*grid.axes, *[DEADLINE] * self._free_deadline]
        self._floors = Floors(context.scenario, keys, context.patience.first.method)
        self._known: dict[int, Floor | None] = {}
        self._lowest: dict[int, float] = {}  # of those solved, the DVP below which they fail
        self._best = _UNRANKED
        self._doubts: dict[int, Result] = {}

    def best(self, target: float, *, confirm: bool) -> Result | None:
        """The cheapest candidate that meets a target. With ``confirm``, doubts get more time."""
        self._best, self._ledger.leader = _UNRANKED, None

        def open_(hope: Rank) -> bool:
            if hope > self._best or not meets(self._lowest.get(hope.place, 0.0), target):
                return False
            if not self._free_deadline or self._best is _UNRANKED:
                return True
            floor = self._floor(hope.place, self._best.cost)
            return floor is not None and meets(floor.dvp, target)

        for place, result in self._solve(self._hopes(target), open_, target, confirm):
            self._rank(place, result, target)
        patience = self._context.patience
        while confirm and (turn := patience.again(self._cheaper(), self._ledger.solved)):
            (_, place), settings = turn
            hope = Rank(0, 0, place)
            with patience.going_back():
                for _, result in self._solve([hope], lambda _: True, target, True, settings):
                    self._rank(place, result, target)
        return self._ledger.leader

    def undecided(self, best: Result | None) -> list[Result]:
        """The undecided candidates that are cheaper than ``best``, the nearest to it first."""
        return [result for _, result in self._cheaper(self._cost(best) if best else math.inf)]

    def _cheaper(self, cost: float | None = None) -> list[tuple[tuple["Search", int], Result]]:
        cost = self._best.cost if cost is None else cost
        doubts = [((self, at), own) for at, own in self._doubts.items() if self._cost(own) < cost]
        return sorted(doubts, key=lambda doubt: -self._cost(doubt[1]))

    def _cost(self, result: Result) -> float:
        return _rounded(self._objective.sign * self._objective.value(result))

    def _rank(self, place: int, result: Result, target: float) -> None:
        highest = answer_of(result).highest_dvp
        rank = Rank(self._cost(result), _rounded(highest), place)
        if meets(highest, target) and rank < self._best:
            self._best, self._ledger.leader = rank, result

    def approach(self, target: float) -> None:
        """Look for the lowest DVP, which the ledger keeps. Meant for when nothing is feasible."""
        floors = ((self._floor_at_best(place), place) for place in range(len(self._grid)))
        # Where all are late alike, the lightest load shows best what else is in the way.
        hopes = sorted(
            Rank(_rounded(floor.dvp, 4), _rounded(floor.load, 2), place)
            for floor, place in floors
            if floor
        )

        def open_(hope: Rank) -> bool:
            nearest = self._ledger.nearest
            lower = nearest is None or hope.cost < answer_of(nearest).highest_dvp * 0.999
            return hope.place not in self._lowest and (lower or hope == hopes[0])

        for _ in self._solve(hopes, open_, target, False):
            pass

    def _hopes(self, target: float) -> Iterator[Rank]:
        """The candidates whose floor meets the target, from the cheapest level up."""
        grid, objective = self._grid, self._objective
        key = "" if objective.name in (THROUGHPUT, BLOCKS_USED) else objective.key or ""
        others = grid.indices(name for name in grid.axes if name != key)
        costs = [_rounded(objective.sign * value) for value in grid.axes.get(key, ())]
        levels = sorted(zip(costs or [-math.inf], grid.indices([key]), strict=True))
        for done, (least, first) in enumerate(levels):
            if least > self._best.cost:
                return
            floors = ((self._floor_at_best(first + other), first + other) for other in others)
            hopes = sorted(
                Rank(self._cost_floor(floor, least), floor.dvp, place)
                for floor, place in floors
                if floor and meets(floor.dvp, target)
            )
            for count, hope in enumerate(hopes):
                self._ledger.share = (done + count / len(hopes)) / len(levels)
                yield hope

    def _cost_floor(self, floor: Floor, least: float) -> float:
        if self._objective.name == BLOCKS_USED:
            return _rounded(floor.blocks_used * (1 - 1e-9))
        if self._objective.name == THROUGHPUT:
            return _rounded(-floor.offered_kbps * (1 - floor.dvp))
        return least

    def _floor_at_best(self, place: int) -> Floor | None:
        if place not in self._known:
            self._known[place] = self._floor(place, LONGEST_MS)
        return self._known[place]

    def _floor(self, place: int, deadline_ms: float) -> Floor | None:
        self._context.heartbeat()
        point = self._grid.point(place)
        floor = self._floors.of(point | {DEADLINE: deadline_ms} if self._free_deadline else point)
        if isinstance(floor, ScenarioError):
            self._ledger.refusal = floor
            return None
        self._ledger.any_link = True
        return floor

    def _solve(
        self,
        hopes: Iterable[Rank],
        open_: Callable[[Rank], bool],
        target: float,
        confirm: bool,
        settings: Settings | None = None,
    ) -> Iterator[tuple[int, Result]]:
        """Solve the hopes that are still open when their turn comes.

        Workers run ahead, so the question is asked again of each answer: only then does it count.
        """
        context, ledger = self._context, self._ledger
        trial = Trial(
            scenario=context.scenario,
            settings=settings or context.patience.first,
            target=target,
            free_deadline=self._free_deadline,
            confirm=confirm,
        )
        jobs: Iterator[tuple[Any, dict[str, Any]]] = (
            (hope, self._grid.point(hope.place)) for hope in hopes if open_(hope)
        )
        for (hope, _), tried in context.workers.results(trial, jobs, ordered=True):
            if not open_(hope):
                continue
            if confirm:
                self._doubts.pop(hope.place, None)
            if isinstance(tried, ScenarioError):
                ledger.effort += 1
                ledger.refusal, self._lowest[hope.place] = tried, math.inf
                ledger.skipped[str(tried)] = ledger.skipped.get(str(tried), 0) + 1
            else:
                if confirm and tried.doubt:
                    self._doubts[hope.place] = tried.doubt
                self._enter(hope.place, tried.result, target)
                yield hope.place, tried.result
            if ledger.effort >= ledger.allowance:
                raise OutOfEffortError

    def _enter(self, place: int, result: Result, target: float) -> None:
        answer = answer_of(result)
        ledger, simulated = self._ledger, not answer.link_solution.serves_all_deadlines
        ledger.solved += 1
        ledger.effort += _SIMULATION_EFFORT if simulated else 1
        # One that passed may pass a tighter target with a later deadline or a longer simulation.
        open_ended = meets(answer.highest_dvp, target) and (self._free_deadline or simulated)
        self._lowest[place] = 0.0 if open_ended else answer.highest_dvp
        nearest = ledger.nearest
        miss = (answer.highest_dvp, result.load)
        if nearest is None or miss < (answer_of(nearest).highest_dvp, nearest.load):
            ledger.nearest = result


def _rounded(value: float, digits: int = 10) -> float:
    """Figures that agree to this many digits are tied."""
    return float(f"{value:.{digits}g}")
