"""Connected DRX (TS 38.321, 5.7): a device hears of grants only while it is active.

That is in each cycle's on-duration, until its inactivity timer ends at ``active_until``, and while
a request of its own is pending. A UE that the scheduler found ``asleep`` waits for a timer.
"""

from harqtail._engines.cell.model import Model
from harqtail._engines.cell.queues import NONE
from harqtail._engines.cell.state import BY_REQUEST, ROUSE, WAKE, State, start_timer
from harqtail._engines.sampling.compiled import Record, inlined


@inlined
def peer_of(model: Model, state: State, leg: Record, ue: Record) -> Record:
    """The same device's UE in the other direction."""
    return state.ues[model.legs[leg.peer].first_ue + ue.device]


@inlined
def grant_tick(model: Model, state: State, leg: Record) -> int:
    """When the grant for the present occasion is on the air."""
    slot = state.slots[leg.direction]
    return int(slot.origin + model.ints[leg.announced + slot.phase])


@inlined
def _into_cycle(leg: Record, ue: Record, tick: int) -> int:
    return int((tick - (leg.owner + ue.device) * leg.spacing) % leg.cycle)


@inlined
def listens(model: Model, state: State, leg: Record, ue: Record) -> bool:
    """Whether a device would hear of a grant for the present occasion."""
    tick = grant_tick(model, state, leg)
    asks = ue.asked == BY_REQUEST
    if leg.peer != NONE:
        asks |= peer_of(model, state, leg, ue).asked == BY_REQUEST
    timed = tick < state.ues[leg.owner + ue.device].active_until
    return bool(asks or timed or _into_cycle(leg, ue, tick) < leg.on)


@inlined
def sleep(model: Model, state: State, leg: Record, ue: Record) -> None:
    """Have the scheduler try again at the next on-duration."""
    tick = grant_tick(model, state, leg)
    due = max(tick - _into_cycle(leg, ue, tick) + leg.cycle, state.now[0].tick + 1)
    ue.asleep = 1
    start_timer(state, leg, ue, WAKE, due)


@inlined
def note_new_grant(model: Model, state: State, leg: Record, ue: Record) -> None:
    """A grant for new data, in either direction, restarts the inactivity timer."""
    device = state.ues[leg.owner + ue.device]
    device.active_until = max(device.active_until, grant_tick(model, state, leg) + leg.inactivity)
    rouse_peer(model, state, leg, ue)


@inlined
def rouse_peer(model: Model, state: State, leg: Record, ue: Record) -> None:
    """The device is active, so its other direction can be tried again."""
    if leg.cycle and leg.peer != NONE and peer_of(model, state, leg, ue).asleep:
        start_timer(state, model.legs[leg.peer], ue, ROUSE, state.now[0].tick + 1)
