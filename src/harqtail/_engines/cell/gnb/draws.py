"""Every random draw of the cell, each under its ``Kind``. No other file of the gNB draws anything.

Random numbers come from a stream of each source and of each transport block, so they do not depend
on the order in which things are done. Whether a rare-event run steers them, callers cannot tell.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import Enum, auto
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from harqtail._engines.cell.gnb import steering
from harqtail._engines.cell.gnb.steering import EVEN, FREE, LIKELY, POSSIBLE, USUAL, Dice, is_tagged
from harqtail._engines.sampling.arrivals import (
    PERIODIC,
    Source,
    draw_gap,
    draw_jitter,
    move_by,
    place,
    wind_to,
)
from harqtail._engines.sampling.compiled import inlined, routine
from harqtail._engines.sampling.decoder import snr_that_fails
from harqtail._engines.sampling.draws import Stream, gaussian, scrambled, uniform, uniform_of
from harqtail._engines.sampling.fading import Channel, gain, locate, new_channel
from harqtail._engines.sampling.fields import (
    NEVER,
    NONE,
    Tick,
)

if TYPE_CHECKING:
    from harqtail._engines.cell.gnb.harq import Block
    from harqtail._engines.cell.gnb.model import Leg, Model
    from harqtail._engines.cell.gnb.radio import RadioRules
    from harqtail._engines.cell.gnb.state import State, Ue
    from harqtail._engines.cell.gnb.traffic import Flow

_Function = TypeVar("_Function", bound=Callable[..., Any])

_DOPPLER = 2.0**-16
"""The Doppler shift of the one channel that all devices read, each at its own pace."""

_STREAM = 2**40 + 2
"""How many banks of the channel lie between two devices; see ``sampling.fading``."""

_MOST_KEPT = 2**22

WIDEST_DEVIATION = 0.5
"""Of a packet's size from the mean, as a share of that."""


class Kind(Enum):
    """What is drawn. Each kind is steered, stratified or counted; see docs/causes.md."""

    SNR = auto()
    PHASE = auto()
    ARRIVAL = auto()
    JITTER = auto()
    SIZE = auto()
    FADE = auto()
    MOVING_FADE = auto()
    DECODING = auto()
    LOST_GRANT = auto()
    LOST_REQUEST = auto()
    FEEDBACK = auto()


DRAWS: dict[str, Kind] = {}
"""The kind that each function draws."""


def _draws(kind: Kind) -> Callable[[_Function], _Function]:
    def named(function: _Function) -> _Function:
        DRAWS[function.__name__] = kind
        return function

    return named


@_draws(Kind.SNR)
@inlined
def snr_deviation(leg: Leg, stream: Stream) -> float:
    """By how many standard deviations a new device's SNR differs from the median."""
    return gaussian(stream).real * math.sqrt(2) if leg.radio.spread_db or leg.peer != NONE else 0.0


@_draws(Kind.PHASE)
@inlined
def phase(flow: Flow, stream: Stream, within: float) -> float:
    """A new device's phase. It is this share of ``flow.common`` after a random multiple of that."""
    if not flow.free_phase:
        return flow.offset
    whole = np.floor(uniform(stream) * np.rint(cycle_of(flow) / flow.common))
    return float(flow.common * (within + whole))


@inlined
def cycle_of(flow: Flow) -> float:
    """The ticks after which periodic or recorded arrivals repeat."""
    traffic = flow.traffic
    if traffic.kind == PERIODIC:
        return traffic.whole + traffic.part / traffic.parts
    return traffic.length


@_draws(Kind.PHASE)
@inlined
def idle_time(leg: Leg, ue: Ue) -> Tick:
    """How long a new device has gone without a grant."""
    return int(uniform_of(scrambled(ue.luck.seed, -NEVER)) * leg.grants.idle)


@_draws(Kind.ARRIVAL)
@inlined
def first_arrival(model: Model, flow: Flow, source: Source, shift: float, tick: Tick) -> None:
    """Place the first arrival from about a tick on, of a source that has run for ever."""
    traffic, trace = flow.traffic, model.reals[flow.trace : flow.trace + flow.trace_length]
    wind_to(traffic, trace, source, shift, tick)
    if traffic.jitter > 0:
        source.held = jitter(flow, source)
    drawn = jitter(flow, source) if traffic.jitter > 0 else draw_gap(traffic, source)
    move_by(traffic, trace, source, drawn)
    if flow.pooled > 1:
        place(source, tick, draw_gap(traffic, source) / flow.pooled)


@_draws(Kind.ARRIVAL)
@inlined
def next_arrival(model: Model, state: State, flow: Flow, ue: Ue) -> None:
    """Place a source's next arrival."""
    traffic, source = flow.traffic, ue.source
    if ue.luck.row != NONE:
        ue.luck.row += 1
        source.tick, source.early = state.script[ue.luck.row].tick, state.script[ue.luck.row].early
        return
    drawn = jitter(flow, source) if traffic.jitter > 0 else draw_gap(traffic, source) / flow.pooled
    move_by(traffic, model.reals[flow.trace : flow.trace + flow.trace_length], source, drawn)


@_draws(Kind.ARRIVAL)
@inlined
def sender(flow: Flow, ue: Ue) -> int:
    """Which of the devices that share a source sends its packet."""
    return int(uniform(ue.source) * flow.pooled) if flow.pooled > 1 and ue.luck.row == NONE else 0


@_draws(Kind.JITTER)
@inlined
def jitter(flow: Flow, source: Source) -> float:
    """How late a periodic packet is."""
    return draw_jitter(flow.traffic, source)


