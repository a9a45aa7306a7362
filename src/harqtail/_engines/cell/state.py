"""All that a cell holds at one moment, in flat arrays: a copy of them goes on as the cell would.

Records point at each other by index. Random numbers come from a stream of each source and of each
transport block, so they do not depend on the order in which things are done.
"""

from typing import NamedTuple

import numpy as np

from harqtail._engines.cell.model import Model
from harqtail._engines.cell.queues import ENTRY, POOL, push, take
from harqtail._engines.sampling.arrivals import SOURCE
from harqtail._engines.sampling.compiled import NEVER, Array, Record, inlined, layout
from harqtail._engines.sampling.decoder import CODE, DECODING

FEEDBACK, RECEIVE, STATUS_IN, STATUS_DUE, REPORT, REQUEST, IDLE_TIMER = range(7)
REPORT_TIMER, REASSEMBLY, REORDERING, PROHIBIT, POLL, DISCARD, WAKE, ROUSE = range(7, 15)
JOIN, OWN_GRANT, SCHEDULE, TRIM = range(15, 19)
"""Kinds of event. At one tick they happen in this order, and new packets join before replies.

Those from ``RECEIVE`` to ``REQUEST`` are about a message, and the second line's are timers.
"""

TIMER = layout(whole="due planned")
TIMERS = JOIN - REPORT_TIMER

KINDS = 32
"""An event's key is its tick times this, plus its kind."""

DELIVERED, OUT_OF_ATTEMPTS, OVERFLOW, FEEDBACK_ERROR, GIVEN_UP, DISCARDED = range(6)
"""How a packet ends. One that is given up found a queue that the simulation cannot hold."""

BY_IDLENESS, BY_REQUEST = 1, 2
"""Why a UE counts as having asked for a grant."""

OTHERS, GRANT, PROCESS = range(3)
"""What a buffer waits for."""

(
    ARRIVED,
    OFFERED_BYTES,
    SENT,
    ENDED,
    NEW_BLOCKS,
    PARTS,
    MCS_SUM,
    ATTEMPTS,
    SCHEDULED_BLOCKS,
    OWN_BLOCKS,
    WASTED_BLOCKS,
    GRANTS,
    WASTED_GRANTS,
    PROCESS_TICKS,
    STALLS,
    TRIED,
) = range(16)
"""The columns of ``State.usage``. From ``TRIED`` on: each early attempt, and its failures."""

COUNTED_ATTEMPTS = 8
USAGE = TRIED + 2 * COUNTED_ATTEMPTS

NOW = layout(
    whole="tick began serial finished longest",
    packets=POOL,
    segments=POOL,
    blocks=POOL,
    messages=POOL,
)
"""``finished`` heads the list of packets that have ended, for an estimator to take.

``serial`` counts transmissions, and ``longest`` is the longest that a backlog has lasted.
"""

SLOT = layout(
    whole="awake crowded_since occasion phase origin shape last_sent last_due first_serial"
)
"""A carrier's latest occasion, whose period began at ``origin``; and whether another is due.

Blocks whose feedback is due together share an event: each is the ``next`` of the ``last_sent``.
"""

BOOKING = layout(whole="occasion blocks")
BOOKINGS = 64
"""How far ahead repetitions can take resource blocks."""

UE = layout(
    whole="leg device head tail bytes segments arrived most_waiting filled_since trimming "
    "busy on_air_until blocks_made own_head own_tail offset grant_due ready served mcs "
    "asked wanted granted reported_at request report_now periodic_at "
    "last_grant waiting_for since no_grant no_process need "
    "top_mcs adapted_at firsts seconds asleep active_until "
    "window_head window_tail sent_bytes resending unpolled polled_bytes "
    "missing highest awaited gap_limit poll_pending status status_limit prohibit_until "
    "joined held held_tail next_number reorder_limit gene gaps",
    real="place snr credit boost lean error_estimate",
    seed=np.uint64,
    source=SOURCE,
)
"""One direction of one device. The file of each part explains its own fields."""

PACKET = layout(
    whole="next ue number sequence size parts end tick origin_tick opening no_grant no_process "
    "last_end first_sent second_sent",
    real="early origin_early alignment grant queue stall retransmission processing",
)
"""It joined its buffer ``early`` before ``tick``; a reply's request did so at the ``origin``.

``parts`` of it are neither received nor lost. Its delay by cause follows the last to arrive. Its
first two parts were sent at ``first_sent`` and ``second_sent``.
"""

SEGMENT = layout(
    whole="next before packet bytes no_grant no_process first_start first_end "
    "start sequence received_at resend poll"
)
"""Bytes of one packet: in a buffer, in a transport block, or in RLC's window."""

