"""The chance that an attempt fails: its measured rate, or by the SNR of each of its copies."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from harqtail._engines.cell.gnb import draws
from harqtail._engines.cell.gnb.adaptation import snr_at
from harqtail._engines.cell.gnb.frame import start_of
from harqtail._engines.cell.gnb.rules import RealsAt
from harqtail._engines.sampling.compiled import inlined, routine
from harqtail._engines.sampling.decoder import COMBINING, begin_attempt, failure_chance, receive
from harqtail._engines.sampling.fields import (
    NEVER,
    Fields,
)

if TYPE_CHECKING:
    from harqtail._engines.cell.gnb.harq import Block
    from harqtail._engines.cell.gnb.model import Leg, Model
    from harqtail._engines.cell.gnb.state import State, Ue
    from harqtail._engines.sampling.fading import Channel


class RadioRules(Fields):
    """``_cell.Radio``."""

    rates: RealsAt
    mean_snr: float
    spread_db: float
    branches: int
    doppler: float
    combining: Annotated[int, COMBINING]
    full_power_blocks: int = NEVER
    rate_count: int
    """How many ``rates`` there are; 0 if the channel decides."""
    fixed: float
    """The amplitude of the direct path, on a branch of power 1."""
    scattered: float
    """That of the rest."""
    first_channel: int
    """The number of the first device's moving channel."""


@inlined
def chance_to_fail(
    model: Model, state: State, channel: Channel, leg: Leg, ue: Ue, block: Block
) -> float:
    """That of an attempt from the present occasion on, given that the earlier ones failed."""
    if leg.radio.rate_count:
        return float(model.reals[leg.radio.rates + min(block.heard, leg.radio.rate_count) - 1])
    return _modelled(model, state, channel, leg, ue, block)


@routine
def _modelled(
    model: Model, state: State, channel: Channel, leg: Leg, ue: Ue, block: Block
) -> float:
    snr, copies = snr_at(leg, ue.adaptation, block.blocks), leg.harq.copies
    begin_attempt(block.decoding, block.heard == 1)
    for copy in range(copies):
        if leg.radio.doppler > 0:
            occasion = state.occasions[leg.direction].number + copy
            tick = start_of(model.ints, model.frames[leg.direction], occasion)
            power = draws.moving_fade(channel, leg.radio, ue.device, tick - state.now[0].began)
        else:
            power = draws.fresh_fade(state, leg.radio, block, snr, copies - copy)
        receive(block.code, block.decoding, power * snr)
    return failure_chance(block.code, block.decoding)
