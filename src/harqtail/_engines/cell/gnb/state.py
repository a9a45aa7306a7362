"""All that a cell holds at one moment, in flat arrays: a copy of them goes on as the cell would.

Records point at each other by index.
"""

from typing import NamedTuple

import numpy as np

from harqtail._engines.cell.gnb.access import OwnGrants
from harqtail._engines.cell.gnb.adaptation import Adaptation
from harqtail._engines.cell.gnb.buffer import Buffer, Packet, Segment
from harqtail._engines.cell.gnb.counters import Counters
from harqtail._engines.cell.gnb.drx import Drx
from harqtail._engines.cell.gnb.events import TIMERS, Message
from harqtail._engines.cell.gnb.frame import BOOKINGS, Booking, Occasion
from harqtail._engines.cell.gnb.grants import Grants
from harqtail._engines.cell.gnb.harq import Block, Harq
from harqtail._engines.cell.gnb.model import Model
from harqtail._engines.cell.gnb.pdcp import Pdcp
from harqtail._engines.cell.gnb.queues import Entry, Heap, Pool
from harqtail._engines.cell.gnb.rlc import Receiver, Sender, Status
from harqtail._engines.cell.gnb.scheduler import Scheduler, Turn
from harqtail._engines.cell.gnb.steering import BEFORE, ROWS, Arrival, Luck, Streak, Tag, Tilt
from harqtail._engines.sampling.arrivals import Source
from harqtail._engines.sampling.compiled import inlined
from harqtail._engines.sampling.fields import (
    Array,
    Fields,
    Index,
    Table,
    Tick,
    spare,
    table,
    tables,
)


class Now(Fields):
    """The cell as a whole."""

    tick: Tick
    """The present."""
    began: Tick
    """When it was last empty and new."""
    serial: int
    """The transmissions since then."""
    finished: Index
    """The first of the packets that have ended, for whatever measures them to take."""
    longest: Tick
    """The longest that a backlog has lasted."""
    packets: Pool
    segments: Pool
    blocks: Pool
    messages: Pool


class Ue(Fields):
    """One direction of one device, layer by layer."""

    index: Index
    """Its own place."""
    leg: Index
    """Its leg."""
    device: int
    """Its number among the flow's devices."""
    arrived: int
    """The packets that its device has made."""
    buffer: Buffer
    harq: Harq
    turn: Turn
    grants: Grants
    configured: OwnGrants
    adaptation: Adaptation
    luck: Luck
    source: Source
    drx: Drx
    rlc_tx: Sender
    rlc_rx: Receiver
    status: Status
    pdcp: Pdcp


class State(NamedTuple):
    """The tables of two are by direction, and ``counters`` is by leg.

    Attributes
    ----------
    new_ue
        What every UE starts as.
    arrivals, ready, retransmissions
        The sources by their next packet, the UEs with new data, and the blocks to send again.
    aside
        What a scheduler has taken out of a heap, to put it back.
    tag, tilts, streaks, script, genes, reads
        See ``steering``.
    """

    now: Table[Now]
    occasions: Table[Occasion]
    schedulers: Table[Scheduler]
    bookings: Table[Table[Booking]]
    ues: Table[Ue]
    new_ue: Table[Ue]
    packets: Table[Packet]
    segments: Table[Segment]
    blocks: Table[Block]
    messages: Table[Message]
    events: Heap
    arrivals: Heap
    ready: Table[Heap]
    retransmissions: Table[Heap]
    aside: Table[Entry]
    counters: Table[Counters]
    tag: Table[Tag]
    tilts: Table[Tilt]
    streaks: Table[Streak]
    script: Table[Arrival]
    genes: Array
    reads: Array


def new_state(model: Model, packets: int, blocks: int) -> State:
    """Room for about so many packets, and so many transport blocks and messages."""
    ues = int(model.legs["devices"].sum())
    packets, blocks = 2 * packets + 2, blocks + 3 * int(model.schedulers["grants"].max()) + 4
    return State(
        now=table(Now, 1),
        occasions=table(Occasion, 2),
        schedulers=table(Scheduler, 2),
        bookings=tables(Booking, 2, BOOKINGS),
        ues=table(Ue, ues),
        new_ue=table(Ue, 1),
        packets=spare(Packet, packets),
        segments=spare(Segment, 2 * (packets + blocks)),
        blocks=spare(Block, blocks),
        messages=spare(Message, blocks),
        events=spare(Entry, packets + 2 * blocks + (TIMERS + 3) * ues + 4),
        arrivals=table(Entry, ues + 1),
        ready=tables(Entry, 2, ues + 1),
        retransmissions=tables(Entry, 2, blocks + 1),
        aside=spare(Entry, max(ues, blocks)),
        counters=table(Counters, len(model.legs)),
        tag=table(Tag, 1),
        tilts=table(Tilt, 0),
        streaks=table(Streak, ROWS),
        script=spare(Arrival, 0),
        genes=np.zeros(0, np.uint64),
        reads=np.zeros(ROWS * BEFORE, np.int64),
    )


@inlined
def has_room(model: Model, state: State) -> bool:
    """Whether the pools hold all that one more happening can add."""
    now, grants = state.now[0], max(model.schedulers[0].grants, model.schedulers[1].grants)
    return (
        (2 * now.packets.used + 2 <= len(state.packets))
        & (2 * now.segments.used + 4 * grants < len(state.segments))
        & (max(now.blocks.used, now.messages.used) + 3 * grants + 2 < len(state.blocks))
    )
