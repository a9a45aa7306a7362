"""Choosing experiments until the answer is good enough, and saying how far to trust it."""

import math
from dataclasses import dataclass

from harqtail._engines.outcome import Estimate, Outcome, Sampling
from harqtail._engines.simulate.curve import breakdown_of, curve_of
from harqtail._engines.simulate.experiments import Experiment, Plain, Rare, Setting
from harqtail._engines.simulate.pool import ENOUGH, SMALLEST, Pool
from harqtail._engines.simulate.runner import OutOfTimeError
from harqtail._link import Bernoulli, Link, Periodic, Trace

_CLEARLY = 0.999
_NEARLY_THERE = 1.5
"""A first plain round that is short by no more than this factor is simply continued."""

_FRUITLESS = 400_000
"""Weighted samples after which, if none was late, only a plain run can lower the upper limit."""


@dataclass(frozen=True)
class Goal:
    """A relative half-width to reach, or a threshold to be clearly on one side of."""

    precision: float
    threshold: float | None = None

    def shortfall(self, pool: Pool) -> float:
        """How many times as many packets it should take; at most 1 if the goal is met."""
        value, low, high = pool.estimate()
        if high <= SMALLEST:
            return 1.0
        if self.threshold is not None and (pool.violations >= ENOUGH or low == 0):
            clear = pool.estimate(_CLEARLY)
            if not clear.low <= self.threshold <= clear.high:
                return 1.0
        if low == 0:
            return 1e6
        width = max(high - value, value - low) / value
        return max((width / self.precision) ** 2, ENOUGH / pool.violations)


class Study:
    """The experiments on one link. Whenever it is stopped, ``outcome`` tells what it has."""

    def __init__(self, setting: Setting, run_length: int | None) -> None:
        self.setting, self.run_length = setting, run_length
        self.plain = Plain(setting)
        self.rare: Rare | None = None
        self.runs: Rare | None = None
        self._share = 0.5 if run_length and run_length > 1 else 1.0

    def count(self, packets: int) -> None:
        """A plain run of this many packets."""
        self.plain.run(packets, shares=(0.0, self._share))

    def refine(self, goal: Goal) -> bool:
        """Work on the violation probability. Returns False if more work cannot reach the goal."""
        self.setting.runner.usable = self._share
        self.plain.begin()
        shortfall = goal.shortfall(self.plain.pool)
        if shortfall > _NEARLY_THERE or (shortfall > 1 and self.plain.pool.violations < ENOUGH):
            self.rare = self._tuned(1)
            self.rare.begin(goal.precision)
        while (shortfall := goal.shortfall(self.best.pool)) > 1:
            nothing = self.best.pool.estimate().low == 0
            if nothing and _is_certain(self.setting.link):
                return False
            self._next(nothing).grow(shortfall, (0.0, self._share))
        return True

    def refine_runs(self, goal: Goal) -> None:
        """Work on the chance of misses in a row, for as long as the time limit allows."""
        self.setting.runner.usable = 1.0
        if self._share < 1 and (self.best.pool.estimate().low > 0 or not self.rare):
            try:
                self.runs = runs = self._tuned(self.run_length or 1)
                runs.begin(goal.precision)
                while (shortfall := goal.shortfall(runs.pool)) > 1:
                    if runs.pool.violations == 0 and runs.pool.packets > _FRUITLESS:
                        break
                    runs.grow(shortfall, (self._share, 1.0))
            except OutOfTimeError:
                pass

    def _tuned(self, run_length: int) -> Rare:
        if self.setting.runner.out_of_time:
            raise OutOfTimeError
        rare = Rare(self.setting, run_length)
        rare.tune()
        return rare

    def _next(self, nothing_seen: bool) -> Experiment:
        """The experiment to go on with."""
        if self.rare and nothing_seen and self.rare.pool.packets < _FRUITLESS:
            return self.rare
        if self.rare and self.plain.pool.violations < ENOUGH and not nothing_seen:
            return (
                min(self.plain, self.rare, key=lambda each: each.pool.work)
                if self.best is self.plain
                else self.rare
            )
        return self.best

    @property
    def best(self) -> Experiment:
        """The experiment that learns fastest, unless the plain run contradicts the weighted one."""
        if self.rare is None or self.rare.pool.violations == 0:
            return self.plain
        plain, rare = self.plain.pool, self.rare.pool
        if plain.estimate(1 - 1e-6).low > rare.estimate(1 - 1e-6).high:
            return self.plain
        faster = plain.violations / plain.work > 2 * rare.violations / rare.work
        return self.plain if faster and plain.violations >= ENOUGH else self.rare

    def outcome(self, stopped: str) -> Outcome:
        """The answer so far."""
        pool, plain, bins = self.best.pool, self.plain.pool, self.setting.bins
        dvp = pool.estimate()
        tail, losses = curve_of(bins, pool, plain, dvp.high)
        sums = self.plain.extras
        in_a_row = self._in_a_row(dvp)
        return Outcome(
            tail,
            losses,
            sums["attempts"] / sums["blocks"] if sums["blocks"] else self.setting.pace.attempts,
            breakdown_of(sums, float(plain.counts.sum()), bins.latency),
            sampling=Sampling(dvp, stopped, pool.packets, in_a_row),  # type: ignore[arg-type]
            warnings=tuple(self._doubts(stopped, dvp, in_a_row)),
        )

    def _in_a_row(self, dvp: Estimate) -> Estimate | None:
        if self._share == 1:
            return dvp if self.run_length else None
        value, low, high = self.runs.pool.estimate() if self.runs else (1.0, 0.0, 1.0)
        return Estimate(min(value, dvp.high), min(low, dvp.high), min(high, dvp.high))

    def _doubts(self, stopped: str, dvp: Estimate, in_a_row: Estimate | None) -> list[str]:
        pool, doubts = self.best.pool, []
        if dvp.low == 0 and dvp.value == dvp.high:
            doubts.append("The simulation saw no violation, so its figure is an upper limit.")
        elif pool.violations < ENOUGH:
            doubts.append(
                "The estimate rests on a few violations only, so its interval is itself uncertain. "
                "Simulate for longer."
            )
        if stopped == "time limit":
            doubts.append("The time limit passed before the simulation reached its precision.")
        if self.plain.drifts:
            doubts.append(
                "The simulated queue was still growing after the warm-up. The link may be "
                "overloaded, and the true figure higher."
            )
        elif not self.setting.pace.settles:
            doubts.append(
                "This link settles more slowly than the simulation can warm up, so the true "
                "figure may be higher."
            )
        if in_a_row and self._share < 1:
            if in_a_row.low == 0:
                doubts.append("No run of misses was seen, so its chance is an upper limit.")
            elif self.runs and self.runs.pool.violations < ENOUGH:
                doubts.append("The chance of misses in a row rests on a few samples only.")
        return doubts


def _is_certain(link: Link) -> bool:
    """Whether nothing but the phase of the arrivals is random."""
    arrivals, errors = link.arrivals, link.errors
    regular = (
        isinstance(arrivals, Trace)
        or (isinstance(arrivals, Periodic) and not arrivals.jitter)
        or (isinstance(arrivals, Bernoulli) and arrivals.probability == 1)
    )
    chances = (*errors.rates, errors.ack_to_nack)
    return regular and not errors.fading and not any(math.fmod(chance, 1) for chance in chances)
