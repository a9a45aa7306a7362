"""The MCS index tables 1 to 3 of TS 38.214 (Tables 5.1.3.1-1 to 5.1.3.1-3)."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Mcs:
    """One row of a table: bits per modulation symbol (Qm) and the target code rate (R)."""

    index: int
    order: int
    code_rate: Fraction

    @property
    def efficiency(self) -> Fraction:
        """Information bits per resource element."""
        return self.order * self.code_rate


def _table(rates: dict[int, tuple[float, ...]]) -> tuple[Mcs, ...]:
    rows = [(order, Fraction(rate) / 1024) for order in rates for rate in rates[order]]
    return tuple(Mcs(index, *row) for index, row in enumerate(rows))


# For each modulation order, the code rates times 1024, in the order of their indices.
TABLES: dict[int, tuple[Mcs, ...]] = {
    1: _table(
        {
            2: (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
            4: (340, 378, 434, 490, 553, 616, 658),
            6: (438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948),
        }
    ),
    2: _table(
        {
            2: (120, 193, 308, 449, 602),
            4: (378, 434, 490, 553, 616, 658),
            6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
            8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
        }
    ),
    3: _table(
        {
            2: (30, 40, 50, 64, 78, 99, 120, 157, 193, 251, 308, 379, 449, 526, 602),
            4: (340, 378, 434, 490, 553, 616),
            6: (438, 466, 517, 567, 616, 666, 719, 772),
        }
    ),
}


def from_transform_precoding(table: int, index: int) -> tuple[int, int] | None:
    """The table and index with the same Qm and R as a row of Table 6.1.4.1-1 or 6.1.4.1-2.

    Those are the uplink's tables under transform precoding. A few of their rows have no match.

    >>> from_transform_precoding(1, 17), from_transform_precoding(2, 21)
    ((1, 18), None)
    """
    if table == 1:
        return 1, index + (index >= 17)
    if table == 2 and index not in (15, 21, 22, 23):
        return 3, index + (index >= 27)
    return None
