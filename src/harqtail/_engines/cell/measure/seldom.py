"""Strata of seldom events: a download a minute, a report an hour, or the one burst of a trace.

Most of the time none has just happened, and the cell is *calm*. The other strata are episodes that
are long enough for an event to play out, each with a given number of events, and weigh as much as
that number is likely. Events come from *groups* of like sources: the Poisson arrivals of a flow,
its devices with their own phases, or as one source all flows whose phases are fixed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from scipy.special import binom, factorial

from harqtail._cell import Flow
from harqtail._engines.cell.measure.script import Forced, evenly
from harqtail._engines.sampling.fields import Array, Table, table
from harqtail._traffic import Bernoulli, Periodic, Trace, common_divisor

_MOST_EVENTS = 14
_COMMON = 0.3
"""The most events that an episode may expect. More than ``_MOST_EVENTS`` are then below 1e-20."""

_SELDOM_LARGE, _SELDOM_SMALL = 0.2, 1e-3
"""The same for one flow: if its packets outlast a warm-up, and if they do not."""

_FEW = 0.05
"""A flow with a larger share of the cell's arrivals gets enough of any run."""

_LONGEST_CLOCK = 100_000
_HORIZON = 2**40
_POINTS = 2**15


class Source(NamedTuple):
    """A flow that may have seldom events.

    Attributes
    ----------
    effect
        For how many ticks one of them is felt.
    bursts
        For a trace, which of its packets make them; else each packet is one.
    """

    flow: int
    effect: float
    bursts: Array | None


class Rung(NamedTuple):
    """Episodes with so many events. A lone one is of the given ``group``."""

    weight: float
    events: int
    group: int | None


def keeps_time(flow: Flow) -> bool:
    """Whether all of its devices send at once."""
    return isinstance(flow.arrivals, Periodic | Trace) and flow.arrivals.offset is not None


def is_minor(flow: Flow, flows: Sequence[Flow]) -> bool:
    """Whether a flow sends at so few of the instants that each may be a seldom event."""

    def instants(own: Flow) -> float:
        return own.arrivals.rate * (1 if keeps_time(own) else own.devices)

    return instants(flow) < _FEW * sum(map(instants, flows))


def is_sparse(flow: Flow, span: float) -> bool:
    """Whether few stretches of so many ticks hold a packet of a flow."""
    return _group_of(flow, Source(0, 0.0, None)).mean(span) < _SELDOM_LARGE


def backlogs(ticks: Array, sizes: Array, length: int, rate: float) -> Array:
    """The bytes that wait just after each packet of a looped trace, if they leave at a rate."""
    times, sums = np.append(ticks, ticks + length), np.cumsum(np.tile(sizes, 2))
    before = sums - np.tile(sizes, 2) - rate * times
    return np.asarray((sums - rate * times - np.minimum.accumulate(before))[len(ticks) :])


