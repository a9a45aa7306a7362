"""One tagged packet, followed from its arrival in the stationary chain to its delivery."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from harqtail._engines.exact.chain import Chain
from harqtail._engines.exact.cycles import Entry
from harqtail._engines.exact.service import Contention, joining
from harqtail._engines.exact.waiting import Waiting, WaitingWithFollowers
from harqtail._link import Link

Array = NDArray[np.float64]
Indices = NDArray[np.int64]


@dataclass(frozen=True)
class Journey:
    """What became of the packets of one entry, as shares of them.

    Attributes
    ----------
    ends, masses
        The ticks from their step's start to the end of the successful attempt, and the shares.
    overflow, unfinished, first_in_block
        The shares that found the queue full, that were still waiting when we stopped, and that
        were the first packet of their block.
    times
        The ticks spent on alignment, queueing, stalls, air time and retransmissions, summed over
        those delivered.
    """

    entry: Entry
    ends: Indices
    masses: Array
    overflow: float
    unfinished: float
    first_in_block: float
    times: Array


@dataclass
class _Log:
    """What the wait came to: for each occasion the mass sent and, under contention, its fate."""

    sent: list[float] = field(default_factory=list)
    later: list[tuple[Indices, Array]] = field(default_factory=list)
    queue: float = 0.0
    stall: float = 0.0
    waiting: float = 1.0
    first_in_block: float = 0.0


class Tagged:
    """Follows packets through one chain until all but a ``negligible`` share are sent."""

    def __init__(
        self,
        link: Link,
        chain: Chain,
        delivered: Array,
        contention: Contention | None,
        negligible: float,
    ) -> None:
        self._table, self._chain, self._register = link.timetable, chain, chain.space.register
        self._delivered, self._contention, self._negligible = delivered, contention, negligible
        self._ends = np.array(link.timetable.end)[self._register.steps]
        self._airs = self._ends - np.array(link.timetable.start)[self._register.steps]
        table = link.timetable
        self._gaps = [  # from each occasion that could send a waiting packet to the next
            table.opens[step] and table.start_of(table.next_open(step + 1)) - table.start[step]
            for step in self._register.steps
        ]
        # The queue behind matters only under contention, and unless a limit can cut it short, it
        # is independent of all else.
        self._tied = contention is not None and chain.top == link.queue_limit
        most = self._most = contention.most_behind if contention else 0
        self._joins = [joining(law, most + 1, most) for law in chain.cycle.arrivals if contention]

    def follow(self, group: list[Entry], found: Array) -> list[Journey]:
        """Follow a group of entries that arrive to find the masses ``found`` (state × queue)."""
        if self._tied and len(group) > 1:
            return [journey for entry in group for journey in self.follow([entry], found)]
        step, table = group[0].step, self._table
        kind = WaitingWithFollowers if self._tied else Waiting
        waiting = kind(self._chain, step, group[0].ahead, found)
        log = self._wait(group, waiting)
        start = self._register.occasion(step)
        firsts = np.arange(start, start + len(log.sent))
        origins, landings, masses = self._deliveries(firsts, log, len(group))
        begin, success = table.start_of(step), float(self._delivered.sum())
        alignment = (table.start_of(table.next_open(step)) - begin) * sum(log.sent)
        air = float(self._airs[firsts % len(self._register)] @ log.sent)
        times = np.array([alignment, max(log.queue, 0.0), log.stall, air]) * success
        ends = self._end(np.arange(start, landings.max() + 1)) - begin
        retrying = masses @ (ends[landings - start] - ends[origins - start])
        index = landings - start
        journeys = []
        for entry, row, retransmission in zip(group, masses, retrying, strict=True):
            shares = np.bincount(index, row).astype(np.float64)
            spent = np.append(times, retransmission)
            some = shares > 0
            fates = waiting.overflow, log.waiting, log.first_in_block
            journeys.append(Journey(entry, ends[some], shares[some], *fates, spent))
        return journeys

    def _wait(self, group: list[Entry], waiting: Waiting) -> _Log:
        register, cycle = self._register, self._chain.cycle
        log, step, share = _Log(), group[0].step, sum(entry.share for entry in group)
        most = self._most
        behind = np.eye(most + 1)[[min(entry.behind, most) for entry in group]]
        occasion = register.occasion(step)
        if isinstance(waiting, WaitingWithFollowers):
            behind = np.ones((1, most + 1))
            waiting.count_from(group[0].behind, most)
            waiting.join(np.ones(1), occasion if register.step(occasion) == step else None)
        while not log.sent or log.waiting * share > self._negligible:
            now = register.step(occasion)
            for passed in range(step + 1, now + 1) if self._contention else ():
                law = cycle.laws[passed % len(cycle)]
                if isinstance(waiting, WaitingWithFollowers):
                    waiting.join(cycle.arrivals[law], occasion if passed == now else None)
                else:
                    behind = behind @ self._joins[law]
            stalled = waiting.stalled(occasion)
            shared = register.block_packets > 1
            heads = waiting.heads(occasion) if shared or self._contention else None
            if self._contention and heads is not None:
                log.later.append(self._contention.later(occasion, heads, behind))
            sent, log.waiting = waiting.pass_occasion(occasion)
            log.first_in_block += float(heads[:, 0].sum()) if shared and heads is not None else sent
            log.sent.append(sent)
            gap = self._gaps[occasion % len(self._gaps)]
            log.queue += gap * (log.waiting - stalled)
            log.stall += gap * stalled
            step, occasion = now, occasion + 1
        return log

    def _end(self, occasions: Indices) -> Indices:
        periods, phases = np.divmod(occasions, len(self._register))
        return np.asarray(periods * self._table.period + self._ends[phases])

    def _deliveries(self, firsts: Indices, log: _Log, rows: int) -> tuple[Indices, Indices, Array]:
        """Pairs of occasions, of first transmission and of delivery, and each entry's masses."""
        sent = np.array([log.sent] * rows)
        origins, landings, masses = [firsts], [firsts], [sent * self._delivered[0]]
        for first, (ahead, shares) in zip(firsts, log.later, strict=False):
            origins.append(np.full(len(ahead), first))
            landings.append(first + ahead)
            masses.append(shares)
        for chance in () if self._contention else self._delivered[1:]:
            gaps = self._register.gaps[landings[-1] % len(self._register)]
            origins.append(firsts)
            landings.append(landings[-1] + gaps)
            masses.append(sent * chance)
        return np.concatenate(origins), np.concatenate(landings), np.hstack(masses)
