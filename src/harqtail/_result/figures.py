"""The answer to "how often is a packet late?", in milliseconds and shares of packets."""

import copy
import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self, cast, overload

import numpy as np
from numpy.typing import NDArray

from harqtail._engines import phases
from harqtail._engines.tail import SLACK, meets
from harqtail._link import Periodic
from harqtail._result.solution import CellSolution, FlowSolution, LinkSolution, Solution, Usage
from harqtail._result.timeline import Timeline, cell_timeline, timeline
from harqtail._scenario.kinds import Real
from harqtail._scenario.scenario import Scenario, flows_of
from harqtail._scenario.schema import Key
from harqtail._scenario.settings import BASELINES
from harqtail._scenario.units import tick_ms, ticks
from harqtail._traffic import common_divisor

if TYPE_CHECKING:
    from pandas import DataFrame

_DEADLINE = Key(None, Real(0, 1e12), "", "")
_LEVEL = Key(None, Real(0, 1), "", "")
_MOST_POINTS = 4000
# A slope that ends near 0 is a cliff on a log axis, so points between knots crowd towards the end.
_BETWEEN = (0, 0.3, 0.6, 0.85, 0.98)


class Curve(NamedTuple):
    """The chance of missing each deadline, at the delays where it steps or bends."""

    delay_ms: NDArray[np.float64]
    violation: NDArray[np.float64]

    def to_frame(self) -> "DataFrame":
        """The curve as a DataFrame of two columns."""
        import pandas as pd

        return pd.DataFrame(self._asdict())


class WorstPhase(NamedTuple):
    """The DVP of arrivals that keep an offset of just over ``offset_ms``."""

    offset_ms: float
    dvp: float


def _each(read: Callable[[float], float], values: Any) -> Any:
    """A number for a number, and an array of the same shape for many."""
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        return read(cast(float, values))
    given = np.array(values if hasattr(values, "shape") else list(values), dtype=object)
    return np.array([read(value) for value in given.flat], dtype=float).reshape(given.shape)