def bursts_of(flow: Flow, span: float) -> Array | None:
    """The packets of a trace that queue far more than they do in nearly every ``span`` of ticks."""
    trace = flow.arrivals
    assert isinstance(trace, Trace)
    sizes = sizes_of(flow)
    waiting = backlogs(trace.ticks, sizes, trace.length, 3 * sizes.sum() / trace.length)
    starts = np.unique(trace.ticks // span, return_index=True)[1]
    senders = flow.devices if trace.offset is None else 1
    usual = np.quantile(np.maximum.reduceat(waiting, starts), 1 - 0.02 / senders, method="lower")
    found = waiting > 1.2 * usual
    return found if found.any() else None


def without(flow: Flow, packets: Array) -> Flow:
    """A flow whose trace lacks some packets."""
    trace = flow.arrivals
    assert isinstance(trace, Trace)
    sizes = None if trace.sizes is None else trace.sizes[~packets]
    return replace(flow, arrivals=replace(trace, ticks=trace.ticks[~packets], sizes=sizes))


def sizes_of(flow: Flow) -> Array:
    """The bytes of each packet of a flow's trace."""
    assert isinstance(flow.arrivals, Trace)
    sizes = flow.arrivals.sizes
    return np.full(len(flow.arrivals.ticks), flow.size) if sizes is None else sizes


@dataclass(frozen=True)
class _Group:
    """``count`` sources whose events end at some ``ticks`` of a ``cycle``; or Poisson ones."""

    flows: tuple[int, ...]
    count: int = 0
    rate: float = 0.0
    cycle: Fraction = Fraction(1)
    ticks: Array | None = None
    jitter: float = 0.0
    is_clock: bool = False

    def _stretches(self, span: float) -> tuple[Array, Array]:
        """Before each event, how long episodes that meet it can begin, and ones that meet none."""
        assert self.ticks is not None
        gaps = np.diff(self.ticks, prepend=self.ticks[-1] - float(self.cycle))
        meeting = np.minimum(gaps, span + 2 * self.jitter)
        return meeting, gaps - meeting

    def mean(self, span: float) -> float:
        if self.ticks is None:
            return self.rate * span
        return self.count * float(self._stretches(span)[0].sum() / self.cycle)

    def chances(self, span: float) -> Array:
        """Of each number of events in an episode."""
        events, mean = np.arange(_MOST_EVENTS + 1), self.mean(span)
        if self.ticks is None:
            return np.asarray(math.exp(-mean) * mean**events / factorial(events))
        each, rest = mean / self.count, np.maximum(self.count - events, 0)
        return np.asarray(binom(self.count, events) * each**events * (1 - each) ** rest)

    def places(self, meets: Array, shares: Array, span: float) -> Array:
        """Where in the cycle episodes begin that meet an event, or do not."""
        assert self.ticks is not None
        meeting, missing = self._stretches(span)
        found = np.zeros(meets.shape)
        for chosen, lengths, ends in (
            (meets, meeting, self.ticks + self.jitter),
            (~meets, missing, self.ticks + self.jitter - meeting),
        ):
            sums = np.cumsum(lengths)
            wanted = shares[chosen] * sums[-1]
            at = np.minimum(np.searchsorted(sums, wanted), len(sums) - 1)
            found[chosen] = ends[at] - (sums[at] - wanted)
        return found


def _group_of(flow: Flow, source: Source) -> _Group:
    arrivals, flows = flow.arrivals, (source.flow,)
    if isinstance(arrivals, Periodic):
        ticks, cycle, jitter = (
            np.zeros(1),
            arrivals.period.limit_denominator(2**20),
            arrivals.jitter,
        )
    elif isinstance(arrivals, Trace):
        ticks = arrivals.ticks if source.bursts is None else arrivals.ticks[source.bursts]
        cycle, jitter = Fraction(arrivals.length), 0.0
    else:
        return _Group(flows, rate=flow.devices * arrivals.rate)
    if arrivals.offset is None:
        return _Group(flows, count=flow.devices, cycle=cycle, ticks=ticks, jitter=jitter)
    ticks = np.sort((ticks + float(arrivals.offset)) % float(cycle))
    return _Group(flows, count=1, cycle=cycle, ticks=ticks, jitter=jitter, is_clock=True)


def _one_clock(first: _Group, second: _Group) -> _Group | None:
    """Two groups of fixed phase as one, unless their common cycle is too long."""
    cycle = first.cycle * second.cycle / common_divisor(first.cycle, second.cycle)
    parts = []
    for group in (first, second):
        assert group.ticks is not None
        if (repeats := int(cycle / group.cycle)) * len(group.ticks) > _LONGEST_CLOCK:
            return None
        parts.append(np.add.outer(np.arange(repeats) * float(group.cycle), group.ticks).ravel())
    ticks, jitter = np.sort(np.concatenate(parts)), max(first.jitter, second.jitter)
    return replace(first, flows=first.flows + second.flows, cycle=cycle, ticks=ticks, jitter=jitter)


@dataclass(frozen=True)
class Seldom:
    """A cell's seldom events. Episodes with one warm up and count for ``window`` ticks each."""

    flows: tuple[Flow, ...]
    first_ues: tuple[int, ...]
    sources: dict[int, Source]
    groups: tuple[_Group, ...]
    window: int

    @classmethod
    def of(
        cls, flows: tuple[Flow, ...], first_ues: Sequence[int], sources: list[Source], warm_up: int
    ) -> "Seldom | None":
        """Of some sources, those that are seldom enough, if any is."""
        found = None
        for source in sorted(sources, key=lambda source: -source.effect):
            flow = flows[source.flow]
            group = _group_of(flow, source)
            window = found.window if found else math.ceil(warm_up + source.effect)
            own = group.mean(3 * (warm_up + source.effect))
            if source.bursts is None:
                wanted = own < (_SELDOM_LARGE if source.effect > warm_up / 4 else _SELDOM_SMALL)
                if not (wanted and is_minor(flow, flows)) or len(
                    found.sources if found else ()
                ) + 1 == len(flows):
                    continue
            groups: list[_Group | None] = [*(found.groups if found else ())]
            clock = next((old for old in groups if old and old.is_clock and group.is_clock), None)
            groups = [old for old in groups if old is not clock]
            groups.append(_one_clock(clock, group) if clock else group)
            kept = tuple(filter(None, groups))
            if len(kept) == len(groups) and sum(g.mean(3 * window) for g in kept) < _COMMON:
                chosen = (found.sources if found else {}) | {source.flow: source}
                found = cls(flows, tuple(first_ues), chosen, kept, window)
        return found

    @classmethod
    def lone(
        cls, flows: tuple[Flow, ...], first_ues: Sequence[int], source: Source, window: int
    ) -> "Seldom":
        """One source, however often it comes."""
        group = _group_of(flows[source.flow], source)
        return cls(flows, tuple(first_ues), {source.flow: source}, (group,), window)

    @property
    def span(self) -> int:
        """In which events count: the warm-up, the window, and as long again after it."""
        return 3 * self.window

    @cached_property
    def _chances(self) -> list[Array]:
        return [group.chances(self.span) for group in self.groups]

    def _together(self, groups: Sequence[Array]) -> Array:
        none = np.eye(1, _MOST_EVENTS + 1)[0]
        return reduce(lambda a, b: np.convolve(a, b)[: _MOST_EVENTS + 1], groups, none)

    def _given(self, group: int, events: int) -> Array:
        """The chances that so many events come, and each number of them from one group."""
        others = self._together(self._chances[:group] + self._chances[group + 1 :])
        return np.asarray(self._chances[group][: events + 1] * others[events::-1])

    def rungs(self) -> list[Rung]:
        """The calm one first."""
        all_ = self._together(self._chances)
        lone = [
            Rung(float(self._given(group, 1)[1]), 1, group) for group in range(len(self.groups))
        ]
        more = [Rung(float(all_[n]), n, None) for n in range(2, _MOST_EVENTS + 1) if all_[n] > 0]
        return [Rung(float(all_[0]), 0, None), *lone, *more]

    def calm_flow(self, number: int) -> Flow:
        """A flow without its trace's bursts."""
        flow, source = self.flows[number], self.sources.get(number)
        return flow if source is None or source.bursts is None else without(flow, source.bursts)

    def is_silent(self, number: int, rung: Rung) -> bool:
        """Whether a flow's own sources are left out of a rung's episodes."""
        if number not in self.sources or self.sources[number].bursts is not None:
            return False
        return not rung.events or self.groups[self.group_of(number)].ticks is None

    def group_of(self, number: int) -> int:
        """The group of a flow that has seldom events."""
        return next(place for place, group in enumerate(self.groups) if number in group.flows)

    def busyness(self, number: int, rung: Rung) -> float:
        """A flow's packets in a rung's episodes, over those in any."""
        if number not in self.sources:
            return 1.0
        place = self.group_of(number)
        group, events = self.groups[place], float(rung.group == place)
        if rung.events > 1:
            events = (
                float(self._given(place, rung.events) @ np.arange(rung.events + 1)) / rung.weight
            )
        mean = group.mean(self.span)
        if (share := self._near_bursts.get(number)) is None:
            return events / mean
        return share * events / mean + (1 - share) * (group.count - events) / (group.count - mean)

    @cached_property
    def _near_bursts(self) -> dict[int, float]:
        """By trace, the share of its packets that count in episodes which meet an event."""
        found, shares = {}, (np.arange(_POINTS) + 0.5) / _POINTS
        for number, source in self.sources.items():
            group, trace = self.groups[self.group_of(number)], self.flows[number].arrivals
            if isinstance(trace, Trace) and source.bursts is not None:
                begins = group.places(shares > 0, shares, self.span) - float(trace.offset or 0)
                loops, rest = np.divmod(
                    np.add.outer([self.window, 2 * self.window], begins), trace.length
                )
                before, after = loops * len(trace.ticks) + np.searchsorted(trace.ticks, rest)
                busy = (after - before).mean() / self.window / trace.rate
                found[number] = min(float(busy) * group.mean(self.span) / group.count, 1.0)
        return found

    def _counts(self, rung: Rung, episodes: int, random: np.random.Generator) -> list[Array]:
        """By group, the events of each episode."""
        if rung.group is not None:
            return [np.full(episodes, int(n == rung.group)) for n in range(len(self.groups))]
        left, counts, numbers = np.full(episodes, rung.events), [], np.arange(_MOST_EVENTS + 1)
        for place, own in enumerate(self._chances):
            rest, later = left[:, None] - numbers, self._together(self._chances[place + 1 :])
            sums = np.cumsum(own * later[rest] * (rest >= 0), axis=1)
            counts.append((sums < sums[:, -1:] * (1 - random.random((episodes, 1)))).sum(axis=1))
            left = left - counts[-1]
        return counts

    def draw(
        self, rung: Rung, episodes: int, random: np.random.Generator, shifts: Array
    ) -> tuple[Array, Table[Forced]]:
        """The episodes' first ticks and forced packets. This also sets phases in ``shifts``."""
        begins, forced = random.integers(2**32, size=episodes), [np.zeros((0, 3))]
        pairs = zip(self.groups, self._counts(rung, episodes, random), strict=True)
        for group, counts in sorted(pairs, key=lambda pair: not pair[0].is_clock):
            flow, first = self.flows[group.flows[0]], self.first_ues[group.flows[0]]
            if group.ticks is None:
                episode = np.repeat(np.arange(episodes), counts)
                ticks = begins[episode] + self.span * evenly(random, len(episode))
                if isinstance(flow.arrivals, Bernoulli):
                    ticks = np.ceil(ticks / flow.arrivals.slot) * flow.arrivals.slot
                ues = first + random.integers(flow.devices, size=len(episode))
                forced.append(np.column_stack([episode, ticks, ues]))
                continue
            meets = random.random((episodes, group.count)).argsort(axis=1) < counts[:, None]
            shares = 1 - random.random(meets.shape)
            shares[meets] = evenly(random, int(meets.sum()))
            places, cycle = group.places(meets, shares, self.span), float(group.cycle)
            if group.is_clock:
                most = max(min(int(_HORIZON / cycle), 2**16), 1)
                cycles = 1 + random.integers(most, size=episodes)
                begins = np.floor(cycles * cycle + places[:, 0]).astype(np.int64)
            else:
                shifts[:, first : first + group.count] = (begins[:, None] - places) % cycle
        episode, ticks, ues = np.unique(np.concatenate(forced), axis=0).T
        whole = np.ceil(ticks)
        return begins, table(
            Forced, len(ues), episode=episode, ue=ues, tick=whole, early=whole - ticks
        )
