"""The uplink grant loop (TS 38.321, 5.4.4 and 5.4.5).

Data that reaches an empty buffer calls for a report (``report_now``), and the device asks for a
grant at each of its request occasions until it has heard of one. Reports travel in transport
blocks, rounded up. The scheduler has been ``asked``, or knows that the device ``wanted`` more bytes
than it has been ``granted``.

Grants are decided when they are on the air, from what the gNB knew when it had to send them. So a
request is looked at only when the scheduler could act on it; it was never sent if by then a grant
has turned out to be announced before it.
"""

from harqtail._engines.cell import buffer, drx, tagging
from harqtail._engines.cell.model import DYNAMIC, Model
from harqtail._engines.cell.queues import NONE, give_back, take
from harqtail._engines.cell.state import (
    BY_IDLENESS,
    BY_REQUEST,
    IDLE_TIMER,
    REPORT,
    REPORT_TIMER,
    REQUEST,
    State,
    plan_event,
    post,
    start_timer,
    timer,
)
from harqtail._engines.sampling.compiled import NEVER, Array, Record, first_above, inlined, routine
from harqtail._engines.sampling.draws import scrambled, uniform_of


@inlined
def request_occasion(ints: Array, carrier: Record, leg: Record, ue: Record, tick: int) -> int:
    """A device's first usable occasion for a request, from a tick on."""
    tick += (ue.offset - tick) % leg.period
    while ints[leg.answered + tick % carrier.period] < 0:
        tick += leg.period
    return int(tick)


@routine
def _plan_request(
    ints: Array,
    events: Array,
    carrier: Record,
    leg: Record,
    ue: Record,
    message: Record,
    place: int,
) -> None:
    """Move a request to the device's first usable occasion from its ``tick`` on."""
    tick = message.tick = request_occasion(ints, carrier, leg, ue, message.tick)
    plan_event(
        events, tick + ints[leg.answered + tick % carrier.period], REQUEST, message.ue, place
    )


@inlined
def call_for_report(model: Model, state: State, leg: Record, ue: Record) -> None:
    """Trigger a regular buffer report, and with it scheduling requests."""
    ue.report_now = 1
    if ue.request == NONE:
        ue.request = take(state.now[0].messages, state.messages)
        message = state.messages[ue.request]
        message.ue, message.tick, message.value = leg.first_ue + ue.device, state.now[0].tick, NEVER
        carrier = model.carriers[leg.direction]
        _plan_request(model.ints, state.events, carrier, leg, ue, message, ue.request)


@inlined
def add_urgent(model: Model, state: State, leg: Record, ue: Record, size: int) -> None:
    """RLC has bytes of its own to send, which ask for a grant as a packet would."""
    if leg.access == DYNAMIC and not ue.bytes:
        call_for_report(model, state, leg, ue)
    buffer.grow(state.now[0], ue, size)


@inlined
def _is_lost(state: State, leg: Record, ue: Record, tick: int) -> bool:
    tag = state.tag[0]
    tag.tilt = 0
    if tagging.is_tagged(state, leg, ue):
        tagging.read_gene(state, leg, ue, tagging.REQUESTS, tag)
    if tag.tilt:
        return tagging.happens(tag, tag, leg.request_loss, tagging.LIKELY)
    return bool(uniform_of(scrambled(~ue.seed, tick)) < leg.request_loss)


@inlined
def hear_request(model: Model, state: State, leg: Record, ue: Record, place: int) -> None:
    """A request takes effect, unless it is lost or the device knew of a grant by then."""
    message = state.messages[place]
    if message.tick >= message.value:
        give_back(state.now[0].messages, state.messages, place)
        return
    if leg.request_loss == 0 or not _is_lost(state, leg, ue, message.tick):
        ue.asked, ue.asleep = BY_REQUEST, 0
        drx.rouse_peer(model, state, leg, ue)
    message.tick += max(leg.prohibit, 1)
    _plan_request(model.ints, state.events, model.carriers[leg.direction], leg, ue, message, place)


@inlined
def hear_report(ue: Record, message: Record) -> None:
    """A buffer report takes effect, unless a newer one already has."""
    if message.tick > ue.reported_at:
        ue.reported_at, ue.wanted = message.tick, message.value


@inlined
def idle_timer_ends(state: State, leg: Record, ue: Record) -> None:
    """Grant a device that has had no grant for a while, as if it had asked."""
    tick, index = state.now[0].tick, leg.first_ue + ue.device
    due = ue.last_grant + leg.idle
    if due <= tick:
        ue.asked, due = max(ue.asked, BY_IDLENESS), tick + leg.idle
    plan_event(state.events, due, IDLE_TIMER, index, index)


@inlined
def wanted_size(leg: Record, ue: Record) -> tuple[int, int]:
    """The bytes, and the resource blocks, that the next grant should at least have."""
    known = ue.wanted - ue.granted
    size = known + leg.header + leg.report_bytes if known > 0 else 0
    if ue.asked:
        return max(size, leg.first_bytes), max(leg.first_blocks, leg.least_blocks)
    return size, leg.least_blocks


@inlined
def note_grant(leg: Record, ue: Record, size: int, tick: int) -> None:
    """The scheduler has given a grant of so many bytes."""
    ue.asked, ue.last_grant = 0, tick
    ue.granted += max(size - leg.header - leg.report_bytes, 0)


@inlined
def room_for_report(leg: Record, ue: Record, size: int, tick: int) -> int:
    """The bytes that a report takes first. It gives way if that lets all the data fit."""
    data = ue.bytes + leg.header * ue.segments
    gives_way = data <= size < data + leg.report_bytes
    return leg.report_bytes if (ue.report_now or tick >= ue.periodic_at) and not gives_way else 0


@inlined
def use_grant(
    model: Model, state: State, leg: Record, ue: Record, block: Record, reports: bool
) -> None:
    """The device has filled a transport block. It ``reports`` what is left, or does not."""
    tick, slot = state.now[0].tick, state.slots[leg.direction]
    if reports:
        levels = model.ints[leg.levels : leg.levels + leg.level_count - 1]
        level = min(first_above(levels, ue.bytes - 1) + leg.margin * (ue.bytes > 0), len(levels))
        block.report = ue.granted + model.ints[leg.levels + level]
        ue.periodic_at = tick + leg.report_period
    ue.report_now = 0
    if ue.request != NONE:
        state.messages[ue.request].value = slot.origin + model.ints[leg.announced + slot.phase]
        ue.request = NONE
    if ue.bytes:  # it asks again if that waits this long without a grant
        start_timer(state, leg, ue, REPORT_TIMER, tick + leg.report_again)
    else:
        timer(state, leg, ue, REPORT_TIMER).due = NEVER


@inlined
def send_report(model: Model, state: State, leg: Record, block: Record) -> None:
    """The gNB has decoded a transport block that holds a report."""
    slot = state.slots[leg.direction]
    due = slot.origin + model.ints[leg.report + slot.phase]
    post(state, REPORT, due, block.ue, block.first_start, block.report)
