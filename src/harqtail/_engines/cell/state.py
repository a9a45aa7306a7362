"""All that a cell holds at one moment, in flat arrays: a copy of them goes on as the cell would.

Records point at each other by index. Random numbers come from a stream of each source and of each
transport block, so they do not depend on the order in which things are done.
"""

from typing import NamedTuple

import numpy as np

from harqtail._engines.cell.model import Model
from harqtail._engines.cell.queues import ENTRY, POOL, push
from harqtail._engines.sampling.arrivals import SOURCE
from harqtail._engines.sampling.compiled import Array, Record, inlined, layout
from harqtail._engines.sampling.decoder import CODE, DECODING

FEEDBACK, REPORT, REQUEST, REPORT_TIMER, IDLE_TIMER, JOIN, OWN_GRANT, SCHEDULE, TRIM = range(9)
"""Kinds of event. At one tick they happen in this order, and new packets join before replies."""

KINDS = 16
"""An event's key is its tick times this, plus its kind."""

DELIVERED, OUT_OF_ATTEMPTS, OVERFLOW, FEEDBACK_ERROR, GIVEN_UP = range(5)
"""How a packet ends. One that is given up found a queue that the simulation cannot hold."""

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
    TRIED,
) = range(15)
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

SLOT = layout(whole="awake crowded_since occasion phase origin shape")
"""A carrier's latest occasion, whose period began at ``origin``; and whether another is due."""

BOOKING = layout(whole="occasion blocks")
BOOKINGS = 64
"""How far ahead repetitions can take resource blocks."""

UE = layout(
    whole="leg device head tail bytes segments arrived most_waiting filled_since trimming "
    "busy on_air_until blocks_made own_head own_tail offset grant_due ready served mcs "
    "asked wanted granted reported_at request report_now periodic_at report_timer timer_runs "
    "last_grant waiting_for since no_grant no_process",
    real="place snr credit",
    seed=np.uint64,
    source=SOURCE,
)
"""One direction of one device. ``buffer``, ``harq``, ``scheduler`` and ``grants`` explain it."""

PACKET = layout(
    whole="next ue number size parts end tick origin_tick opening no_grant no_process last_end",
    real="early origin_early alignment grant queue stall retransmission processing",
)
"""It joined its buffer ``early`` before ``tick``; a reply's request did so at the ``origin``.

``parts`` of it are neither received nor lost. Its delay by cause follows the last to arrive.
"""

SEGMENT = layout(whole="next before packet bytes no_grant no_process")
"""Bytes of one packet, in a buffer or in a transport block."""

BLOCK = layout(
    whole="next ue serial attempt heard filled decoded again size used blocks elements head "
    "first_start first_end made_at report",
    real=DECODING,
    code=CODE,
    random=np.uint64,
)
"""A transport block of ``size`` bytes. Of its attempts, the device ``heard`` of so many."""

MESSAGE = layout(whole="next ue tick value")
"""A buffer report, or the scheduling requests for one trigger, on the way to the scheduler."""


class State(NamedTuple):
    """``ready`` (UEs with new data) and ``retransmissions`` hold a heap for each direction."""

    now: Array
    slots: Array
    bookings: Array
    ues: Array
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


def new_state(model: Model, packets: int, blocks: int) -> State:
    """Room for about so many packets, and so many transport blocks and messages."""
    ues = int(model.legs["devices"].sum())
    packets, blocks = 2 * packets + 2, blocks + int(model.carriers["grants"].max()) + 2
    return State(
        np.zeros(1, NOW),
        np.zeros(2, SLOT),
        np.zeros((2, BOOKINGS), BOOKING),
        np.zeros(ues, UE),
        np.empty(packets, PACKET),
        np.empty(packets + blocks, SEGMENT),
        np.empty(blocks, BLOCK),
        np.empty(blocks, MESSAGE),
        np.zeros(packets + 2 * blocks + 4 * ues + 4, ENTRY),
        np.zeros(ues + 1, ENTRY),
        np.zeros((2, ues + 1), ENTRY),
        np.zeros((2, blocks + 1), ENTRY),
        np.empty(max(ues, blocks), ENTRY),
        np.zeros((len(model.legs), USAGE)),
    )


@inlined
def has_room(model: Model, state: State) -> bool:
    """Whether the pools hold all that one more happening can add."""
    now, grants = state.now[0], max(model.carriers[0].grants, model.carriers[1].grants)
    most = max(now.blocks.used, now.messages.used) + grants
    return bool(2 * now.packets.used + 2 <= len(state.packets) and most < len(state.blocks))


@inlined
def plan_event(events: Array, tick: int, kind: int, tie: int, item: int) -> None:
    """Have something happen at a tick."""
    push(events, float(tick * KINDS + kind), tie, item)


@inlined
def note_backlog(now: Record, since: int) -> None:
    """A backlog that began at a tick has ended."""
    now.longest = max(now.longest, now.tick - since)
