"""Decoding a transport block from the SNRs of its copies, by the finite-blocklength formula.

The block is any record with the fields of ``DECODING``, which hold what its copies have brought.
"""

import math

from harqtail._engines.sampling.compiled import Record, inlined, layout

COMBINING = ("ir", "chase", "arq")
_IR, _CHASE, _ARQ = range(3)

CODE = layout(whole="combining true_dispersion", real="uses efficiency")
"""A block of ``uses`` channel uses that carries ``efficiency`` bits in each."""

DECODING = "gathered dispersion undecoded latest"


@inlined
def begin_attempt(block: Record, first: bool) -> None:
    """Get ready for the copies of one attempt."""
    if first:
        block.gathered, block.dispersion, block.undecoded = 0.0, 0.0, 1.0
    block.latest = 1.0


@inlined
def receive(code: Record, block: Record, snr: float) -> None:
    """Take in one copy."""
    if code.combining == _CHASE:
        block.gathered += snr
        snr = block.gathered
    information, dispersion = math.log1p(snr) / math.log(2), 1.0
    if code.true_dispersion:
        dispersion = snr * (2 + snr) / ((1 + snr) * math.log(2)) ** 2
    if code.combining == _IR:
        block.gathered += information
        block.dispersion += dispersion
        information, dispersion = block.gathered, block.dispersion
    margin = (information - code.efficiency) * math.sqrt(code.uses / dispersion)
    undecoded = 0.5 * math.erfc(margin / math.sqrt(2))
    block.latest = block.latest * undecoded if code.combining == _ARQ else undecoded


@inlined
def snr_that_fails(code: Record, block: Record, copies: int) -> float:
    """About the highest SNR of each of some further copies that leaves a block undecoded."""
    if code.combining == _IR:
        return float(2 ** (max(code.efficiency - block.gathered, code.efficiency / 8) / copies) - 1)
    needed = 2**code.efficiency - 1
    return float(
        needed if code.combining == _ARQ else max(needed - block.gathered, needed / 8) / copies
    )


@inlined
def failure_chance(code: Record, block: Record) -> float:
    """The chance that the attempt fails, given its copies and that the earlier ones failed."""
    if code.combining == _ARQ:
        return float(block.latest)
    before = block.undecoded
    block.undecoded = min(block.latest, before)
    return float(block.undecoded / before) if before > 0 else 0.0
