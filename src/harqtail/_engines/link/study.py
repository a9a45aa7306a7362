"""Choosing experiments until the answer is good enough."""

import math
from contextlib import suppress

from harqtail._engines.link.experiment import Experiment, Plain, Setting
from harqtail._engines.link.rare.experiment import Rare
from harqtail._engines.sampling.intervals import ENOUGH, Pool
from harqtail._engines.sampling.runner import OutOfTimeError
from harqtail._engines.sampling.stopping import Goal, Stopped
from harqtail._link import Bernoulli, Link, Periodic, Trace

_BEYOND_DOUBT = 0.999999

_NEARLY_THERE = 1.5
"""A first plain round that is short by no more than this factor is simply continued."""

_FRUITLESS = 400_000
"""Weighted samples after which, if none was late, only a plain run can lower the upper limit."""


class Study:
    """The experiments on one link: ``plain``, ``rare`` if needed, and ``runs`` of misses."""

    def __init__(self, setting: Setting, run_length: int | None) -> None:
        self.setting, self.run_length = setting, run_length or 0
        self.plain = Plain(setting)
        self.rare: Rare | None = None
        self.runs: Rare | None = None
        self._share = 0.5 if self.run_length > 1 else 1.0

    def count(self, packets: int) -> Stopped:
        """A plain run of this many packets."""
        self.plain.run(packets, shares=(0.0, self._share))
        return "packets"

    def refine(self, goal: Goal) -> Stopped:
        """Work on the violation probability."""
        self.setting.runner.usable = self._share
        with suppress(OutOfTimeError):
            self.plain.begin()
            if goal.shortfall(self.plain.pool) > _NEARLY_THERE:
                self.rare = self._tuned(1)
                self.rare.begin(goal.precision)
            while (shortfall := goal.shortfall(self.best.pool)) > 1:
                if not self.best.pool.violations and _is_certain(self.setting.link):
                    return "packets"
                self._next().grow(shortfall, (0.0, self._share))
        return "precision" if goal.shortfall(self.best.pool) <= 1 else "time limit"

    def refine_runs(self, goal: Goal) -> None:
        """Work on the chance of misses in a row, for as long as the time limit allows."""
        self.setting.runner.usable = 1.0
        if self.run_length < 2 or (self.rare and not self.best.pool.violations):
            return
        with suppress(OutOfTimeError):
            self.runs = runs = self._tuned(self.run_length)
            runs.begin(goal.precision)
            while (shortfall := goal.shortfall(runs.pool)) > 1 and not _is_fruitless(runs.pool):
                runs.grow(shortfall, (self._share, 1.0))

    def _tuned(self, run_length: int) -> Rare:
        if self.setting.runner.out_of_time:
            raise OutOfTimeError
        rare = Rare(self.setting, run_length)
        rare.tune()
        return rare

    def _next(self) -> Experiment:
        """The experiment to go on with. While neither has seen enough, they share the work."""
        if self.rare is None or self.best.pool.violations >= ENOUGH:
            return self.best
        behind = self.plain.pool.work * 4 < self.rare.pool.work
        return self.plain if behind or _is_fruitless(self.rare.pool) else self.rare

    @property
    def best(self) -> Experiment:
        """The experiment that learns fastest, unless the plain run contradicts the weighted one."""
        if self.rare is None or not self.rare.pool.violations:
            return self.plain
        plain, rare = self.plain.pool, self.rare.pool
        if plain.estimate(_BEYOND_DOUBT).low > rare.estimate(_BEYOND_DOUBT).high:
            return self.plain
        if rare.violations < ENOUGH and rare.estimate().value > plain.estimate().high:
            return self.plain
        faster = plain.violations * rare.work > 2 * rare.violations * plain.work
        return self.plain if faster and plain.violations >= ENOUGH else self.rare


def _is_fruitless(pool: Pool) -> bool:
    return not pool.violations and pool.packets > _FRUITLESS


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
