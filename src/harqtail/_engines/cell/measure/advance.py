"""Running a cell for a while, and counting what ends. All other kernels of the cell call this."""

from collections.abc import Callable
from contextlib import nullcontext

from harqtail._engines.cell.gnb.events import KINDS
from harqtail._engines.cell.gnb.model import Model
from harqtail._engines.cell.gnb.state import State, has_room
from harqtail._engines.cell.gnb.step import next_key, step
from harqtail._engines.cell.measure.tally import Tally, all_ended, collect
from harqtail._engines.sampling.fading import Channel
from harqtail._engines.sampling.fields import NONE, Tick
from harqtail._jit.meanwhile import meanwhile
from harqtail._jit.shared import Shared

Advance = Callable[[Model, State, Channel, Tally, Tick, Tick, Tick], bool]


def _advance(
    model: Model, state: State, channel: Channel, tally: Tally, first: Tick, stop: Tick, until: Tick
) -> bool:
    """Run up to a tick, or until the packets that count have ended. False if out of room."""
    while next_key(state) < until * KINDS:
        if not has_room(model, state):
            return False
        step(model, state, channel)
        if state.now[0].finished != NONE:
            collect(model, state, tally, first, stop)
            tagged = state.tag[0].device != NONE
            if tally.logged[0] if tagged else until > stop and all_ended(tally.gauges):
                break
    return True


_SHARED = Shared(_advance)


def advancing(model: Model, state: State, channel: Channel, tally: Tally) -> Advance:
    """The address of the one large kernel. Its callers compile beside it, if it must."""
    with nullcontext() if _SHARED.is_ready else meanwhile(f"{__package__}.ahead"):
        return _SHARED.address(model, state, channel, tally, 0, 0, 0)
