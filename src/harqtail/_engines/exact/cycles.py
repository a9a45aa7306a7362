"""Arrivals laid out over the steps of one *cycle*, after which they and the timetable repeat."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harqtail._engines.exact.budget import MOST_STEPS, require
from harqtail._engines.exact.register import Register
from harqtail._link import Bernoulli, Link, Periodic, Timetable
from harqtail._traffic import common_divisor

_MOST_PER_STEP = 500


class Entry(NamedTuple):
    """A ``share`` of all packets: those that join in ``step`` with so many others ahead and behind.

    They arrived ``lead`` ticks before the step, plus a random ``wait``, given as the last fields
    of a ``Part``. ``behind`` is left at 0 where it does not matter.
    """

    step: int
    share: float
    ahead: int = 0
    behind: int = 0
    lead: float = 0.0
    wait: tuple[float, float, int, int] = (0.0, 0.0, 0, 0)


@dataclass(frozen=True)
class Cycle:
    """One cycle of steps.

    Attributes
    ----------
    tables
        For each step, its occasion within the timetable's period, or −1 if it is none.
    laws, arrivals
        For each step, the row of ``arrivals`` with the chances that 0, 1, ... packets join in it.
    entries
        The ways in which a packet can arrive, in the order of their steps.
    opening
        If periodic arrivals leave their phase open, the offset just after which this cycle's span
        of phases begins.
    """

    tables: NDArray[np.int64]
    laws: NDArray[np.int64]
    arrivals: NDArray[np.float64]
    entries: list[Entry]
    opening: float | None = None

    def __len__(self) -> int:
        return len(self.tables)

    def groups(self) -> list[list[Entry]]:
        """The entries, gathered by step and packets ahead: each group waits alike."""
        runs = groupby(self.entries, lambda entry: (entry.step, entry.ahead))
        return [list(run) for _, run in runs]

    @cached_property
    def price(self) -> float:
        """The work of a step, for each probability: more if many packets can arrive in it."""
        return max(int(self.arrivals.shape[1]) / 6, 1)

    @property
    def packets(self) -> float:
        """The mean number of packets that arrive in it."""
        return float((self.arrivals @ np.arange(self.arrivals.shape[1]))[self.laws].sum())


def cycles(link: Link, register: Register, negligible: float) -> list[Cycle]:
    """The link's cycle; several if the phase of periodic arrivals is left open."""
    table, arrivals = link.timetable, link.arrivals
    tables = np.full(len(table), -1)
    tables[register.steps] = np.arange(len(register))
    if isinstance(arrivals, Periodic):
        return _periodic(link, arrivals, tables)
    if isinstance(arrivals, Bernoulli):
        laws = (np.array(table.start) % table.slot == 0).astype(np.int64)
        law = np.array([[1.0, 0.0], [1 - arrivals.probability, arrivals.probability]])
        entries = [Entry(int(step), table.slot / table.period) for step in np.flatnonzero(laws)]
        return [Cycle(tables, laws, law, entries)]
    return [_poisson(table, arrivals.rate, tables, register.contended, negligible)]


def _poisson(
    table: Timetable, rate: float, tables: NDArray[np.int64], contended: bool, negligible: float
) -> Cycle:
    """Under contention the packets behind matter, and their number says when a packet came."""
    from scipy.special import gammainc, gammaln

    widths, laws = np.unique(np.diff([table.start_of(-1), *table.start]), return_inverse=True)
    means = rate * widths[:, None]
    require(means.max(), _MOST_PER_STEP / 5, "arrivals a step")
    counts = np.arange(_MOST_PER_STEP)
    more = gammainc(counts + 1, means)  # the chance of more than that many
    counts = counts[: int((more / means > negligible / 100).sum(axis=1).max()) + 1]
    arrivals = np.exp(counts * np.log(means) - means - gammaln(counts + 1))
    entries = []
    for step, law in enumerate(laws.tolist()):
        width, mean, packets = float(widths[law]), float(means[law, 0]), rate * table.period
        for ahead in range(len(counts) - 1):
            if contended:
                entries += [
                    Entry(step, chance / packets, ahead, behind, 0.0, (width, 0.0, ahead, behind))
                    for behind, chance in enumerate(arrivals[law, ahead + 1 :].tolist())
                ]
            else:
                share = float(more[law, ahead]) / packets
                entries.append(Entry(step, share, ahead, wait=(width, mean, ahead, 0)))
    entries = [entry for entry in entries if entry.share > negligible * 1e-6]
    return Cycle(tables, laws, arrivals, entries)


def _periodic(link: Link, arrivals: Periodic, tables: NDArray[np.int64]) -> list[Cycle]:
    """An open phase is cut into spans within which every packet joins in the same step."""
    table = link.timetable
    period = _shortened(link, arrivals.period)
    common = common_divisor(period, table.period)
    packets, periods = int(table.period / common), int(period / common)
    if arrivals.offset is None:
        spread = common_divisor(common, *table.start)
        offsets = [spread * i for i in range(int(common / spread))]
    else:
        spread, offsets = Fraction(0), [arrivals.offset % common]
    steps = periods * len(table)
    require(max(steps, packets) * len(offsets), MOST_STEPS, "steps before the arrivals repeat")
    found = []
    for offset in offsets:
        joining: dict[int, list[float]] = {}
        for index in range(packets):
            time = offset + index * period
            step = table.step_at(time)
            joining.setdefault(step % steps, []).append(float(table.start_of(step) - time))
        laws = np.array([len(joining.get(step, ())) for step in range(steps)])
        require(int(laws.max()), _MOST_PER_STEP, "arrivals a step")
        share, wait = 1 / (packets * len(offsets)), (float(spread), 0.0, 0, 0)
        entries = [
            Entry(step, share, ahead, len(joining[step]) - 1 - ahead, lead, wait)
            for step in sorted(joining)
            for ahead, lead in enumerate(sorted(joining[step], reverse=True))
        ]
        opening = float((offset - spread) % common) if spread else None
        law = np.eye(laws.max() + 1)
        found.append(Cycle(np.tile(tables, periods), laws, law, entries, opening))
    return found


def _shortened(link: Link, period: Fraction) -> Fraction:
    """Drop whole timetable periods from a gap so long that packets never meet anyway."""
    table = link.timetable
    if link.max_attempts is None:
        return period
    longest_attempt = (max(table.feedback) // len(table) + 2) * table.period
    life = (link.max_attempts + 1) * longest_attempt
    return period - max((period - life) // table.period, 0) * table.period
