"""Who sends what in a few slots of one run, for a picture of the resource grid.

The kernel keeps no record of that. So the same run is stopped after each occasion in turn, and the
transport blocks that are new since the last stop are read from its state.
"""

from bisect import bisect_right
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from harqtail._cell import Cell, Configured
from harqtail._engines.cell.gnb.model import model_of
from harqtail._engines.cell.gnb.state import State, new_state
from harqtail._engines.cell.measure.gauges import gauges_of
from harqtail._engines.cell.measure.job import Job, run_in, run_job
from harqtail._engines.cell.measure.tally import new_tally
from harqtail._engines.sampling.views import viewed

_WARM_UP_SLOTS = 400
_LONGEST_WAIT_SLOTS = 4096
_MOST_WAITING = 200_000


class Sending(NamedTuple):
    """One attempt, or one of its copies. ``owned`` is true in a configured grant."""

    flow: int
    device: int
    blocks: int
    attempt: int
    decoded: bool
    used_bytes: int
    owned: bool


class Occasion(NamedTuple):
    """A slot or mini-slot that starts at a tick. Configured grants own ``reserved`` of it."""

    direction: int
    start: int
    reserved: int
    sendings: list[Sending]


def snapshot(cell: Cell, slots: int, seed: int = 0) -> tuple[range, list[Occasion]]:
    """The first ticks of some slots, from one that is in use, and their occasions."""
    model, slot = model_of(cell), next(iter(cell.carriers.values())).slot
    waiting = np.full(len(model.legs), _MOST_WAITING // int(model.legs["devices"].sum()) + 1)
    gauges = gauges_of(cell, slots * slot).records
    job = Job(
        model=model,
        gauges=gauges,
        episodes=1,
        warm_up=_WARM_UP_SLOTS * slot,
        window=0,
        patience=0,
        horizon=1,
        most_waiting=waiting,
        room=(1024, 1024),
        key=(0, 0, seed),
    )
    job = replace(job, room=run_job(job).room)
    first = _first_busy_slot(job, slot)
    shown = range(first, first + slots * slot, slot)
    occasions = _occasions(cell, shown)
    serial = _state_at(job, first).now[0].serial
    for tick in sorted({occasion.start for occasion in occasions}):
        state = _state_at(job, tick + 1)
        sent = state.blocks[state.blocks["serial"] > serial]
        for block in sorted(sent, key=lambda block: block.serial):
            ue = state.ues[block.ue]
            leg = cell.legs[ue.leg][1]
            grant = leg.access if isinstance(leg.access, Configured) else None
            sending = Sending(
                flow=int(model.legs["flow"][ue.leg]),
                device=int(ue.device),
                blocks=int(block.blocks),
                attempt=int(block.attempt),
                decoded=bool(block.decoded),
                used_bytes=int(block.used),
                owned=bool(grant and (grant.shared or block.attempt == 1)),
            )
            ahead = [o for o in occasions if o.direction == leg.direction and o.start >= tick]
            for occasion in ahead[: leg.harq.copies]:
                occasion.sendings.append(sending)
        serial = state.now[0].serial
    return shown, occasions


def _first_busy_slot(job: Job, slot: int) -> int:
    """The tick of the first slot with a transmission, from the next arrival after the warm-up."""
    arrival = int(_state_at(job, job.warm_up).arrivals[1].key) // slot * slot

    def sent_by(slots: int) -> int:
        return int(_state_at(job, arrival + slots * slot).now[0].serial)

    before, reach = sent_by(0), 1
    while reach < _LONGEST_WAIT_SLOTS and sent_by(reach) == before:
        reach *= 2
    return arrival + (bisect_right(range(reach), before, key=sent_by) - 1) * slot


def _state_at(job: Job, tick: int) -> State:
    job = replace(job, warm_up=tick)
    state = new_state(job.model, *job.room)
    state.blocks["serial"] = 0
    if run_in(job, state, new_tally(job.model, job.gauges))[0]:
        return viewed(state)
    room = run_job(job).room
    return viewed(state) if room == job.room else _state_at(replace(job, room=room), tick)


def _occasions(cell: Cell, shown: range) -> list[Occasion]:
    found = []
    for direction, carrier in cell.carriers.items():
        count = len(carrier.start)
        first, last = shown.start // carrier.period, shown.stop // carrier.period
        for number in range(first * count, (last + 1) * count):
            start = number // count * carrier.period + int(carrier.start[number % count])
            if shown.start <= start < shown.stop:
                reserved = carrier.reserved[number % len(carrier.reserved)]
                found.append(Occasion(direction, start, int(reserved), []))
    return found