class Figures:
    """The numbers of a ``Result``. Its words and pictures are made from these."""

    def __init__(self, scenario: Scenario, solution: Solution | FlowSolution) -> None:
        self._scenario, self._solution = scenario, solution
        self._flows: dict[str, Self] = {}
        self._headline = ""
        # The figures are those of a link, or of a cell's flow with the least margin.
        self._asked: Scenario = scenario
        self._own: LinkSolution | FlowSolution
        if isinstance(solution, CellSolution):
            named = zip(flows_of(scenario), solution.flows, strict=True)
            flows: dict[str, Self] = {
                flow.name: cast(Self, type(self)(flow.whole, own)) for flow, own in named
            }
            self._headline = max(flows, key=lambda name: flows[name]._need)
            self._asked, self._own = flows[self._headline]._asked, flows[self._headline]._own
            self._flows = flows if self._headline else {}
        else:
            self._own = solution
        self._left_out = None
        if isinstance(solution, LinkSolution) and scenario.bandwidth_mhz:
            from harqtail._build.cell.plain import plain_link

            self._asked, self._left_out = plain_link(scenario, "", asks=False)
        self._outcome = self._own.outcome
        self._tick_ms = float(tick_ms(scenario.scs_khz))
        self._deadline = float(ticks(self._asked.deadline_ms, scenario.scs_khz))

    @property
    def _need(self) -> tuple[int, float]:
        """The higher, the less margin."""
        rank = (None, "met", "unproven", "missed").index(self.verdict)
        return rank, self._worst / (self._asked.max_violation or 1)

    @cached_property
    def _usage(self) -> Usage:
        own = self._own
        return own.usage(self._asked) if isinstance(own, LinkSolution) else own.usage

    @property
    def _link(self) -> LinkSolution:
        assert isinstance(self._own, LinkSolution)
        return self._own

    @property
    def flows(self) -> dict[str, Self]:
        """The result of each ``[[flow]]`` of a cell, by name."""
        return dict(self._flows)

    @property
    def flow(self) -> str | None:
        """If there are flows, the name of that with the least margin, whose figures these are."""
        return self._headline or None

    @cached_property
    def _legs(self) -> dict[str, Self]:
        legs = self._own.legs if isinstance(self._own, FlowSolution) else ()
        return {leg.keys[0].direction: type(self)(leg.keys[0], leg) for leg in legs}

    @property
    def legs(self) -> dict[str, Self]:
        """The results of a round trip's ``"uplink"`` and ``"downlink"``, each at its deadline."""
        return dict(self._legs)

    @property
    def cell(self) -> dict[str, Any] | None:
        """A cell's use of each direction, what ``runs_out_first``, and the ``starving`` flows."""
        solution = self._solution
        return copy.deepcopy(solution.report) if isinstance(solution, CellSolution) else None

    @property
    def scenario(self) -> Scenario:
        """The scenario that was analysed."""
        return self._scenario

    @property
    def method(self) -> str:
        """The method that was used; never ``"auto"``."""
        return self._own.method

    @cached_property
    def _dvp(self) -> float:
        sampling = self._outcome.sampling
        return sampling.dvp.value if sampling else self._outcome.tail.violation(self._deadline)

    @property
    def dvp(self) -> float:
        """The share of packets that miss the deadline; ``kind`` says what sort of figure it is."""
        return self._dvp

    @property
    def kind(self) -> Literal["exact", "estimate", "upper limit", "upper bound", "baseline"]:
        """What ``dvp`` is. It is an upper limit if a simulation saw no violation."""
        if self.interval:
            return "upper limit" if self.dvp == self.interval[1] < 1 else "estimate"
        if self.stable and (self.method in BASELINES or self._left_out):
            return "baseline"
        if self.stable and self.method == "bound":
            return "estimate" if self._link.bound_flaw else "upper bound"
        solved = isinstance(self._own, LinkSolution) and not self._own.built.radio.upper_rates
        return "exact" if solved else "estimate"

    @property
    def interval(self) -> tuple[float, float] | None:
        """The 95% confidence interval of a simulated ``dvp``."""
        sampling = self._outcome.sampling
        return (sampling.dvp.low, sampling.dvp.high) if sampling else None

    @property
    def dvp_upper(self) -> float | None:
        """With counted errors, the 95% upper confidence limit of the DVP."""
        if (upper := self._own.upper) is None:
            return None
        return max(upper.dvp(self._deadline).high, self.dvp)

    @property
    def worst_phase(self) -> WorstPhase | None:
        """Unless ``offset_ms`` is a number, the worst of the fixed phases that were solved."""
        if not self._outcome.phases:
            return None
        offset, outcome = phases.worst(self._outcome.phases, self._deadline)
        return WorstPhase(self._offset_ms(offset), outcome.dvp(self._deadline).value)

    def _offset_ms(self, offset: float) -> float:
        """An offset of the link's arrivals, as ``offset_ms`` would give it."""
        if not isinstance(self._own, LinkSolution):
            return round(offset * self._tick_ms, 9)
        link, lead = self._own.built.link, self._own.built.lead
        gap = link.arrivals.period if isinstance(link.arrivals, Periodic) else 0
        repeat = float(common_divisor(gap, link.timetable.period))
        return round(((offset - lead + SLACK) % repeat - SLACK) * self._tick_ms, 9) + 0.0

    @property
    def _worst(self) -> float:
        """The highest figure that the DVP can plausibly have; targets are held against it."""
        return max(self.dvp, self.dvp_upper or 0.0, self.interval[1] if self.interval else 0.0)

    @property
    def verdict(self) -> Literal["met", "missed", "unproven"] | None:
        """The verdict on ``max_violation``: unproven if a bound or interval leaves it open."""
        if (target := self._asked.max_violation) is None:
            return None
        if share := self._asked.satisfied_share:
            low, high = self.satisfied_interval or (0.0, 1.0)
            return "met" if low >= share else "missed" if high < share else "unproven"
        if meets(self._worst, target):
            return "met"
        lowest = self.interval[0] if self.interval else self.dvp
        guessed = 0 in (self._asked.failure_counts or ())[:1]
        loose = self.stable and (self.kind == "upper bound" or guessed)
        return "unproven" if lowest <= target or loose else "missed"

    @property
    def satisfied(self) -> float | None:
        """With ``satisfied_share``, the share of the devices that each meet ``max_violation``."""
        if self._asked.satisfied_share and not self._own.stable:
            return 0.0
        sampling = self._outcome.sampling
        return sampling.satisfied.value if sampling and sampling.satisfied else None

    @property
    def satisfied_interval(self) -> tuple[float, float] | None:
        """The 95% interval of ``satisfied``; with counted errors it reaches down to their limit."""
        if self.satisfied is None:
            return None
        outcomes = filter(None, (self._outcome, self._own.upper))
        shares = [(each.sampling and each.sampling.satisfied) or (0, 0, 0) for each in outcomes]
        return min(share[1] for share in shares), shares[0][2]

    @property
    def stable(self) -> bool:
        """Whether the queue stays bounded. If not, the DVP is 1, in a cell that of some flow."""
        return self._own.stable and all(flow.stable for flow in self._flows.values())

    @property
    def loss(self) -> float:
        """The share of packets that is never delivered: the floor of the curve."""
        return float(self._outcome.tail.loss)

    @property
    def load(self) -> float:
        """The offered packets over those that can be carried; in a cell, an estimate."""
        return self._usage.load

    @property
    def capacity_per_s(self) -> float:
        """The packets a second that the link can carry."""
        return self._usage.capacity / self._tick_ms * 1000

    @property
    def throughput_kbps(self) -> float:
        """The payload that is delivered on time, in kbit/s."""
        return self._usage.offered_bits / self._tick_ms * (1 - self.dvp)

    @property
    def mcs(self) -> int | None:
        """The MCS index; None with measured rates and the ideal PHY."""
        return self._usage.mcs

    @property
    def error_rates(self) -> tuple[float, ...]:
        """Each attempt's chance to fail if the earlier ones did, with independent fades."""
        return self._usage.error_rates

    @property
    def segments(self) -> int:
        """The transport blocks in a packet."""
        return self._usage.segments

    @property
    def max_packets_per_block(self) -> int:
        """How many whole packets fit in a transport block; 1 with the ideal PHY."""
        return self._usage.max_packets_per_block

    @property
    def packets_per_block(self) -> float:
        """The mean number of packets that share a transport block."""
        return float(self._outcome.packets_per_block)

    @property
    def mean_attempts(self) -> float:
        """The mean number of transmissions of a block."""
        return float(self._outcome.mean_attempts)

    @property
    def resource_blocks_per_packet(self) -> float:
        """The resource blocks that a packet's share of all segments, attempts and copies uses."""
        return self._usage.resource_blocks_per_packet

    @property
    def breakdown_ms(self) -> dict[str, float] | None:
        """The mean delay of delivered packets by cause; None for the paper's methods."""
        if (parts := self._outcome.breakdown) is None:
            return None
        lead = self._own.built.lead if isinstance(self._own, LinkSolution) else 0
        parts = parts._replace(grant=parts.grant + lead, processing=parts.processing - lead)
        return {name: float(time) * self._tick_ms for name, time in parts._asdict().items()}

    @property
    def causes(self) -> dict[str, float]:
        """By cause: late, out_of_attempts, overflow, feedback_error, and in a cell discarded."""
        late = min(float(self._outcome.tail.late(np.array([self._deadline]))[0]), 1 - self.loss)
        lost = {name: float(share) for name, share in self._outcome.losses._asdict().items()}
        if isinstance(self._own, LinkSolution):
            del lost["discarded"]
        return {"late": late, **lost}

    @property
    def misses_in_a_row(self) -> float | None:
        """The simulated chance that a packet and those after it make ``consecutive_misses``."""
        return run.value if (run := self._own.run) else None

    @property
    def misses_in_a_row_interval(self) -> tuple[float, float] | None:
        """The 95% confidence interval of ``misses_in_a_row``."""
        return (run.low, run.high) if (run := self._own.run) else None

    @property
    def dropped(self) -> float:
        """An estimate of the probability that truncating and pruning the chain left out."""
        return float(self._outcome.dropped)

    @property
    def stopped(self) -> str | None:
        """Why a simulation ended: precision, packets, time limit or interrupted."""
        return self._outcome.sampling.stopped if self._outcome.sampling else None

    @cached_property
    def curve(self) -> Curve:
        """The whole curve, from a deadline of 0 until it is level with the loss."""
        tail = self._outcome.tail
        knots = tail.knots()
        settled = tail.late(knots) <= max(tail.loss * 1e-7, tail.beyond * 2, 1e-30)
        knots = knots[: int(settled.argmax()) + 1] if settled.any() else knots
        knots = knots[:: math.ceil(len(knots) / _MOST_POINTS) or 1]
        if tail.continuous and len(knots) * len(_BETWEEN) < _MOST_POINTS:
            knots = np.append(knots[:-1, None] + np.outer(np.diff(knots), _BETWEEN), knots[-1:])
        knots = np.array(sorted({0.0, round(self._deadline, 8), *knots.round(8).tolist()}))
        return Curve((knots * self._tick_ms).round(9), self._violations(knots))

    @overload
    def violation(self, deadline_ms: float) -> float: ...
    @overload
    def violation(self, deadline_ms: Iterable[float]) -> NDArray[np.float64]: ...
    def violation(self, deadline_ms: Any) -> Any:
        """The DVP at another deadline, or at many. A simulation is most precise at its own."""
        return _each(self._violation, deadline_ms)

    def _violation(self, deadline_ms: float) -> float:
        deadline = ticks(_DEADLINE.parse("deadline_ms", deadline_ms), self.scenario.scs_khz)
        return float(self._violations(np.array([float(deadline)]))[0])

    @overload
    def quantile(self, level: float) -> float: ...
    @overload
    def quantile(self, level: Iterable[float]) -> NDArray[np.float64]: ...
    def quantile(self, level: Any) -> Any:
        """The least delay in ms within which this share of packets arrives, or each of many.

        It is inf if too many are lost or the link is overloaded, and NaN if the level is beyond
        what a simulation, or a truncated chain, has resolved.
        """
        return _each(self._quantile, level)

    def _quantile(self, level: float) -> float:
        level = _LEVEL.parse("level", level)
        share = float(1 - Fraction(repr(level)))  # 1 - 0.99999 in floats is not 1e-5
        if not self._own.stable or not meets(self.loss, share):
            return math.inf
        delay = self._outcome.tail.deadline_for(share)
        if math.isinf(delay) or (self.kind == "upper limit" and share < self.dvp):
            return math.nan
        return round(delay * self._tick_ms, 9)

    def _violations(self, deadlines: NDArray[np.float64]) -> NDArray[np.float64]:
        shares = self._outcome.tail.violations(deadlines)
        if self.kind == "upper limit":
            return np.maximum(shares, self.dvp)
        return shares

    def _timeline(self) -> Timeline:
        if isinstance(self._own, LinkSolution):
            return timeline(self._asked, self._own.built.link, self._own.built.lead)
        worst = self.worst_phase
        return cell_timeline(self._asked, self._own.keys, worst and worst.offset_ms + 1e-6)