BLOCK = layout(
    whole="next ue serial attempt heard filled decoded again size used blocks elements head "
    "tail first_start first_end made_at again_at report status_limit status_at parts tilt",
    real=f"{DECODING} odds",
    code=CODE,
    random=np.uint64,
)
"""A transport block of ``size`` bytes. Of its attempts, the device ``heard`` of so many."""

MESSAGE = layout(whole="next ue tick value")
"""Something on its way: a report, the requests for one trigger, or a block's segments."""


TAG = layout(whole="device number tiltable tilt", real="weight squeeze odds", random=np.uint64)
"""The packet that a rare-event run follows: its first UE plus 1, or else 0; see ``tagging``."""

BEFORE, EACH = 16, 16
"""For the tagged packet and how many before it there are tiltable genes, and how many in a row."""


class State(NamedTuple):
    """``ready`` (UEs with new data) and ``retransmissions`` hold a heap for each direction."""

    now: Array
    slots: Array
    bookings: Array
    ues: Array
    timers: Array
    packets: Array
    segments: Array
    blocks: Array
    messages: Array
    events: Array
    arrivals: Array
    ready: Array
    retransmissions: Array
    aside: Array
    usage: Array
    tag: Array
    genes: Array
    reads: Array


def new_state(model: Model, packets: int, blocks: int) -> State:
    """Room for about so many packets, and so many transport blocks and messages."""
    ues = int(model.legs["devices"].sum())
    packets, blocks = 2 * packets + 2, blocks + 3 * int(model.carriers["grants"].max()) + 4
    return State(
        np.zeros(1, NOW),
        np.zeros(2, SLOT),
        np.zeros((2, BOOKINGS), BOOKING),
        np.zeros(ues, UE),
        np.zeros((ues, TIMERS), TIMER),
        np.empty(packets, PACKET),
        np.empty(2 * (packets + blocks), SEGMENT),
        np.empty(blocks, BLOCK),
        np.empty(blocks, MESSAGE),
        np.zeros(packets + 2 * blocks + (TIMERS + 3) * ues + 4, ENTRY),
        np.zeros(ues + 1, ENTRY),
        np.zeros((2, ues + 1), ENTRY),
        np.zeros((2, blocks + 1), ENTRY),
        np.empty(max(ues, blocks), ENTRY),
        np.zeros((len(model.legs), USAGE)),
        np.zeros(1, TAG),
        np.zeros(0, np.uint64),
        np.zeros(3 * BEFORE, np.int64),
    )


@inlined
def has_room(model: Model, state: State) -> bool:
    """Whether the pools hold all that one more happening can add."""
    now, grants = state.now[0], max(model.carriers[0].grants, model.carriers[1].grants)
    return bool(
        (2 * now.packets.used + 2 <= len(state.packets))
        & (2 * now.segments.used + 4 * grants < len(state.segments))
        & (max(now.blocks.used, now.messages.used) + 3 * grants + 2 < len(state.blocks))
    )


@inlined
def plan_event(events: Array, tick: int, kind: int, tie: int, item: int) -> None:
    """Have something happen at a tick."""
    push(events, float(tick * KINDS + kind), tie, item)


@inlined
def timer(state: State, leg: Record, ue: Record, kind: int) -> Record:
    """One of a UE's timers. It runs until it is ``due``, or is stopped at ``NEVER``."""
    return state.timers[leg.first_ue + ue.device, kind - REPORT_TIMER]


@inlined
def start_timer(state: State, leg: Record, ue: Record, kind: int, due: int) -> None:
    """Start or restart a timer. It has one event at most, which moves on if it comes too soon."""
    own = timer(state, leg, ue, kind)
    own.due = due
    if not own.planned:
        own.planned, index = 1, leg.first_ue + ue.device
        plan_event(state.events, due, kind, index, index)


@inlined
def timer_ends(state: State, leg: Record, ue: Record, kind: int) -> bool:
    """At a timer's event, whether it has really run out."""
    own = timer(state, leg, ue, kind)
    own.planned = 0
    if own.due <= state.now[0].tick:
        own.due = NEVER
        return True
    if own.due != NEVER:
        start_timer(state, leg, ue, kind, own.due)
    return False


@inlined
def post(state: State, kind: int, due: int, ue: int, tick: int, value: int) -> None:
    """Send a message, which takes effect when it is due."""
    place = take(state.now[0].messages, state.messages)
    message = state.messages[place]
    message.ue, message.tick, message.value = ue, tick, value
    plan_event(state.events, due, kind, ue, place)


@inlined
def note_backlog(now: Record, since: int) -> None:
    """A backlog that began at a tick has ended."""
    now.longest = max(now.longest, now.tick - since)
