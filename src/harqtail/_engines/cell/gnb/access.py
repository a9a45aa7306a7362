"""How a UE comes by its grants: the scheduler sees its buffer, it owns grants, or it asks."""

from __future__ import annotations

from typing import TYPE_CHECKING

from harqtail._engines.cell.gnb.frame import FrameRules, next_start
from harqtail._engines.cell.gnb.rules import IntsAt
from harqtail._engines.sampling.compiled import inlined, routine
from harqtail._engines.sampling.fields import (
    NONE,
    Array,
    Fields,
    Flag,
    Index,
    Tick,
)

if TYPE_CHECKING:
    from harqtail._engines.cell.gnb.model import Leg, Model
    from harqtail._engines.cell.gnb.state import Ue

SEEN, CONFIGURED, DYNAMIC = range(3)


class ConfiguredRules(Fields):
    """``_cell.Configured`` (TS 38.321, 5.8)."""

    period: Tick
    offsets: IntsAt
    blocks: int
    shared: Flag


class OwnGrants(Fields):
    """A UE's configured grants."""

    offset: Tick
    """Their place in the period."""
    due: Flag
    """Whether the next one has an event."""
    head: Index = NONE
    """If retransmissions share them, the first transport block that waits for one."""
    tail: Index = NONE
    """The last."""


@routine
def _own_grant_from(ints: Array, frame: FrameRules, period: Tick, offset: Tick, tick: Tick) -> Tick:
    tick += (offset - tick) % period
    while next_start(ints, frame, tick) != tick:
        tick += period
    return tick


@inlined
def opening(model: Model, leg: Leg, ue: Ue, tick: Tick) -> Tick:
    """The first tick from this one on at which a new transport block of a UE could start."""
    frame = model.frames[leg.direction]
    if leg.access == CONFIGURED:
        return _own_grant_from(model.ints, frame, leg.configured.period, ue.configured.offset, tick)
    return next_start(model.ints, frame, tick)


@inlined
def has_demand(leg: Leg, ue: Ue) -> bool:
    """Whether the scheduler has a reason to give a UE a new transport block."""
    if leg.access == DYNAMIC:
        return ue.grants.asked or ue.grants.wanted > ue.grants.granted
    return ue.buffer.bytes > 0
