"""The block that carries a packet: its MCS, its size, and how packets and blocks add up."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from harqtail._errors import ScenarioError
from harqtail._nr import transport
from harqtail._nr.mcs import TABLES, Mcs
from harqtail._scenario.rules import is_measured
from harqtail._scenario.schema import Keys

MAX_SEGMENTS = 256
_MAX_RESOURCE_BLOCKS = 275
_IDEAL_USES = 180


@dataclass(frozen=True)
class Block:
    """A block of ``bits`` payload bits, sent with ``efficiency`` bits, CRCs included, per use.

    A packet takes ``segments`` of them, or up to ``packets`` share one.
    """

    mcs: Mcs
    bits: int
    segments: int
    channel_uses: int
    efficiency: float
    code_blocks: int = 1
    packets: int = 1


def candidates(scenario: Keys) -> tuple[Mcs, ...]:
    """The rows of the MCS table that the scenario may use."""
    table = TABLES[scenario.mcs_table]
    if scenario.mcs == "auto":
        return table
    if scenario.mcs >= len(table):
        raise ScenarioError(
            f"mcs = {scenario.mcs} is not in MCS table {scenario.mcs_table}, whose indices run "
            f"from 0 to {len(table) - 1}.",
            "mcs",
        )
    return (table[scenario.mcs],)


def data_elements(scenario: Keys, symbols: int) -> int:
    """The resource elements that carry data in a resource block of so many symbols."""
    if (elements := 12 * symbols - scenario.dmrs_elements) <= 0:
        raise ScenarioError(
            f"dmrs_elements = {scenario.dmrs_elements} leaves no room for data: a resource "
            f"block of {symbols} symbols has {12 * symbols} elements.",
            "dmrs_elements",
        )
    return elements


def choose_block(scenario: Keys, rows: Sequence[Mcs]) -> Block:
    """The lowest of these MCS rows among those that need the fewest segments."""
    symbols = scenario.mini_slot_symbols or 14
    elements = data_elements(scenario, symbols) if scenario.phy == "nr" else None
    grid = _Grid(symbols, elements, scenario.mcs_table)
    indices = tuple(row.index for row in rows)
    most = MAX_SEGMENTS if scenario.phy == "nr" or is_measured(scenario) else 1
    return _choose(grid, indices, scenario.resource_blocks, scenario.packet_bytes, most)


@dataclass(frozen=True)
class _Grid:
    """The shape of one resource block; ``elements`` is None for the paper's ideal block."""

    symbols: int
    elements: int | None
    table: int

    def uses(self, resource_blocks: int) -> int:
        if self.elements is None:
            return _IDEAL_USES * resource_blocks * self.symbols // 14
        return self.elements * resource_blocks

    def bits(self, row: Mcs, resource_blocks: int) -> int:
        if self.elements is None:
            rate = row.code_rate
            return self.uses(resource_blocks) * row.order * rate.numerator // rate.denominator
        return transport.block_size(self.elements, resource_blocks, row.order, row.code_rate)


@lru_cache(maxsize=4096)
def _choose(
    grid: _Grid, indices: tuple[int, ...], blocks: int, packet_bytes: int, most: int
) -> Block:
    rows = [TABLES[grid.table][index] for index in indices]
    least_bits = math.ceil(8 * packet_bytes / most)
    largest = max(grid.bits(row, blocks) for row in rows)
    if largest < least_bits:
        raise _too_large(grid, rows, blocks, packet_bytes, most)
    segments = math.ceil(8 * packet_bytes / largest)
    row = next(row for row in rows if grid.bits(row, blocks) * segments >= 8 * packet_bytes)
    bits, uses = grid.bits(row, blocks), grid.uses(blocks)
    if grid.elements is None:
        return Block(
            mcs=row,
            bits=bits,
            segments=segments,
            channel_uses=uses,
            efficiency=float(row.efficiency),
        )
    efficiency = transport.encoder_bits(bits, row.code_rate) / uses
    parts, packets = transport.code_blocks(bits, row.code_rate), max(bits // (8 * packet_bytes), 1)
    return Block(
        mcs=row,
        bits=bits,
        segments=segments,
        channel_uses=uses,
        efficiency=efficiency,
        code_blocks=parts,
        packets=packets,
    )


def _too_large(
    grid: _Grid, rows: Sequence[Mcs], blocks: int, packet_bytes: int, most: int
) -> ScenarioError:
    least_bits = math.ceil(8 * packet_bytes / most)
    best = max(rows, key=lambda row: row.efficiency)
    needed = bisect.bisect_left(range(10**9), least_bits, 1, key=lambda n: grid.bits(best, n))
    within = f" in {most} segments" if most > 1 else ""
    which = "MCS" if len(rows) == 1 else "the highest MCS available,"
    advice = ""
    if needed > _MAX_RESOURCE_BLOCKS:
        advice = f" A carrier has at most {_MAX_RESOURCE_BLOCKS}."
    if len(rows) == 1 and best is not TABLES[grid.table][-1]:
        advice += ' A higher mcs, or "auto", needs fewer.'
    if most == 1:
        advice += ' With phy = "nr" a packet is split over several blocks.'
    return ScenarioError(
        f"A packet of {packet_bytes:,} bytes does not fit resource_blocks = {blocks}{within}: at "
        f"{which} {best.index} of table {grid.table}, it needs {needed} resource blocks.{advice}",
        "resource_blocks",
    )
