"""The radio side of a scenario: the block, and the error rate of each attempt.

Rates come from one of three sources: measurements (``error_rates`` or counts), a BLER table, or
the finite-blocklength formula. NumPy and SciPy load only for a source that needs them.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING

from harqtail._build.block import Block, candidates, choose_block
from harqtail._phy import evidence
from harqtail._phy.rates import conditional, grouped, shortened
from harqtail._scenario.rules import is_measured
from harqtail._scenario.schema import Keys

if TYPE_CHECKING:
    from harqtail._phy.blocklength import Code
    from harqtail._phy.channel import Channel

# With unlimited attempts, the rate of this attempt stands for all later ones.
_MODELLED_ATTEMPTS = 64

Rates = tuple[float, ...]


@dataclass(frozen=True)
class Radio:
    """What a scenario's radio keys come to.

    Attributes
    ----------
    mcs, block_bits
        The MCS index and the payload of one block; None for measured rates with the ideal PHY.
    segments, block_packets
        The transport blocks that one packet takes, and the most packets that share one.
    rates
        The chance that each attempt fails, given that the earlier ones did. There is one for each
        attempt; with unlimited attempts the last repeats.
    channel_uses, efficiency, mean_snr, k_factor, true_dispersion
        The inputs of the formula, as ``Fading`` defines them; all None if the rates are measured
        or tabulated. ``k_factor`` is infinite without fading.
    upper_rates
        With counts, limits that all true rates lie under at once, with 95% confidence.
    """

    mcs: int | None
    block_bits: int | None
    segments: int
    block_packets: int
    rates: tuple[float, ...]
    channel_uses: int | None = None
    efficiency: float | None = None
    mean_snr: float | None = None
    k_factor: float | None = None
    true_dispersion: bool | None = None
    upper_rates: tuple[float, ...] | None = None
    warnings: tuple[str, ...] = ()


def radio(scenario: Keys) -> Radio:
    """The block and the error rates of a scenario."""
    if is_measured(scenario):
        return _measured(scenario)
    if scenario.bler_table is not None:
        return _tabulated(scenario, scenario.bler_table)
    return _modelled(scenario)


def _of(block: Block, rates: tuple[float, ...]) -> Radio:
    return Radio(
        mcs=block.mcs.index,
        block_bits=block.bits,
        segments=block.segments,
        block_packets=block.packets,
        rates=rates,
    )


def _attempts(scenario: Keys) -> int:
    return _MODELLED_ATTEMPTS if scenario.max_attempts == "unlimited" else scenario.max_attempts


def _fitted(scenario: Keys, rates: tuple[float, ...]) -> tuple[float, ...]:
    return shortened(rates) if scenario.max_attempts == "unlimited" else rates


def _measured(scenario: Keys) -> Radio:
    block, (rates, upper, warnings) = (
        choose_block(scenario, candidates(scenario)),
        measured(scenario),
    )
    found = replace(_of(block, rates), upper_rates=upper, warnings=warnings)
    if scenario.phy == "nr":
        return found
    if block.segments > 1:
        warnings += (
            f"{scenario.resource_blocks} resource blocks hold {block.bits // 8:,} bytes at MCS "
            f"{block.mcs.index}, so each packet takes {block.segments} transport blocks. Set "
            "resource_blocks and mcs to those at which the error rates were measured.",
        )
    return replace(found, mcs=None, block_bits=None, warnings=warnings)


def measured(scenario: Keys) -> tuple[Rates, Rates | None, tuple[str, ...]]:
    """The measured rates by attempt, their upper limits if they are counted, and warnings."""
    count = _attempts(scenario)
    tried = (scenario.attempt_counts or ())[:count]
    failed = (scenario.failure_counts or ())[:count]
    given = scenario.error_rates or evidence.estimated_rates(tried, failed)
    rates = grouped(given, scenario.repetitions, count)
    if not tried:
        return _fitted(scenario, rates), None, ()

    limits = grouped((*evidence.upper_rates(tried, failed), 1.0), 1, count)
    warnings = [evidence.outage_warning(tried, failed)]
    untried = (*tried, 0).index(0) + 1
    if untried <= count:
        guess = (
            "" if scenario.error_rates else f"the estimate guesses {rates[untried - 1]:.2g}, and "
        )
        warnings.append(
            f"The counts hold no attempt {untried}, so its error rate is unknown: {guess}the upper "
            "limit assumes that it always fails."
        )
    if any(rate > limit for rate, limit in zip(rates, limits, strict=True)):
        warnings.append(
            "error_rates are higher than the counts make plausible. The upper limit uses the "
            "higher of the two."
        )
    upper = _fitted(scenario, tuple(map(max, rates, limits)))
    return _fitted(scenario, rates), upper, tuple(filter(None, warnings))


def channel_of(scenario: Keys) -> "Channel":
    """The independent fades of a scenario, at the SNR that an ideal receiver would need."""
    from harqtail._phy.channel import Channel

    gap_db = scenario.implementation_gap_db if scenario.phy == "nr" else 0.0
    k_factor = {"rayleigh": 0.0, "rician": 10 ** (scenario.rician_k_db / 10), "none": math.inf}
    return Channel(
        10 ** ((scenario.snr_db - gap_db) / 10), k_factor[scenario.fading], scenario.antennas
    )


def _tabulated(scenario: Keys, path: str) -> Radio:
    from harqtail._build.tabulated import tabulated

    block, rates, warnings = tabulated(scenario, path, channel_of(scenario), _attempts(scenario))
    warnings += _block_warnings(scenario, block, rates)
    return replace(_of(block, _fitted(scenario, rates)), warnings=warnings)


def _modelled(scenario: Keys) -> Radio:
    from harqtail._phy.blocklength import Code

    block = choose_block(scenario, candidates(scenario))
    code = Code(block.channel_uses, block.efficiency, scenario.phy == "nr")
    channel = channel_of(scenario)
    rates = formula_rates(code, channel, scenario.scheme, scenario.repetitions, _attempts(scenario))
    return Radio(
        mcs=block.mcs.index,
        block_bits=block.bits,
        segments=block.segments,
        block_packets=block.packets,
        rates=_fitted(scenario, rates),
        channel_uses=code.channel_uses,
        efficiency=code.efficiency,
        mean_snr=channel.mean_snr,
        k_factor=channel.k_factor,
        true_dispersion=code.true_dispersion,
        warnings=_block_warnings(scenario, block, rates),
    )


@lru_cache(maxsize=4096)
def formula_rates(
    code: "Code", channel: "Channel", scheme: str, copies: int, attempts: int
) -> tuple[float, ...]:
    """The conditional error rates of the finite-blocklength formula."""
    from harqtail._phy.blocklength import undecoded_chase, undecoded_ir

    if scheme == "arq":
        return grouped(conditional(undecoded_chase(code, channel, 1, 1)), copies, attempts)
    undecoded = undecoded_ir if scheme == "ir" else undecoded_chase
    return conditional(undecoded(code, channel, copies, attempts))


def _block_warnings(scenario: Keys, block: Block, rates: tuple[float, ...]) -> tuple[str, ...]:
    warnings = []
    if scenario.phy == "nr" and scenario.mcs == "auto" and block.mcs.index and rates[0] > 0.5:
        fit = "one block" if block.segments == 1 else f"{block.segments} segments"
        warnings.append(
            f'mcs = "auto" took MCS {block.mcs.index} to fit the packet in {fit}, and '
            f"{rates[0]:.0%} of first attempts fail at this SNR. More resource_blocks, or a lower "
            "mcs with more segments, may do better."
        )
    if scenario.phy == "nr" and block.efficiency > 0.95 * block.mcs.order:
        warnings.append(
            f"With its CRC the block has a code rate of {block.efficiency / block.mcs.order:.2f}. "
            "Above 0.95 a real receiver may skip a first attempt (TS 38.214, clause 5.1.3), so "
            "the error rates are optimistic."
        )
    combining = scenario.scheme != "arq"
    if scenario.max_attempts == "unlimited" and combining and math.prod(rates) > 1e-15:
        warnings.append(
            f"A block is still undecoded after {len(rates)} attempts with a chance of "
            f"{math.prod(rates):.2g}. Later attempts keep the last error rate and gain nothing "
            "more from combining, which is pessimistic."
        )
    return tuple(warnings)
