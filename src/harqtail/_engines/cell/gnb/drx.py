"""Connected DRX (TS 38.321, 5.7): a device hears of grants only while it is active.

That is in each cycle's on-duration, until its inactivity timer ends, and while a request of its own
is pending.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from harqtail._engines.cell.gnb.events import ROUSE, WAKE, Timer, start_timer
from harqtail._engines.cell.gnb.frame import tick_of
from harqtail._engines.sampling.compiled import inlined
from harqtail._engines.sampling.fields import (
    NEVER,
    NONE,
    Fields,
    Flag,
    Tick,
)

if TYPE_CHECKING:
    from harqtail._engines.cell.gnb.model import Leg, Model
    from harqtail._engines.cell.gnb.state import State, Ue


class DrxRules(Fields):
    """``_cell.Drx``. Without DRX the cycle is 0."""

    cycle: Tick
    on: Tick
    inactivity: Tick
    retransmission: Tick = NEVER
    spacing: Tick


class Drx(Fields):
    """Whether a UE listens."""

    asleep: Flag
    """Whether the scheduler found it so, and leaves it until one of these timers ends."""
    on_duration: Timer
    """Until the next on-duration."""
    roused: Timer
    """Until the tick after its device became active in the other direction."""
    active_until: Tick = -NEVER
    """When drx-InactivityTimer ends. A device's first UE keeps it for both."""


@inlined
def _peer_of(model: Model, state: State, leg: Leg, ue: Ue) -> Ue:
    return state.ues[model.legs[leg.peer].first_ue + ue.device]


@inlined
def _grant_tick(model: Model, state: State, leg: Leg) -> Tick:
    return tick_of(model.ints, state.occasions[leg.direction], leg.clock.announced)


@inlined
def _into_cycle(leg: Leg, ue: Ue, tick: Tick) -> Tick:
    return (tick - (leg.owner + ue.device) * leg.drx.spacing) % leg.drx.cycle


@inlined
def listens(model: Model, state: State, leg: Leg, ue: Ue) -> bool:
    """Whether a device would hear of a grant for the present occasion."""
    tick, asks = _grant_tick(model, state, leg), ue.grants.requested
    if leg.peer != NONE:
        asks |= _peer_of(model, state, leg, ue).grants.requested
    timed = tick < state.ues[leg.owner + ue.device].drx.active_until
    return asks or timed or _into_cycle(leg, ue, tick) < leg.drx.on


@inlined
def sleep(model: Model, state: State, leg: Leg, ue: Ue) -> None:
    """Have the scheduler try again at the next on-duration."""
    tick = _grant_tick(model, state, leg)
    due = max(tick - _into_cycle(leg, ue, tick) + leg.drx.cycle, state.now[0].tick + 1)
    ue.drx.asleep = True
    start_timer(state, ue, ue.drx.on_duration, WAKE, due)


@inlined
def note_new_grant(model: Model, state: State, leg: Leg, ue: Ue) -> None:
    """A grant for new data, in either direction, restarts the inactivity timer."""
    drx = state.ues[leg.owner + ue.device].drx
    drx.active_until = max(drx.active_until, _grant_tick(model, state, leg) + leg.drx.inactivity)
    rouse_peer(model, state, leg, ue)


@inlined
def rouse_peer(model: Model, state: State, leg: Leg, ue: Ue) -> None:
    """The device is active, so its other direction can be tried again."""
    if leg.drx.cycle and leg.peer != NONE:
        peer = _peer_of(model, state, leg, ue)
        if peer.drx.asleep:
            start_timer(state, peer, peer.drx.roused, ROUSE, state.now[0].tick + 1)
