"""Where every packet and block is.

Lines are rings whose length is a power of two, read and written through counters that only rise.
If a ring fills up, the kernel sets ``cramped`` and its job starts again with longer ones.
"""

from typing import NamedTuple

import numpy as np

from harqtail._engines.link.model import Model
from harqtail._engines.link.records import Record, layout, records
from harqtail._engines.sampling.arrivals import Source, begin
from harqtail._engines.sampling.compiled import routine
from harqtail._engines.sampling.decoder import Decoding
from harqtail._engines.sampling.draws import bits, spread_out
from harqtail._engines.sampling.fields import Array, dtype_of, hints_of

NOW = layout(
    whole="step phase origin arrival admitted opened sent_of_head grants promised "
    "queue_head queue_tail unacked_head unacked_tail retx_head retx_tail grant_head grant_tail "
    "rider_tail free reopening no_grant no_process work budget cramped",
    source=dtype_of(Source),
    random=np.uint64,
)
"""The present.

``phase`` is the step's place in the period that began at tick ``origin``, and ``arrival`` is the
step of the next arrival. The last transmission has left the air by step ``free``, and a new block
can follow it at tick ``reopening``. Of the ``promised`` grants, ``grants`` are usable. ``no_grant``
and ``no_process`` add up the ticks for which the head of the queue has lacked either. ``work``
counts events; a job gives up when it passes ``budget``.
"""

WAITING = layout(whole="index tick opening no_grant no_process", real="early")
"""A packet in the queue, with the two sums of ``NOW`` as it found them."""

BLOCK = layout(
    whole="due start phase attempt decoded packet segment forced first_start first_air "
    "first_rider riders tagged",
    real=" ".join(hints_of(Decoding)),
    arrived=WAITING,
)
"""A block that holds a process. Its latest attempt began at tick ``start``, in step ``phase``.

The sums in ``arrived`` are those of its own wait. That is its first packet, or the last of its
``tagged`` ones, and ``riders`` more share it. The real fields belong to the decoder.
"""

PACKET = layout(whole="number remaining lost", real="late_share")
"""A packet of several blocks, ``remaining`` of which are neither delivered nor lost."""


class State(NamedTuple):
    """The link at one moment: ``unacked`` awaits feedback, and ``retx`` a retransmission.

    Grants on their way become usable in the steps ``grants``, ``granted`` at a time. ``riders`` are
    the packets that share a block with its first; only a plain run keeps them.
    """

    now: Array
    queue: Array
    unacked: Array
    retx: Array
    packets: Array
    riders: Array
    grants: Array
    granted: Array


def new_state(room: int, seed: int, budget: int) -> State:
    """An empty link whose rings hold ``room`` entries."""
    return State(
        records(NOW, 1, random=np.uint64(seed), budget=budget),
        np.empty(room, WAITING),
        np.empty(room, BLOCK),
        np.empty(room, BLOCK),
        np.empty(room, PACKET),
        np.empty(room, WAITING),
        np.empty(room, np.int64),
        np.empty(room, np.int64),
    )


@routine
def restart(model: Model, state: State, plan: Record, episode: int, packet: int) -> None:
    """Begin an episode of a ``PLAN``, whose job has counted up to ``packet`` so far."""
    now, rules, backlog, spacing = state.now[0], model.rules[0], plan.backlog, plan.spacing
    now.source.random = bits(now)
    phase = (episode + spread_out(plan.strata, plan.job, episode)) / plan.episodes
    position = int(spread_out(plan.strata, plan.job, -1) * len(model.trace)) + packet
    begin(rules.traffic, model.trace, now.source, rules.period, phase, position)
    now.origin = now.source.tick // rules.period * rules.period
    now.step = now.phase = 0
    now.arrival = model.step_at[now.source.tick - now.origin]
    now.admitted = now.opened = now.sent_of_head = now.grants = now.no_grant = now.no_process = 0
    now.queue_head = now.unacked_head = now.unacked_tail = now.retx_head = now.retx_tail = 0
    now.grant_head = now.grant_tail = now.promised = now.rider_tail = now.free = 0
    now.reopening = now.origin
    now.queue_tail = backlog
    for place in range(backlog):
        waiting = state.queue[place]
        waiting.index, waiting.early, waiting.no_grant, waiting.no_process = -1, 0.0, 0, 0
        waiting.tick = waiting.opening = now.origin - int((backlog - place) * spacing)


@routine
def copy(state: State, branch: State, segments: int) -> None:
    """Make ``branch`` a copy of ``state`` that has random numbers of its own."""
    now, mask = state.now[0], len(state.queue) - 1
    branch.now[0] = now
    twin: Record = branch.now[0]
    twin.random, twin.source.random = bits(now), bits(now)
    for place in range(now.queue_head, now.queue_tail):
        branch.queue[place & mask] = state.queue[place & mask]
    for place in range(now.grant_head, now.grant_tail):
        branch.grants[place & mask] = state.grants[place & mask]
        branch.granted[place & mask] = state.granted[place & mask]
    oldest = now.opened
    for place in range(now.unacked_head, now.unacked_tail):
        branch.unacked[place & mask] = state.unacked[place & mask]
        oldest = min(oldest, state.unacked[place & mask].packet)
    for place in range(now.retx_head, now.retx_tail):
        branch.retx[place & mask] = state.retx[place & mask]
        oldest = min(oldest, state.retx[place & mask].packet)
    if segments > 1:
        for place in range(oldest, now.opened + 1):
            branch.packets[place & mask] = state.packets[place & mask]
    twin.work += (now.queue_tail - now.queue_head + now.unacked_tail - now.unacked_head) // 8
