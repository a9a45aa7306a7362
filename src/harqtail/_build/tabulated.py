"""Error rates from a user's BLER table: which curve to use, and how far it can be trusted."""

import math
from functools import lru_cache
from itertools import pairwise

from harqtail._build.block import Block, candidates, choose_block
from harqtail._errors import ScenarioError
from harqtail._files.bler import BlerTable, Label, read_bler
from harqtail._files.versions import version_of
from harqtail._nr.mcs import from_transform_precoding
from harqtail._phy.channel import Channel
from harqtail._phy.waterfall import Waterfall, table_rates
from harqtail._scenario.schema import Keys

_KEY = "bler_table"
# A chance that the table pins down to within this factor, or that is this small, gets no warning.
_TOLERATED = 1.5
_NEGLIGIBLE = 1e-20

_rates = lru_cache(maxsize=1024)(table_rates)


def tabulated(
    scenario: Keys, path: str, channel: Channel, attempts: int
) -> tuple[Block, tuple[float, ...], tuple[str, ...]]:
    """The block, the conditional error rates and warnings."""
    table = _table(path, version_of(path))
    block, label, warnings = _select(scenario, table)
    points = table.curves[label]
    if len(points) < 2 or points[-1][1] > points[0][1]:
        raise ScenarioError(
            f"{table.name}: the curve for this link needs at least two SNRs, and a BLER that "
            "falls as the SNR rises.",
            _KEY,
        )
    curve = Waterfall(points, table.resolution, block.code_blocks if table.per_code_block else 1)
    rates, least, most = _rates(
        curve, block.efficiency, channel, scenario.scheme, scenario.repetitions, attempts
    )
    doubts = (_coarse(table.name, curve), _unresolved(table.name, curve, rates, least, most))
    return block, rates, (*table.warnings, *warnings, *filter(None, doubts))


@lru_cache(maxsize=8)
def _table(path: str, _version: object) -> BlerTable:
    return read_bler(path)


def _select(scenario: Keys, table: BlerTable) -> tuple[Block, Label, list[str]]:
    """The lowest tabulated MCS that fits, and its curve for the nearest block size."""
    labels = list(table.curves)
    rows = candidates(scenario)
    block = choose_block(scenario, rows)
    warnings = []
    if labels[0].mcs is None:
        warnings.append(
            f"{table.name} has no mcs column, so its curve is taken to hold for MCS "
            f"{block.mcs.index}, and for whichever MCS another packet size or allocation needs."
        )
    else:
        by_index = _by_index(scenario, table)
        wanted = block.mcs.index
        block = choose_block(scenario, [row for row in rows if row.index in by_index] or rows)
        if block.mcs.index not in by_index:
            raise ScenarioError(
                f"{table.name} has no curve for mcs = {wanted} of table {scenario.mcs_table}. It "
                f"has MCS {', '.join(map(str, sorted(by_index)[:32]))}.",
                "mcs",
            )
        if block.mcs.index != wanted:
            warnings.append(
                f'{table.name} has no curve for MCS {wanted}, so mcs = "auto" took MCS '
                f"{block.mcs.index}."
            )
        labels = by_index[block.mcs.index]

    bits = block.bits // block.code_blocks if table.per_code_block else block.bits
    uplink = scenario.direction == "uplink"
    label = min(labels, key=lambda it: (it.uplink != uplink, _size_distance(it, bits)))
    if _size_distance(label, bits) > math.log(2):
        warnings.append(
            f"{table.name}: the nearest curve is for blocks of {label.block_bits:,} bits, and "
            f"this link's have {bits:,}."
        )
    return block, label, warnings


def _size_distance(label: Label, bits: int) -> float:
    return abs(math.log((label.block_bits or bits) / bits))


def _by_index(scenario: Keys, table: BlerTable) -> dict[int, list[Label]]:
    """The curves of each index of the scenario's MCS table."""
    tables: dict[int, dict[int, list[Label]]] = {}
    for label in table.curves:
        row = (label.mcs_table or scenario.mcs_table, label.mcs or 0)
        if same := from_transform_precoding(*row) if label.uplink else row:
            tables.setdefault(same[0], {}).setdefault(same[1], []).append(label)
    if scenario.mcs_table not in tables:
        held = " or ".join(map(str, sorted(tables)[:4])) or "another table"
        raise ScenarioError(
            f"{table.name} has no curves for mcs_table = {scenario.mcs_table}; they are for "
            f"{held}.",
            "mcs_table",
        )
    return tables[scenario.mcs_table]


def _coarse(name: str, curve: Waterfall) -> str | None:
    for (left_db, high), (right_db, low) in pairwise(curve.points):
        if high > 0.99 and low < max(0.01, curve.resolution) and right_db - left_db > 0.5:
            return (
                f"{name}: the whole waterfall lies between {left_db:.3g} and {right_db:.3g} dB, "
                f"so it is placed only to about ±{(right_db - left_db) / 2:.1f} dB."
            )
    return None


def _unresolved(name: str, curve: Waterfall, *rates: tuple[float, ...]) -> str | None:
    """A warning at the first attempt whose outcome the table leaves open."""
    for attempt in range(1, len(rates[0]) + 1):
        estimate, least, most = (math.prod(row[:attempt]) for row in rates)
        if most > _NEGLIGIBLE and most > _TOLERATED * least:
            return (
                f"The error rates lean on values that {name} does not hold: it resolves a BLER "
                f"down to {curve.floor:.2g}, from {curve.points[0][0]:.3g} to "
                f"{curve.points[-1][0]:.3g} dB. The chance that a block is undecoded after "
                f"attempt {attempt} is estimated as {estimate:.2g}, but could be anywhere from "
                f"{least:.2g} to {most:.2g}, and later attempts are no more certain."
            )
    return None
