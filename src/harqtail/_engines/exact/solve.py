"""Sizing the chain within the budget, solving it, and adding up the tagged packets."""

import math
from dataclasses import replace

from harqtail._engines.exact import explore
from harqtail._engines.exact.budget import (
    CALL_WORK,
    MOST_ENTRIES,
    MOST_WORK,
    Meter,
    require,
)
from harqtail._engines.exact.bundles import BundleContention, BundleRegister
from harqtail._engines.exact.chain import Chain, Space
from harqtail._engines.exact.cycles import cycles
from harqtail._engines.exact.drift import drift
from harqtail._engines.exact.register import Register
from harqtail._engines.exact.service import Contention
from harqtail._engines.exact.stationary import expected_steps, stationary
from harqtail._engines.exact.tagged import Journey, Tagged
from harqtail._engines.exact.totals import at_worst, totals
from harqtail._engines.outcome import Outcome, Phase
from harqtail._link import Link, Periodic
from harqtail._link.attempts import fate
from harqtail._link.capacity import capacity

_DEEPEST = 1e-16
"""Tails keep their relative accuracy down to this, or to the loss if that is higher."""

_MARGIN = 1e-8
"""What is dropped, as a share of the smallest tail that is kept accurate."""

_MOST_PATIENCE = 30
_CACHED_ENTRIES = 2e6  # a larger chain runs at the speed of memory
_UNPRUNED_STATES = 70_000
_UNPRUNED_PERIODIC_STATES = 3_000


def solve(link: Link) -> Outcome:
    """The exact delay law of a link that is stable or has a finite queue.

    Raises
    ------
    OutOfReachError
        If it would cost more than the budget.
    """
    return _Solver(link).run()


