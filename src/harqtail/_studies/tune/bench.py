"""Trying combinations of levers on a scenario. All trials share their random numbers."""

import itertools
import math
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from harqtail._analysis.result import Result
from harqtail._analysis.settings import Settings
from harqtail._analysis.solve import solve
from harqtail._engines.sampling.runner import OutOfTimeError
from harqtail._errors import ScenarioError
from harqtail._scenario.scenario import Scenario, with_keys
from harqtail._studies.tune import prices
from harqtail._studies.tune.levers import Lever, Option, Toolbox
from harqtail._studies.tune.search import Grid, Point
from harqtail._studies.tune.start import Start

PACKETS = 8_000

_LATE_PACKETS, _MOST_PACKETS = 60, 1_000_000
_DECISION_S = 10.0
_NEVER_MS = 1e6


class Delays(NamedTuple):
    """A flow's median and 99th percentile; infinite if too many packets are lost."""

    median_ms: float
    p99_ms: float

    @classmethod
    def of(cls, result: Result) -> "Delays":
        found = (result.quantile(level) for level in (0.5, 0.99))
        return cls(*(math.inf if math.isnan(ms) else ms for ms in found))

    @property
    def score(self) -> float:
        return sum(min(ms, _NEVER_MS) for ms in self)


class Trial(NamedTuple):
    """``sound`` if every flow keeps up, and no other flow misses a target that it met before."""

    delays: Delays
    sound: bool
    meets: bool
    price: prices.Price


class Bench:
    """Remembers its ``trials``. After ``ends_at`` on the monotonic clock it tries no more."""

    def __init__(
        self,
        start: Start,
        toolbox: Toolbox,
        levers: Sequence[Lever],
        seed: int,
        packets: int | None,
    ) -> None:
        self.start, self.levers = start, levers
        self.toolbox, self._seed = toolbox, seed
        self.origin: Point = (0,) * len(levers)
        self.trials: dict[Point, Trial | None] = {}
        self.ends_at = math.inf
        self.report: Callable[[], None] = lambda: None
        self.target = self.own(start.scenario).max_violation
        wanted = max(PACKETS, _LATE_PACKETS / (self.target or 1))
        self.packets = packets or (round(wanted) if wanted <= _MOST_PACKETS else None)
        self._before: Result | None = None

    def own(self, scenario: Scenario) -> Scenario:
        """The tuned flow's first leg."""
        return self.start.ground(scenario).first

    def chosen(self, point: Point) -> list[tuple[Lever, Option]]:
        pairs = zip(self.levers, point, strict=True)
        return [(lever, lever.options[level - 1]) for lever, level in pairs if level]

    def _keys(self, point: Point) -> dict[str, Any]:
        return {key: value for _, own in self.chosen(point) for key, value in own.keys.items()}

    def scenario(self, point: Point) -> Scenario:
        keys = self._keys(point)
        return with_keys(self.start.scenario, keys | dict(self.toolbox.follow(keys)))

    def allows(self, point: Point) -> bool:
        return self.toolbox.allows(self._keys(point))

    def result(self, point: Point, factor: int = 1) -> Result:
        """A point's result. A longer run has other random numbers, so it owes nothing to luck."""
        scenario, seed = self.scenario(point), self._seed + (factor > 1)
        if self.packets is None:  # a deep target
            limit_s = _DECISION_S * min(factor, 3)
            settings = Settings(
                seed=seed, time_limit_s=limit_s, confidence=0.95, threshold=self.target
            )
        elif scenario.is_cell:
            settings = Settings(seed=seed, packets=self.packets * factor)
        else:
            settings = Settings(seed=seed, time_limit_s=factor, threshold=self.target)
        solution = solve(scenario, settings)
        if solution.cut_short:
            raise KeyboardInterrupt
        return Result(scenario, solution)

    def flow(self, result: Result) -> Result:
        return result.flows[self.start.flow] if self.start.flow else result

    def trial(self, point: Point) -> Trial | None:
        """None if the combination cannot be built. A fault of the start itself is raised."""
        if point not in self.trials:
            if time.monotonic() > self.ends_at:
                raise OutOfTimeError
            try:
                self.trials[point] = self.judged(point, self.result(point))
            except ScenarioError:
                if point == self.origin:
                    raise
                self.trials[point] = None
            self.report()
        return self.trials[point]

    def judged(self, point: Point, result: Result) -> Trial:
        before = self._before = self._before or result
        others = (name for name, own in before.flows.items() if own.verdict == "met")
        spoilt = any(result.flows[n].verdict == "missed" for n in others if n != self.start.flow)
        legs = self.own(before.scenario), self.own(result.scenario)
        price = prices.measured(before, result, legs, self._keys(point))
        for _, option in self.chosen(point):
            price |= {
                name: max(amount, price.get(name, 0)) for name, amount in option.needs.items()
            }
        own = self.flow(result)
        return Trial(
            delays=Delays.of(own),
            sound=result.stable and not spoilt,
            meets=own.verdict == "met",
            price=price,
        )

    def score(self, point: Point) -> float:
        trial = self.trial(point)
        return trial.delays.score if trial and trial.sound else math.inf

    def meets(self, point: Point) -> bool:
        trial = self.trial(point)
        return bool(trial and trial.sound and trial.meets)

    def alone(self, lever: int, level: int) -> Point:
        return tuple(level * (place == lever) for place in range(len(self.levers)))

    def grid(self) -> Grid:
        """All that the stack allows. A point costs what its changes do, each made alone."""
        costs = []
        for number, lever in enumerate(self.levers):
            alone = (self.alone(number, level + 1) for level in range(len(lever.options)))
            trials = (self.trial(point) if self.allows(point) else None for point in alone)
            pairs = zip(trials, lever.options, strict=True)
            costs.append([0.0, *(prices.points(t.price if t else own.needs) for t, own in pairs)])
        every = itertools.product(*(range(len(own)) for own in costs))
        points = [point for point in every if self.allows(point)]
        totals = [sum(own[level] for own, level in zip(costs, p, strict=True)) for p in points]
        return Grid(points, totals, [lever.ordered for lever in self.levers])
