"""What solving a link yields, before it is read against a deadline and a target."""

from dataclasses import dataclass, replace
from itertools import pairwise

from harqtail._build.link import Built
from harqtail._engines.outcome import Estimate, Outcome
from harqtail._link.capacity import Capacity


@dataclass(frozen=True)
class Solution:
    """A solved link. Unless it was simulated, it serves every deadline.

    Attributes
    ----------
    method
        The method that was used; never ``auto``.
    upper
        The outcome with the error rates at their upper confidence limits, if they are counted.
    run
        The chance of ``consecutive_misses`` in a row, at the deadline that was solved for.
    why_simulated
        Why ``auto`` did not use the exact engine.
    cut_short
        Whether Ctrl-C ended a simulation whose outcome is not kept here.
    """

    built: Built
    method: str
    capacity: Capacity
    stable: bool
    outcome: Outcome
    upper: Outcome | None = None
    run: Estimate | None = None
    why_simulated: str | None = None
    warnings: tuple[str, ...] = ()
    cut_short: bool = False

    def warned(self, *texts: str) -> "Solution":
        """The same, with more warnings."""
        return replace(self, warnings=(*self.warnings, *texts))

    @property
    def bound_flaw(self) -> str | None:
        """Why the paper's chain may fail to bound this link, if it may.

        It gives a half-served packet a fresh count of attempts, which is on the safe side only if
        no attempt before the last is likelier to fail than an earlier one. And it spreads
        retransmissions evenly, while delayed feedback bunches them, which overflows a full queue
        more often.
        """
        link = self.built.link
        rates = link.errors.rates[: link.max_attempts - 1 if link.max_attempts else None]
        if any(later > earlier * (1 + 1e-9) for earlier, later in pairwise(rates)):
            return "The error rates rise from one attempt to the next"
        crowded = self.capacity.load > 0.9 or link.errors.rate(1) > 0.5
        if crowded and self.outcome.losses.overflow > 0:
            return "The queue can overflow, near full load or with most first attempts failing"
        return None

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C ended any of its simulations."""
        outcomes = filter(None, (self.outcome, self.upper))
        return self.cut_short or any(outcome.interrupted for outcome in outcomes)

    @property
    def serves_all_deadlines(self) -> bool:
        """Whether nothing in it was estimated for one deadline."""
        sampled = self.outcome.sampling or (self.upper and self.upper.sampling)
        return not sampled and self.run is None