@_draws(Kind.SIZE)
@inlined
def packet_size(model: Model, state: State, flow: Flow, ue: Ue) -> int:
    """The bytes of a source's next packet."""
    if ue.luck.row != NONE:
        return state.script[ue.luck.row].size
    if flow.sizes != NONE:
        return int(model.reals[flow.sizes + ue.source.position])
    return any_size(flow, ue.source)


@_draws(Kind.SIZE)
@inlined
def any_size(flow: Flow, stream: Stream) -> int:
    """The bytes of a packet that no trace recorded."""
    deviation = 0.0
    while flow.size_spread > 0:
        deviation = gaussian(stream).real * math.sqrt(2) * flow.size_spread
        if abs(deviation) <= WIDEST_DEVIATION:
            break
    return size_at(flow, deviation)


@inlined
def size_at(flow: Flow, deviation: float) -> int:
    """The bytes of a packet that is larger than the mean by this share."""
    return max(int(flow.size * (1 + deviation) + 0.5), 1)


@inlined
def seed_block(state: State, leg: Leg, ue: Ue, block: Block) -> None:
    """Give a new transport block its random numbers."""
    block.dice.random, block.dice.tilt = scrambled(ue.luck.seed, ue.harq.blocks_made), FREE
    if is_tagged(state, leg, ue):
        steering.read_gene(state, leg, ue, leg.direction, block.dice)
    if state.now[0].tick >= state.tag[0].others_from and not block.dice.tilt:
        steering.open_to_tilts(state.tag[0], block.dice)


@inlined
def end_attempt(model: Model, state: State, leg: Leg, ue: Ue, block: Block) -> None:
    """All of an attempt is drawn and booked."""
    if block.attempt == 1 and is_tagged(state, leg, ue):
        steering.note_squeeze(model, state, leg, block)


@inlined
def _happens(state: State, dice: Dice, chance: float, likely: float) -> bool:
    if dice.tilt:
        return steering.happens(state, dice, chance, likely)
    return uniform(dice) < chance


@_draws(Kind.LOST_GRANT)
@inlined
def misses_grant(state: State, leg: Leg, block: Block) -> bool:
    """Whether a device misses the grant for an attempt."""
    return leg.harq.grant_loss > 0 and _happens(state, block.dice, leg.harq.grant_loss, EVEN)


@_draws(Kind.DECODING)
@inlined
def fails(state: State, leg: Leg, block: Block, chance: float) -> bool:
    """Whether an attempt fails, given its chance to."""
    fading = leg.radio.rate_count == 0 and leg.radio.scattered > 0  # then that is the main cause
    return _happens(state, block.dice, chance, min(1e4 * chance, POSSIBLE) if fading else LIKELY)


@_draws(Kind.FEEDBACK)
@inlined
def is_misread(state: State, leg: Leg, block: Block) -> bool:
    """Whether an attempt's ACK is read as a NACK, or the other way round."""
    chance = leg.harq.ack_to_nack if block.decoded else leg.harq.nack_to_ack
    return chance > 0 and _happens(state, block.dice, chance, POSSIBLE)


@_draws(Kind.LOST_REQUEST)
@inlined
def loses_request(state: State, leg: Leg, ue: Ue, tick: Tick) -> bool:
    """Whether the gNB misses the request that a device makes at a tick."""
    if leg.grants.loss == 0:
        return False
    tag = state.tag[0]
    tag.dice.tilt = FREE
    if is_tagged(state, leg, ue):
        steering.read_gene(state, leg, ue, steering.REQUESTS, tag.dice)
    if tag.dice.tilt:
        return steering.happens(state, tag.dice, leg.grants.loss, USUAL)
    return uniform_of(scrambled(~ue.luck.seed, tick)) < leg.grants.loss


@_draws(Kind.FADE)
@inlined
def fresh_fade(state: State, radio: RadioRules, block: Block, snr: float, copies: int) -> float:
    """The power of all branches in a new fade, at a mean ``snr`` and with ``copies`` to come."""
    if radio.scattered == 0:
        return float(radio.branches)
    if block.dice.tilt:
        failing = snr_that_fails(block.code, block.decoding, copies)
        return steering.fade(state, radio, block.dice, failing / snr)
    if radio.fixed == 0:
        product = 1.0
        for _ in range(radio.branches):
            product *= 1.0 - uniform(block.dice)
        return max(-math.log(product), 1e-300)
    power = 0.0
    for _ in range(radio.branches):
        value = gaussian(block.dice) * radio.scattered
        power += (radio.fixed + value.real) ** 2 + value.imag**2
    return power


@_draws(Kind.MOVING_FADE)
@routine
def moving_fade(channel: Channel, radio: RadioRules, device: int, ticks: Tick) -> float:
    """The power of all branches of a moving device, so long after the cell began."""
    locate(channel, int(np.fmod(ticks * (radio.doppler / _DOPPLER), 2.0**58)), 0)
    channel.shape_banks[0] += (radio.first_channel + device) * _STREAM
    power = 0.0
    for branch in range(radio.branches):
        value = gain(channel, 0, branch) * radio.scattered
        power += (radio.fixed + value.real) ** 2 + value.imag**2
    return power


def channel_of(model: Model) -> Channel:
    """Fading of unit power, with room to keep the present fade of most devices."""
    moving = model.legs["radio"][model.legs["radio"]["doppler"] > 0]
    if not len(moving):
        return _still()._replace(rules=_still().rules.copy(), numbers=np.zeros(2, np.int64))
    branches = int(moving["branches"].max())
    kept = min(2 * int(model.legs["devices"].sum()), _MOST_KEPT // (96 * branches))
    return new_channel(_DOPPLER, 1.0, 0.0, branches, 2 << kept.bit_length())


@cache
def _still() -> Channel:
    """A stand-in that nothing reads, so that one kernel serves with and without motion."""
    return new_channel(1.0, 1.0, 0.0, 1, 2)
