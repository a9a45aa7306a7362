"""A row of the table that srsRAN prints on its console, whichever release printed it.

Every layout has ``rnti cqi [ri] mcs brate ok nok (%)`` for the downlink, and ``ok nok (%)`` again
for the uplink. What stands before and between varies, and so do the bars.
"""

import re
from typing import NamedTuple

_BETWEEN = r"[\s,;|\"]"
_COUNTS = re.compile(
    rf"(?<![^\s,;|\"])([0-9]{{1,12}}){_BETWEEN}+([0-9]{{1,12}}){_BETWEEN}+([0-9]{{1,3}}) ?%"
)
_CELL = re.compile(r"(?:[0-9]+,[0-9]{1,2}(?=[kmg]?[\s;\"])|[^\s,;|\"])+")
_RNTI = re.compile(r"(?:0x)?([0-9a-f]{1,4})")
_CQI = re.compile(r"n/a|[0-9]|1[0-5]")
_RANK = re.compile(r"n/a|[0-8](?:[.,][0-9])?")
_LONGEST = 600


class Row(NamedTuple):
    """A UE, and its good and bad transmissions on the downlink and then on the uplink."""

    rnti: int
    counts: list[int]


def has_counts(line: str) -> bool:
    """Whether a line is a row, or a part of one."""
    return "%" in line and bool(_COUNTS.search(line[:_LONGEST]))


def row_of(line: str) -> Row | None:
    """A lower-case row, if it names a UE and both its percentages fit its counts."""
    found = list(_COUNTS.finditer(line[:_LONGEST]))
    triples = [[int(cell) for cell in own.groups()] for own in found]
    if len(triples) != 2 or not all(_fits(*triple) for triple in triples):
        return None
    rnti = _rnti(line[: found[0].start()])
    return None if rnti is None else Row(rnti, triples[0][:2] + triples[1][:2])


def _fits(good: int, bad: int, percent: int) -> bool:
    """Up to release 23.5, an uplink on which everything failed has 0%."""
    return good == percent == 0 or abs(100 * bad / max(good + bad, 1) - percent) <= 1


def _rnti(start: str) -> int | None:
    """The cell before the CQI, counted back from the downlink's counts."""
    cells = _CELL.findall(start)[:-2]
    ranked = len(cells) > 1 and _RANK.fullmatch(cells[-1]) and _CQI.fullmatch(cells[-2])
    cells = cells[:-1] if ranked else cells
    found = len(cells) > 1 and _CQI.fullmatch(cells[-1]) and _RNTI.fullmatch(cells[-2])
    return int(found[1], 16) if found else None
