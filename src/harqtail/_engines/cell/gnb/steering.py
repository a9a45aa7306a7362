"""What lies behind ``draws`` while a rare-event run follows one *tagged* packet.

Random gaps come from genes, counted backwards and forwards from the tagged packet's tick. The
tagged device's transport blocks and requests each read a tiltable gene. Their draws then count
towards their odds. ``sampling.splitting`` explains genes and tilts.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from harqtail._engines.cell.gnb.frame import BOOKINGS
from harqtail._engines.sampling.arrivals import BERNOULLI, Traffic, place
from harqtail._engines.sampling.compiled import inlined, routine
from harqtail._engines.sampling.draws import Stream, exponential_of, gaussian, scrambled, uniform
from harqtail._engines.sampling.fields import (
    NONE,
    Array,
    Bits,
    Fields,
    Index,
)
from harqtail._engines.sampling.splitting import TILTED, is_tilted

if TYPE_CHECKING:
    from harqtail._engines.cell.gnb.harq import Block
    from harqtail._engines.cell.gnb.model import Leg, Model
    from harqtail._engines.cell.gnb.radio import RadioRules
    from harqtail._engines.cell.gnb.state import State, Ue

BEFORE, EACH = 16, 16
"""For the tagged packet and how many before it there are tiltable genes, and how many in a row."""

REQUESTS = 2
"""The row of the tiltable genes of requests; those of transport blocks are by direction."""

LIKELY, POSSIBLE = 0.7, 0.3
"""How often a tilted gene makes an attempt fail, and anything else go wrong."""

FREE, _PLAIN, _TILTS = range(3)


class Dice(Stream):
    """The random numbers of a transport block or a request."""

    tilt: int
    """Whether they are ``FREE``, or come from a tiltable gene, and whether that is tilted."""
    odds: float
    """How much likelier a tilted gene makes the draws so far."""


class Luck(Fields):
    """What was drawn for a UE once."""

    seed: Bits
    """All its later draws follow from this."""
    deviation: float
    """By how many standard deviations its device's SNR differs from the median."""
    gene: Index
    """The first of its device's own genes."""
    gaps: int
    """How many of its random gaps have genes; 0 outside a rare-event run."""


class Tag(Fields):
    """The packet that is followed."""

    device: Index = NONE
    """Its device's first UE."""
    number: int
    """Its number there."""
    tiltable: Index
    """The first tiltable gene; 0 if there are none."""
    weight: float
    """What undoes the tilts so far."""
    squeeze: float
    """How full its device's latest new transport block left its occasion."""
    dice: Dice
    """Those of its device's present request."""


@inlined
def gap(genes: Array, traffic: Traffic, luck: Luck, count: int) -> float:
    """A random gap: the ``count``-th before the tagged tick from 0 on, or after it from -1 on."""
    own = 2 * count if count >= 0 else -2 * count - 1
    gene = genes[luck.gene + own] if own < luck.gaps else scrambled(luck.seed, -1 - own)
    length = exponential_of(gene) * traffic.gap
    if traffic.kind == BERNOULLI:
        return float((int(length) + (count != 0)) * traffic.slot)
    return length


@routine
def next_arrival(genes: Array, traffic: Traffic, ue: Ue) -> None:
    """Place a memoryless source's next arrival. It is ``held`` so long after the tagged tick."""
    source = ue.source
    if source.position > 0:
        source.held += gap(genes, traffic, ue.luck, source.position)
    else:
        later = gap(genes, traffic, ue.luck, source.position - 1)
        source.held = later + (source.held if source.position else 0.0)
    source.position -= 1
    place(source, source.base, source.shift + source.held)


@inlined
def is_tagged(state: State, leg: Leg, ue: Ue) -> bool:
    """Whether a UE belongs to the tagged packet's device."""
    return state.tag[0].device == leg.owner + ue.device


@routine
def read_gene(state: State, leg: Leg, ue: Ue, row: int, dice: Dice) -> None:
    """Seed a block's or a request's draws. Its gene goes by the packet that it is for."""
    tag, number = state.tag[0], state.ues[leg.owner + ue.device].arrived - 1
    if ue.buffer.head != NONE:
        number = state.packets[state.segments[ue.buffer.head].packet].number
    before = max(tag.number - number, 0)
    if tag.tiltable and before < BEFORE and state.reads[row * BEFORE + before] < EACH:
        place = (row * BEFORE + before) * EACH + state.reads[row * BEFORE + before]
        state.reads[row * BEFORE + before] += 1
        gene = state.genes[tag.tiltable + place]
        dice.random, dice.odds = scrambled(gene, 0), 1.0
        dice.tilt = _TILTS if is_tilted(gene) else _PLAIN


@inlined
def _weigh(tag: Tag, dice: Dice, odds: float) -> None:
    tag.weight *= 1 - TILTED + TILTED * dice.odds
    dice.odds = min(dice.odds * odds, 1e150)
    tag.weight /= 1 - TILTED + TILTED * dice.odds


@routine
def happens(tag: Tag, dice: Dice, chance: float, likely: float) -> bool:
    """Whether something goes wrong. A tilted gene makes that at least so ``likely``."""
    tilted = max(chance, likely) if chance > 0 else 0.0
    happened = uniform(dice) < (tilted if dice.tilt == _TILTS else chance)
    _weigh(tag, dice, tilted / chance if happened else (1 - tilted) / (1 - chance))
    return happened


@routine
def fade(tag: Tag, radio: RadioRules, dice: Dice, faded: float) -> float:
    """A fresh fade. A tilted gene mostly draws a Rayleigh one of the mean power ``faded``."""
    scale, spread = min(faded / radio.branches, 1.0), radio.scattered**2
    deep, power, off = dice.tilt == _TILTS and uniform(dice) < LIKELY, 0.0, 0.0
    for _ in range(radio.branches):
        value = gaussian(dice)
        value = value * math.sqrt(scale) if deep else value * radio.scattered + radio.fixed
        power += value.real**2 + value.imag**2
        off += (value.real - radio.fixed) ** 2 + value.imag**2
    exponent = radio.branches * math.log(spread / scale) + off / spread - power / scale
    _weigh(tag, dice, 1 - LIKELY + LIKELY * math.exp(min(exponent, 300.0)))
    return max(power, 1e-300)


@routine
def note_squeeze(model: Model, state: State, leg: Leg, block: Block) -> None:
    """Note how full the occasion is with this block: so nearly did it have to wait for the next."""
    way, occasion = leg.direction, state.occasions[leg.direction]
    booking = state.bookings[way][occasion.number & (BOOKINGS - 1)]
    grants = (state.now[0].serial - occasion.first_serial) / model.schedulers[way].grants
    blocks = booking.blocks * (booking.occasion == occasion.number) / model.frames[way].blocks
    shared = block.parts > 1
    state.tag[0].squeeze = min(max(grants, blocks, shared * block.blocks / leg.most_blocks), 1.0)
