"""Decoding a transport block from the SNRs of its copies, by the finite-blocklength formula."""

import math

from harqtail._engines.sampling.compiled import inlined
from harqtail._engines.sampling.fields import Fields, Flag

COMBINING = ("ir", "chase", "arq")
_IR, _CHASE, _ARQ = range(3)


class Code(Fields):
    """A transport block's code."""

    combining: int
    """Its place in ``COMBINING``."""
    true_dispersion: Flag
    """Whether the dispersion follows the SNR, or is the paper's 1."""
    uses: float
    """The channel uses of one copy."""
    efficiency: float
    """The bits in each of them."""


class Decoding(Fields):
    """What a transport block's copies have brought."""

    gathered: float
    """Their information, or with Chase combining their SNR."""
    dispersion: float
    """The sum of their dispersions."""
    undecoded: float
    """The chance that all attempts so far fail."""
    latest: float
    """The same with the copies of the present attempt."""


@inlined
def begin_attempt(block: Decoding, first: bool) -> None:
    """Get ready for the copies of one attempt."""
    if first:
        block.gathered, block.dispersion, block.undecoded = 0.0, 0.0, 1.0
    block.latest = 1.0


@inlined
def receive(code: Code, block: Decoding, snr: float) -> None:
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
def snr_that_fails(code: Code, block: Decoding, copies: int) -> float:
    """About the highest SNR of each of some further copies that leaves a block undecoded."""
    if code.combining == _IR:
        return float(2 ** (max(code.efficiency - block.gathered, code.efficiency / 8) / copies) - 1)
    needed = 2**code.efficiency - 1
    return float(
        needed if code.combining == _ARQ else max(needed - block.gathered, needed / 8) / copies
    )


@inlined
def failure_chance(code: Code, block: Decoding) -> float:
    """The chance that the attempt fails, given its copies and that the earlier ones failed."""
    if code.combining == _ARQ:
        return float(block.latest)
    before = block.undecoded
    block.undecoded = min(block.latest, before)
    return float(block.undecoded / before) if before > 0 else 0.0
