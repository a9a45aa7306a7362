"""What lies behind ``draws`` while a rare-event run follows one *tagged* packet.

Arrivals are then read from a script. The tagged device's transport blocks and requests each take
their random numbers from a tiltable gene; see ``sampling.splitting``. A tilted one makes them go
wrong far more often, and their *odds* say by how much likelier it makes what was drawn.

A run has two parts. Splitting undoes its tilts with ``Tag.weight``. Importance sampling tilts more
often, and also other devices and whole *streaks*; ``lift`` says by how much, in both parts.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from harqtail._engines.cell.gnb.access import SEEN
from harqtail._engines.cell.gnb.frame import BOOKINGS
from harqtail._engines.sampling.compiled import inlined, routine
from harqtail._engines.sampling.draws import Stream, gaussian, scrambled, uniform, uniform_of
from harqtail._engines.sampling.fields import (
    NEVER,
    NONE,
    Bits,
    Fields,
    Flag,
    Index,
    Tick,
)
from harqtail._engines.sampling.splitting import TILTED

if TYPE_CHECKING:
    from harqtail._engines.cell.gnb.harq import Block
    from harqtail._engines.cell.gnb.model import Leg, Model
    from harqtail._engines.cell.gnb.radio import RadioRules
    from harqtail._engines.cell.gnb.state import State, Ue

BEFORE, EACH = 16, 16
"""For the tagged packet and how many before it there are tiltable genes, and how many in a row."""

REQUESTS, ROWS = 2, 3
"""The row of the tiltable genes of requests; those of transport blocks are by direction."""

USUAL, LIKELY, EVEN, POSSIBLE = 0.85, 0.7, 0.5, 0.3
"""How often a tilt loses a request, fails an attempt, loses a grant and misreads feedback."""

STREAK = 0.12
"""How often importance sampling tilts all of a row that the tagged packet meets."""

FREE, _PLAIN, _TILTS = range(3)


class Dice(Stream):
    """The random numbers of a transport block or a request."""

    tilt: int
    """Whether they are ``FREE``, or come from a tiltable gene, and whether that is tilted."""
    odds: float
    """How much likelier a tilted gene makes the draws so far."""
    share: float
    """How often splitting tilts them."""
    prior: float
    """How often importance sampling does."""
    row: Index
    """The streak that they are part of, if any."""
    gene: Index
    """Their place among the tiltable genes, if they have one."""


class Luck(Fields):
    """What was drawn for a UE once."""

    seed: Bits
    """All its later draws follow from this."""
    deviation: float
    """By how many standard deviations its device's SNR differs from the median."""
    row: Index = NONE
    """Its next arrival's place in the script, if it follows one."""


class Arrival(Fields):
    """A row of the script. Each device's are in order, and end with one that never comes."""

    tick: Tick
    """The first at or after it."""
    early: float
    """By how much it comes before that."""
    size: int
    """In bytes."""


class Tilt(Fields):
    """A tiltable gene, as importance sampling sees it."""

    prior: float
    """How often it is tilted."""
    odds: float
    """Those of the dice that read it."""


class Streak(Fields):
    """One row of dice, from the tagged packet on."""

    tilted: Flag
    """Whether all of them are."""
    apart: float
    """By how much likelier they make their draws, if each is tilted by its own prior."""
    together: float
    """The same if all are tilted."""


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
    samples: Flag
    """Whether this is importance sampling, and not splitting."""
    lift: float
    """How much likelier that makes all draws so far, but for the streaks."""
    others_from: Tick = NEVER
    """From this tick on it may tilt any transport block."""
    others_prior: float
    """So often."""
    squeeze: float
    """How full its device's latest new transport block left its occasion."""
    dice: Dice
    """Those of its device's present request."""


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
        read = state.reads[row * BEFORE + before]
        state.reads[row * BEFORE + before] += 1
        dice.gene, dice.row = (row * BEFORE + before) * EACH + read, NONE if before else row
        gene, state.tilts[dice.gene].odds = state.genes[tag.tiltable + dice.gene], 1.0
        dice.random, dice.odds = scrambled(gene, 0), 1.0
        dice.share, dice.prior = TILTED, state.tilts[dice.gene].prior
        tilts = uniform_of(gene) < (dice.prior if tag.samples else TILTED)
        dice.tilt = _TILTS if tilts or (not before and state.streaks[row].tilted) else _PLAIN


@routine
def open_to_tilts(tag: Tag, dice: Dice) -> None:
    """Let importance sampling tilt dice that have no gene."""
    dice.odds, dice.share, dice.prior = 1.0, 0.0, tag.others_prior
    dice.row = dice.gene = NONE
    dice.tilt = _TILTS if uniform(dice) < dice.prior and tag.samples else _PLAIN


@inlined
def lift(state: State) -> float:
    """How much likelier importance sampling makes all that was drawn."""
    total = state.tag[0].lift
    for streak in state.streaks:
        total *= (1 - STREAK) * streak.apart + STREAK * streak.together
    return total


@routine
def _weigh(state: State, dice: Dice, odds: float) -> None:
    tag, before = state.tag[0], dice.odds
    after = dice.odds = min(max(before * odds, 1e-150), 1e150)
    tag.weight *= (1 - dice.share + dice.share * before) / (1 - dice.share + dice.share * after)
    mixed = (1 - dice.prior + dice.prior * after) / (1 - dice.prior + dice.prior * before)
    if dice.gene != NONE:
        state.tilts[dice.gene].odds = after
    if dice.row == NONE:
        tag.lift *= mixed
    else:
        state.streaks[dice.row].apart *= mixed
        state.streaks[dice.row].together *= after / before


@routine
def happens(state: State, dice: Dice, chance: float, likely: float) -> bool:
    """Whether something goes wrong. A tilted gene makes that at least so ``likely``."""
    tilted = max(chance, likely) if chance > 0 else 0.0
    happened = uniform(dice) < (tilted if dice.tilt == _TILTS else chance)
    _weigh(state, dice, tilted / chance if happened else (1 - tilted) / (1 - chance))
    return happened


@routine
def fade(state: State, radio: RadioRules, dice: Dice, faded: float) -> float:
    """A fresh fade. A tilted gene mostly draws a Rayleigh one of the mean power ``faded``."""
    scale, spread = min(faded / radio.branches, 1.0), radio.scattered**2
    deep, power, off = dice.tilt == _TILTS and uniform(dice) < LIKELY, 0.0, 0.0
    for _ in range(radio.branches):
        value = gaussian(dice)
        value = value * math.sqrt(scale) if deep else value * radio.scattered + radio.fixed
        power += value.real**2 + value.imag**2
        off += (value.real - radio.fixed) ** 2 + value.imag**2
    exponent = radio.branches * math.log(spread / scale) + off / spread - power / scale
    _weigh(state, dice, 1 - LIKELY + LIKELY * math.exp(min(exponent, 300.0)))
    return max(power, 1e-300)


@routine
def note_squeeze(model: Model, state: State, leg: Leg, block: Block) -> None:
    """Note how full the occasion is with this block: so nearly did it have to wait for the next."""
    way, occasion = leg.direction, state.occasions[leg.direction]
    booking = state.bookings[way][occasion.number & (BOOKINGS - 1)]
    grants = (state.now[0].serial - occasion.first_serial) / model.schedulers[way].grants
    blocks = booking.blocks * (booking.occasion == occasion.number) / model.frames[way].blocks
    own = block.blocks / leg.most_blocks if leg.access == SEEN else block.used / block.size
    state.tag[0].squeeze = min(max(grants, blocks, (block.parts > 1) * own), 1.0)
