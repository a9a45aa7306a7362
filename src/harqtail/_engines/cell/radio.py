"""Whether an attempt is decoded: by its measured rate, or by the SNR of each of its copies."""

import math
from functools import cache

import numpy as np

from harqtail._engines.cell.adaptation import snr_at
from harqtail._engines.cell.model import Model, start_of
from harqtail._engines.cell.tagging import tilted_power
from harqtail._engines.sampling.compiled import Array, Record, routine
from harqtail._engines.sampling.decoder import (
    begin_attempt,
    failure_chance,
    receive,
    snr_that_fails,
)
from harqtail._engines.sampling.draws import gaussian, uniform
from harqtail._engines.sampling.fading import Channel, gain, locate, new_channel

_DOPPLER = 2.0**-16
"""The Doppler shift of the one channel that all devices read, each at its own pace."""

_STREAM = 2**40 + 2
"""How many banks of the channel lie between two devices; see ``sampling.fading``."""

_MOST_KEPT = 2**22


def channel_of(model: Model) -> Channel:
    """Fading of unit power, with room to keep the present fade of most devices."""
    moving = model.legs[model.legs["doppler"] > 0]
    if not len(moving):
        return _still()._replace(rules=_still().rules.copy(), numbers=np.zeros(2, np.int64))
    branches = int(moving["branches"].max())
    kept = min(2 * int(model.legs["devices"].sum()), _MOST_KEPT // (96 * branches))
    return new_channel(_DOPPLER, 1.0, 0.0, branches, 2 << kept.bit_length())


@cache
def _still() -> Channel:
    """A stand-in that nothing reads, so that one kernel serves with and without motion."""
    return new_channel(1.0, 1.0, 0.0, 1, 2)


@routine
def _moving_power(channel: Channel, leg: Record, ue: Record, ticks: int) -> float:
    locate(channel, int(np.fmod(ticks * (leg.doppler / _DOPPLER), 2.0**58)), 0)
    channel.shape_banks[0] += (leg.fade_stream + ue.device) * _STREAM
    power = 0.0
    for branch in range(leg.branches):
        value = gain(channel, 0, branch) * leg.scattered
        power += (leg.fixed + value.real) ** 2 + value.imag**2
    return power


@routine
def _fresh_power(leg: Record, block: Record) -> float:
    if leg.scattered == 0:
        return float(leg.branches)
    if leg.fixed == 0:
        product = 1.0
        for _ in range(leg.branches):
            product *= 1.0 - uniform(block)
        return max(-math.log(product), 1e-300)
    power = 0.0
    for _ in range(leg.branches):
        value = gaussian(block) * leg.scattered
        power += (leg.fixed + value.real) ** 2 + value.imag**2
    return power


@routine
def modelled_failure(
    ints: Array,
    channel: Channel,
    carrier: Record,
    leg: Record,
    ue: Record,
    block: Record,
    tag: Record,
    occasion: int,
    began: int,
) -> float:
    """The chance that an attempt from this occasion on fails, given that the earlier ones did."""
    begin_attempt(block, block.heard == 1)
    for copy in range(leg.copies):
        if leg.doppler > 0:
            power = _moving_power(
                channel, leg, ue, start_of(ints, carrier, occasion + copy) - began
            )
        elif block.tilt and leg.scattered > 0:
            failing = snr_that_fails(block.code, block, leg.copies - copy)
            power = tilted_power(tag, leg, block, failing / snr_at(leg, ue, block.blocks))
        else:
            power = _fresh_power(leg, block)
        receive(block.code, block, power * snr_at(leg, ue, block.blocks))
    return failure_chance(block.code, block)
