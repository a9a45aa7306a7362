"""Counting the packets that end. This is the estimator: the cell's step knows nothing of it.

A *gauge* counts one leg, or the whole of a round trip. A packet counts if it arrived within the
window, so that a window's edges favour neither quick packets nor slow ones.
"""

from typing import NamedTuple

import numpy as np

from harqtail._engines.cell.grants import request_occasion
from harqtail._engines.cell.model import DYNAMIC, Model
from harqtail._engines.cell.queues import NONE, give_back
from harqtail._engines.cell.state import (
    DELIVERED,
    DISCARDED,
    FEEDBACK_ERROR,
    GIVEN_UP,
    OUT_OF_ATTEMPTS,
    OVERFLOW,
    PACKET,
    State,
)
from harqtail._engines.cell.tagging import is_tagged
from harqtail._engines.sampling.compiled import NEVER, Array, Record, inlined, layout, routine
from harqtail._engines.sampling.histogram import COUNT, SCALE, bin_of
from harqtail._engines.tail import SLACK

GAUGE = layout(
    whole="whole hopeless run_length memory first_miss packets open runs out_of_attempts overflow "
    "feedback_error discarded unfinished",
    real="alignment grant queue stall retransmission processing "
    "request first_round second_round unasked split",
    scale=SCALE,
)
"""The gauges of the legs come first, each with the gauge of its ``whole`` flow.

``open`` counted packets have not ended yet, and a ``hopeless`` flow's are not waited for. For runs
of misses, each device remembers the numbers of its latest missed packets in ``memory`` places of
``Tally.misses``, from ``first_miss`` on.
"""


class Tally(NamedTuple):
    """The gauges, and their delivered packets by bin.

    By its first UE, ``devices`` has the packets that each sent, and those that were on time.
    ``log`` takes a copy of each packet that ends, or of the tagged one alone, for as long as it has
    room; ``logged`` has one number, of how many it holds.
    """

    gauges: Array
    counts: Array
    misses: Array
    devices: Array
    log: Array
    logged: Array


def new_tally(model: Model, gauges: Array, logged: int = 0) -> Tally:
    """A tally with nothing counted, whose log has room for so many packets."""
    remembered = gauges["first_miss"].max() + gauges["memory"].max() * model.legs["devices"].max()
    counts, misses = np.zeros((len(gauges), COUNT), np.int64), np.zeros(remembered, np.int64)
    devices = np.zeros((model.legs["devices"].sum(), 2), np.int64)
    return Tally(
        gauges.copy(), counts, misses, devices, np.zeros(logged, PACKET), np.zeros(1, np.int64)
    )


@inlined
def collect(model: Model, state: State, tally: Tally, first: int, stop: int) -> None:
    """Take the packets that have ended, and count those that arrived in a window of ticks."""
    now, tag = state.now[0], state.tag[0]
    while now.finished != NONE:
        index, packet = now.finished, state.packets[now.finished]
        now.finished, ue = packet.next, state.ues[packet.ue]
        counts, own = first <= packet.origin_tick < stop, tally.gauges[ue.leg]
        if counts:
            _count(own, tally.counts[ue.leg], packet, packet.last_end - packet.tick + packet.early)
            if packet.end == DELIVERED:
                _count_causes(own, packet)
                if model.legs[ue.leg].access == DYNAMIC:
                    _count_rounds(model, own, ue, packet)
        last = model.legs[ue.leg].reply == NONE or packet.end != DELIVERED
        if last:
            whole = tally.gauges[own.whole]
            delay = packet.last_end - packet.origin_tick + packet.origin_early
            whole.open -= counts
            if counts and own.whole != ue.leg:
                _count(whole, tally.counts[own.whole], packet, delay)
            missed = packet.end != DELIVERED or delay > whole.scale.deadline + SLACK
            tally.devices[model.legs[ue.leg].owner + ue.device, 1] += counts and not missed
            if whole.run_length and missed:
                whole.runs += _runs(whole, tally.misses, ue.device, packet.number) * counts
        if tally.logged[0] < len(tally.log) and (
            not tag.device
            or (last and packet.number == tag.number and is_tagged(state, model.legs[ue.leg], ue))
        ):
            tally.log[tally.logged[0]] = packet
            tally.logged[0] += 1
        give_back(now.packets, state.packets, index)


@inlined
def _count(gauge: Record, counts: Array, packet: Record, delay: float) -> None:
    gauge.packets += 1
    if packet.end == DELIVERED:
        counts[np.uint64(bin_of(gauge.scale, delay))] += 1
    else:
        gauge.out_of_attempts += packet.end == OUT_OF_ATTEMPTS
        gauge.overflow += packet.end == OVERFLOW
        gauge.feedback_error += packet.end == FEEDBACK_ERROR
        gauge.discarded += packet.end == DISCARDED
        gauge.unfinished += packet.end == GIVEN_UP


@inlined
def _count_causes(gauge: Record, packet: Record) -> None:
    gauge.alignment += packet.alignment
    gauge.grant += packet.grant
    gauge.queue += packet.queue
    gauge.stall += packet.stall
    gauge.retransmission += packet.retransmission
    gauge.processing += packet.processing


@routine
def _count_rounds(model: Model, gauge: Record, ue: Record, packet: Record) -> None:
    """Cut a packet's wait at its device's next request occasion, and at its first two grants."""
    leg = model.legs[ue.leg]
    asks = request_occasion(model.ints, model.carriers[leg.direction], leg, ue, packet.tick)
    waited = packet.alignment + packet.grant + packet.queue + packet.stall
    first = min(packet.first_sent - packet.tick + packet.early, waited)
    second = min(packet.second_sent - packet.tick + packet.early, waited)
    request = min(asks - packet.tick + packet.early, first)
    gauge.request += request
    gauge.first_round += first - request
    gauge.second_round += second - first
    answer = model.ints[leg.answered + asks % model.carriers[leg.direction].period]
    gauge.unasked += packet.first_sent < asks + answer
    gauge.split += packet.second_sent != NEVER


@routine
def _runs(gauge: Record, misses: Array, device: int, number: int) -> int:
    """Note a miss, and say how many runs of misses it completes. Packets can end in any order."""
    first, mask = gauge.first_miss + device * gauge.memory, gauge.memory - 1
    misses[first + (number & mask)] = number
    found = 1
    for way in (-1, 1):
        other = number + way
        while abs(other - number) < gauge.run_length and misses[first + (other & mask)] == other:
            found, other = found + 1, other + way
    return int(max(found - gauge.run_length + 1, 0))