class _Solver:
    def __init__(self, link: Link) -> None:
        self._link, self._work, self._scouted = link, 0.0, False
        self._register = (BundleRegister if link.timetable.overlaps else Register)(link)
        self._capacity = capacity(link)
        self._walk = drift(link, self._register.chain, self._capacity)
        ends = fate(link.errors, link.max_attempts)
        excess = 1 - 1 / self._capacity.load
        self._floor = max(ends.lost, excess, _DEEPEST)
        self._negligible = self._floor * _MARGIN
        self._ends = fate(link.errors, link.max_attempts, self._negligible)
        self._cycles = cycles(link, self._register, self._negligible)
        self._rate = link.arrivals.rate * link.timetable.period / len(link.timetable)

    def run(self) -> Outcome:
        """Solve; then again with a longer queue or more states, if too much was left out."""
        top, limit, patience = self._first_top(), self._link.queue_limit, 1
        meter = Meter()
        require(top, MOST_ENTRIES / 100, "queue lengths")
        while True:
            space = self._space(top, patience)
            chains = [Chain(space, cycle, top, meter) for cycle in self._cycles]
            self._check_cost(chains[0])
            solved = [self._solve(chain) for chain in chains]
            journeys = [journey for some, _ in solved for journey in some]
            pruned = self._lasting(top) * sum(lost for _, lost in solved)
            cut = self._lasting(top) * sum(j.entry.share * j.overflow for j in journeys)
            if top != limit and cut > 30 * self._negligible:
                top = min(2 * top + 2, limit or 2 * top + 2)
            elif pruned > 300 * self._negligible and self._scouted and patience < _MOST_PATIENCE:
                patience *= 6
            else:
                dropped = pruned + (0.0 if top == limit else cut)
                return self._outcome([some for some, _ in solved], top == limit, dropped)

    def _outcome(self, by_cycle: list[list[Journey]], limited: bool, dropped: float) -> Outcome:
        def added(journeys: list[Journey], left_out: float) -> Outcome:
            return totals(self._link, self._ends, journeys, limited, left_out)

        count = len(by_cycle)
        phases = tuple(
            Phase(cycle.opening, added(at_worst(journeys, 1 / count), dropped * count))
            for cycle, journeys in zip(self._cycles, by_cycle, strict=True)
            if cycle.opening is not None
        )
        outcome = added([journey for journeys in by_cycle for journey in journeys], dropped)
        return replace(outcome, phases=phases) if phases else outcome

    def _first_top(self) -> int:
        """A queue length that is reached with negligible probability, or the limit."""
        limit, decay = self._link.queue_limit, self._walk.decay
        if limit is not None and (limit <= 4 or not self._capacity.keeps_up):
            return limit
        table = self._link.timetable
        gap = max(
            table.next_open(step + 1) - step for step in self._register.steps if table.opens[step]
        )
        if self._register.stalls:
            gap += max(table.feedback)
        if self._link.block_packets > 1 or self._register.bundled:
            # Retransmissions can take every occasion for some round trips, however light the load.
            gap += max(table.feedback) * min(len(self._register.chain) - 1, 3) + max(table.spans)
        depth = -math.log(self._negligible / self._lasting(0))
        burst = self._rate * gap
        if not isinstance(self._link.arrivals, Periodic):
            burst = 2 * burst + 2
        top = math.ceil(depth / max(decay, 1e-9) + burst) + 1
        return top if limit is None else min(top, limit)

    def _lasting(self, top: int) -> float:
        """About how many packets arrive before the link has forgotten one that went missing."""
        spare = abs(1 - self._capacity.load)
        draining = (top + 1) / spare if spare > 1e-9 else (top + 1) ** 2
        return 1 + self._register.lanes + draining

    def _space(self, top: int, patience: int) -> Space:
        periodic = isinstance(self._link.arrivals, Periodic)
        most = _UNPRUNED_PERIODIC_STATES if periodic else _UNPRUNED_STATES
        states = explore.all_states(self._register, most)
        self._scouted = states is None
        if states is None:
            least = self._negligible * min(self._rate, 1.0) * 1e-3 / patience
            found = [
                explore.likely_states(self._register, c, top + 1, least, patience)
                for c in self._cycles
            ]
            states = [explore.distinct(*lists) for lists in zip(*found, strict=True)]
        require(max(map(len, states)) * (top + 2), MOST_ENTRIES, "numbers in memory")
        return Space(self._register, states)

    def _contention(self, chain: Chain) -> Contention | None:
        if not self._register.contended or len(self._ends.delivered) < 2:
            return None
        stages = len(self._register.chain)
        needless = self._link.max_attempts is None and self._link.errors.ack_to_nack > 0
        kind = BundleContention if self._register.bundled else Contention
        return kind(chain, self._ends.delivered, stages - 1 - needless)

    def _check_cost(self, chain: Chain) -> None:
        size, attempts = chain.space.mean_rows * (chain.top + 2), len(self._ends.delivered)
        per_packet = len(self._register) / (self._link.timetable.period * self._capacity.rate)
        wait = (chain.top + 2) * per_packet + self._register.lanes  # occasions, at the longest
        work = expected_steps(chain, self._walk) * size * chain.cycle.price
        work *= (1 + (size > _CACHED_ENTRIES)) * chain.price
        memory = max(chain.space.tables.most_rows * (chain.top + 2.0), 4 * wait * attempts)
        each_occasion = size * chain.price + CALL_WORK + 20 * attempts
        # A rare kind of arrival is followed for less of its wait.
        shares = (sum(entry.share for entry in group) for group in chain.cycle.groups())
        followed = sum(max(1 - math.log(share, self._negligible), 0.05) for share in shares)
        if contention := self._contention(chain):
            held, backward = contention.cost()
            layers = 2
            if chain.top == self._link.queue_limit:
                followed, layers = len(chain.cycle.entries), 4 * (contention.most_behind + 1)
            memory, work = max(memory * layers / 2, held / 2), work + backward
            each_occasion *= layers
            if (places := min(self._link.block_packets, chain.top + 1)) > 1:
                each_occasion += held / len(self._register) / 4 * (1 + places / 8)
        require(memory, MOST_ENTRIES, "numbers in memory")
        work += followed * wait * each_occasion / 2
        self._work += work * len(self._cycles)
        require(self._work, MOST_WORK, "operations")

    def _solve(self, chain: Chain) -> tuple[list[Journey], float]:
        """The journeys of a cycle's entries, and the pruned mass per packet."""
        masses = stationary(chain, self._walk, self._floor)
        contention = self._contention(chain)
        if contention:
            contention.solve()
        groups = chain.cycle.groups()
        negligible = self._negligible / (len(groups) * len(self._cycles))
        tagged = Tagged(self._link, chain, self._ends.delivered, contention, negligible)
        journeys: list[Journey] = []
        step, pruned = 0, 0.0
        for group in groups:
            if group[0].step > step:
                pruned += chain.advance(masses, step, group[0].step - step)
                step = group[0].step
            journeys += tagged.follow(group, masses.values)
        pruned += chain.advance(masses, step, len(chain.cycle) - step)
        return journeys, pruned / (chain.cycle.packets * len(self._cycles))
