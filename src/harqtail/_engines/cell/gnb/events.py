"""What is due to happen: the kinds of event, timers, and messages on their way."""

from __future__ import annotations

from typing import TYPE_CHECKING

from harqtail._engines.cell.gnb.queues import Heap, Linked, push, take
from harqtail._engines.sampling.compiled import inlined
from harqtail._engines.sampling.fields import (
    NEVER,
    Fields,
    Flag,
    Index,
    Tick,
)

if TYPE_CHECKING:
    from harqtail._engines.cell.gnb.state import State, Ue

FEEDBACK, RECEIVE, STATUS_IN, STATUS_DUE, REPORT, REQUEST, IDLE_TIMER = range(7)
REPORT_TIMER, REASSEMBLY, REORDERING, PROHIBIT, POLL, DISCARD, WAKE, ROUSE = range(7, 15)
JOIN, OWN_GRANT, SCHEDULE, TRIM = range(15, 19)
"""Kinds of event. At one tick they happen in this order, and new packets join before replies.

Those from ``RECEIVE`` to ``REQUEST`` are about a message, and the second line's are timers.
"""

TIMERS = JOIN - REPORT_TIMER

KINDS = 32
"""An event's key is its tick times this, plus its kind."""


class Timer(Fields):
    """It has one event at most, which moves on if it comes too soon."""

    due: Tick = NEVER
    """When it runs out; ``NEVER`` while it is stopped."""
    planned: Flag
    """Whether it has an event."""


class Message(Linked):
    """Something on its way: a report, the requests for one trigger, or a block's segments."""

    ue: Index
    """Whom it concerns."""
    tick: Tick
    """When it was made; for segments, their fate."""
    value: int
    """What it says: bytes, the first of its segments, or when a grant made requests needless."""


@inlined
def plan_event(events: Heap, tick: Tick, kind: int, tie: int, item: Index) -> None:
    """Have something happen at a tick."""
    push(events, float(tick * KINDS + kind), tie, item)


@inlined
def start_timer(state: State, ue: Ue, timer: Timer, kind: int, due: Tick) -> None:
    """Start or restart one of a UE's timers."""
    timer.due = due
    if not timer.planned:
        timer.planned = True
        plan_event(state.events, due, kind, ue.index, ue.index)


@inlined
def runs_out(state: State, ue: Ue, timer: Timer, kind: int) -> bool:
    """At a timer's event, whether it has really run out."""
    timer.planned = False
    if timer.due <= state.now[0].tick:
        timer.due = NEVER
        return True
    if timer.due != NEVER:
        start_timer(state, ue, timer, kind, timer.due)
    return False


@inlined
def post(state: State, kind: int, due: Tick, about: Index, tick: Tick, value: int) -> None:
    """Send a message, which takes effect when it is due."""
    place = take(state.now[0].messages, state.messages)
    message = state.messages[place]
    message.ue, message.tick, message.value = about, tick, value
    plan_event(state.events, due, kind, about, place)
