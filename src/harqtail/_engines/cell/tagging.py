"""What the step does differently while one tagged packet is followed; see ``rare``.

Random gaps come from genes, counted backwards and forwards from the tagged packet's tick. The
tagged device's transport blocks and requests each read a tiltable gene. Their draws then count
towards their ``odds``: how much likelier a tilted gene makes them.
"""

import math

from harqtail._engines.cell.model import Model
from harqtail._engines.cell.queues import NONE
from harqtail._engines.cell.state import BEFORE, EACH, State
from harqtail._engines.sampling.arrivals import BERNOULLI, place
from harqtail._engines.sampling.compiled import Array, Record, inlined, routine
from harqtail._engines.sampling.draws import exponential_of, gaussian, scrambled, uniform
from harqtail._engines.sampling.splitting import TILTED, is_tilted

REQUESTS = 2
"""The row of the tiltable genes of requests; those of transport blocks are by direction."""

LIKELY, POSSIBLE = 0.7, 0.3
"""How often a tilted gene makes an attempt fail, and anything else go wrong."""

_PLAIN, _TILTS = 1, 2


@inlined
def gap(genes: Array, traffic: Record, ue: Record, count: int) -> float:
    """A random gap: the ``count``-th before the tagged tick from 0 on, or after it from -1 on."""
    own = 2 * count if count >= 0 else -2 * count - 1
    gene = genes[ue.gene + own] if own < ue.gaps else scrambled(ue.seed, -1 - own)
    length = exponential_of(gene) * traffic.gap
    if traffic.kind == BERNOULLI:
        return float((int(length) + (count != 0)) * traffic.slot)
    return float(length)


@routine
def next_arrival(genes: Array, traffic: Record, ue: Record) -> None:
    """Place a memoryless source's next arrival. It is ``held`` so long after the tagged tick."""
    source = ue.source
    if source.position > 0:
        source.held += gap(genes, traffic, ue, source.position)
    else:
        later = gap(genes, traffic, ue, source.position - 1)
        source.held = later + (source.held if source.position else 0.0)
    source.position -= 1
    place(source, source.base, source.shift + source.held)


@inlined
def is_tagged(state: State, leg: Record, ue: Record) -> bool:
    """Whether a UE belongs to the tagged packet's device."""
    return bool(state.tag[0].device == leg.owner + ue.device + 1)


@inlined
def read_gene(state: State, leg: Record, ue: Record, row: int, owner: Record) -> None:
    """Seed a block's or a request's draws. Its gene goes by the packet that it is for."""
    tag, number = state.tag[0], state.ues[leg.owner + ue.device].arrived - 1
    if ue.head != NONE:
        number = state.packets[state.segments[ue.head].packet].number
    before = max(tag.number - number, 0)
    if tag.tiltable and before < BEFORE and state.reads[row * BEFORE + before] < EACH:
        gene = (row * BEFORE + before) * EACH + state.reads[row * BEFORE + before]
        state.reads[row * BEFORE + before] += 1
        gene = state.genes[tag.tiltable + gene]
        owner.random, owner.odds = scrambled(gene, 0), 1.0
        owner.tilt = _TILTS if is_tilted(gene) else _PLAIN


@inlined
def _weigh(tag: Record, owner: Record, odds: float) -> None:
    tag.weight *= 1 - TILTED + TILTED * owner.odds
    owner.odds = min(owner.odds * odds, 1e150)
    tag.weight /= 1 - TILTED + TILTED * owner.odds


@routine
def _happens_tilted(tag: Record, owner: Record, chance: float, likely: float) -> bool:
    tilted = max(chance, likely) if chance > 0 else 0.0
    happened = uniform(owner) < (tilted if owner.tilt == _TILTS else chance)
    _weigh(tag, owner, tilted / chance if happened else (1 - tilted) / (1 - chance))
    return happened


@inlined
def happens(tag: Record, owner: Record, chance: float, likely: float) -> bool:
    """Whether something goes wrong. A tilted gene makes that at least so ``likely``."""
    return _happens_tilted(tag, owner, chance, likely) if owner.tilt else uniform(owner) < chance


@routine
def tilted_power(tag: Record, leg: Record, block: Record, faded: float) -> float:
    """A fresh fade. A tilted gene mostly draws a Rayleigh one of the mean power ``faded``."""
    scale, spread = min(faded / leg.branches, 1.0), leg.scattered**2
    deep, power, off = block.tilt == _TILTS and uniform(block) < LIKELY, 0.0, 0.0
    for _ in range(leg.branches):
        value = gaussian(block)
        value = value * math.sqrt(scale) if deep else value * leg.scattered + leg.fixed
        power += value.real**2 + value.imag**2
        off += (value.real - leg.fixed) ** 2 + value.imag**2
    exponent = leg.branches * math.log(spread / scale) + off / spread - power / scale
    _weigh(tag, block, 1 - LIKELY + LIKELY * math.exp(min(exponent, 300.0)))
    return max(power, 1e-300)


@inlined
def note_squeeze(model: Model, state: State, leg: Record, block: Record) -> None:
    """Note how full the occasion is with this block: so nearly did it have to wait for the next."""
    carrier, slot = model.carriers[leg.direction], state.slots[leg.direction]
    booking = state.bookings[leg.direction, slot.occasion & (state.bookings.shape[1] - 1)]
    grants = (state.now[0].serial - slot.first_serial) / carrier.grants
    blocks = booking.blocks * (booking.occasion == slot.occasion) / carrier.blocks
    shared = block.parts > 1
    state.tag[0].squeeze = min(max(grants, blocks, shared * block.blocks / leg.most_blocks), 1.0)
