"""Counting the packets that end. The cell's step knows nothing of it.

A *gauge* counts one leg, or the whole of a round trip. A packet counts if it arrived within the
window, so that a window's edges favour neither quick packets nor slow ones.
"""

from typing import Annotated, NamedTuple

import numpy as np

from harqtail._engines.cell.gnb.access import DYNAMIC
from harqtail._engines.cell.gnb.buffer import (
    DELIVERED,
    DISCARDED,
    FEEDBACK_ERROR,
    GIVEN_UP,
    OUT_OF_ATTEMPTS,
    OVERFLOW,
    Delay,
    Packet,
)
from harqtail._engines.cell.gnb.grants import answered_in, request_occasion
from harqtail._engines.cell.gnb.model import Model
from harqtail._engines.cell.gnb.queues import give_back
from harqtail._engines.cell.gnb.state import State, Ue
from harqtail._engines.cell.gnb.steering import is_tagged
from harqtail._engines.sampling.compiled import inlined, routine
from harqtail._engines.sampling.fields import NEVER, NONE, Array, Fields, Flag, Index, Table, table
from harqtail._engines.sampling.histogram import COUNT, Scale, bin_of
from harqtail._engines.tail import SLACK

BLAMES = ("weak_devices", "packet_size", "retransmission", "queue", "grant", "alignment")
_WEAK, _LARGE, _RETRANSMISSION, _QUEUE, _GRANT, _ALIGNMENT = range(6)

SENT, ON_TIME, WAITING_BYTES, BLOCKS_MADE = range(4)
"""The columns of ``Tally.devices``."""

_UNUSUAL = 2.0
"""Standard deviations."""


class GrantRounds(Fields):
    """Sums over delivered packets; ``outcome.Rounds`` has the details."""

    request: float
    """Up to the next request occasion."""
    first_round: float
    """On to the first grant."""
    second_round: float
    """On to the second."""
    unasked: float
    """Packets that went before a request could be answered."""
    split: float
    """Packets that needed a second grant."""


class Gauge(Fields):
    """The counts of one leg, or of a round trip. The gauges of the legs come first."""

    whole: Index
    """The gauge of its whole flow."""
    hopeless: Flag
    """Whether its packets are not waited for."""
    packets: int
    """Those that have ended."""
    open: int
    """Those that count and have not."""
    out_of_attempts: int
    """Those that HARQ gave up."""
    overflow: int
    """Those that found the queue full."""
    feedback_error: int
    """Those whose NACK was read as an ACK."""
    discarded: int
    """Those that a timer dropped."""
    unfinished: int
    """Those that were not followed to the end."""
    run_length: int
    """How many misses in a row to count; 0 for none."""
    runs: int
    """How often they came."""
    memory: int
    """Each device remembers its latest misses in so many places of ``Tally.misses``."""
    first_miss: Index
    """The first of those places."""
    delay: Delay
    """The sum over the delivered packets."""
    blamed: Annotated[Array, len(BLAMES)]
    """The late packets, by what is to blame."""
    rounds: GrantRounds
    scale: Scale


class Tally(NamedTuple):
    """The gauges, and their delivered packets by bin.

    ``devices`` is by UE. A device's first has the packets that it sent, and those on time.
    ``log`` takes a copy of each packet that ends, or of the tagged one alone, for as long as it has
    room; ``logged`` has one number, of how many it holds.
    """

    gauges: Table[Gauge]
    counts: Array
    misses: Array
    devices: Array
    log: Table[Packet]
    logged: Array


def new_tally(model: Model, gauges: Table[Gauge], logged: int = 0) -> Tally:
    """A tally with nothing counted, whose log has room for so many packets."""
    remembered = gauges["first_miss"].max() + gauges["memory"].max() * model.legs["devices"].max()
    counts, misses = np.zeros((len(gauges), COUNT), np.int64), np.zeros(remembered, np.int64)
    devices = np.zeros((model.legs["devices"].sum(), 4), np.int64)
    return Tally(
        gauges.copy(), counts, misses, devices, table(Packet, logged), np.zeros(1, np.int64)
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
                _add(own.delay, packet.delay)
                if model.legs[ue.leg].access == DYNAMIC:
                    _count_rounds(model, own.rounds, ue, packet)
        last = model.legs[ue.leg].reply == NONE or packet.end != DELIVERED
        if last:
            whole = tally.gauges[own.whole]
            delay = packet.last_end - packet.origin_tick + packet.origin_early
            whole.open -= counts
            if counts and own.whole != ue.leg:
                _count(whole, tally.counts[own.whole], packet, delay)
            missed = packet.end != DELIVERED or delay > whole.scale.deadline + SLACK
            tally.devices[model.legs[ue.leg].owner + ue.device, ON_TIME] += counts and not missed
            if missed and counts and packet.end == DELIVERED:
                whole.blamed[blame(model, state, packet, delay - whole.scale.deadline)] += 1
            if whole.run_length and missed:
                whole.runs += _runs(whole, tally.misses, ue.device, packet.number) * counts
        if tally.logged[0] < len(tally.log) and (
            tag.device == NONE
            or (last and packet.number == tag.number and is_tagged(state, model.legs[ue.leg], ue))
        ):
            tally.log[tally.logged[0]] = packet
            tally.logged[0] += 1
        give_back(now.packets, state.packets, index)


@inlined
def _count(gauge: Gauge, counts: Array, packet: Packet, delay: float) -> None:
    gauge.packets += 1
    if packet.end == DELIVERED:
        counts[np.uint64(bin_of(gauge.scale, delay))] += 1
    else:
        gauge.out_of_attempts += packet.end == OUT_OF_ATTEMPTS
        gauge.overflow += packet.end == OVERFLOW
        gauge.feedback_error += packet.end == FEEDBACK_ERROR
        gauge.discarded += packet.end == DISCARDED
        gauge.unfinished += packet.end == GIVEN_UP


@routine
def blame(model: Model, state: State, packet: Packet, excess: float) -> int:
    """Why a packet came so much too late: what was unusual about it, or else which wait."""
    ue = state.ues[packet.ue]
    leg = model.legs[ue.leg]
    flow, first = model.flows[leg.flow], state.ues[leg.owner + ue.device]
    if leg.radio.spread_db > 0 and first.luck.deviation < -_UNUSUAL:
        return _WEAK
    large = packet.size > flow.size * (1 + min(_UNUSUAL * flow.size_spread, 0.4))
    if flow.size_spread > 0 and large and packet.second_sent != NEVER:
        return _LARGE
    again, grant = packet.delay.retransmission, packet.delay.grant
    queue = packet.delay.queue + packet.delay.stall
    if ue.index != first.index:
        again, grant = again + packet.request.retransmission, grant + packet.request.grant
        queue += packet.request.queue + packet.request.stall
    if max(again, queue, grant) < SLACK:
        return _ALIGNMENT
    if again >= min(excess, max(queue, grant)) and again > 0:
        return _RETRANSMISSION
    return _QUEUE if queue > grant else _GRANT


@routine
def all_ended(gauges: Table[Gauge]) -> bool:
    """Whether no packet that counts is still waited for."""
    for gauge in gauges:  # noqa: SIM110 (Numba has no generator expressions)
        if gauge.open > 0 and not gauge.hopeless:
            return False
    return True


@inlined
def _add(total: Delay, delay: Delay) -> None:
    total.alignment += delay.alignment
    total.grant += delay.grant
    total.queue += delay.queue
    total.stall += delay.stall
    total.retransmission += delay.retransmission
    total.processing += delay.processing


@routine
def _count_rounds(model: Model, rounds: GrantRounds, ue: Ue, packet: Packet) -> None:
    """Cut a packet's wait at its device's next request occasion, and at its first two grants."""
    leg, delay = model.legs[ue.leg], packet.delay
    asks = request_occasion(model, leg, ue, packet.tick)
    waited = delay.alignment + delay.grant + delay.queue + delay.stall
    first = min(packet.first_sent - packet.tick + packet.early, waited)
    second = min(packet.second_sent - packet.tick + packet.early, waited)
    request = min(asks - packet.tick + packet.early, first)
    rounds.request += request
    rounds.first_round += first - request
    rounds.second_round += second - first
    rounds.unasked += packet.first_sent < asks + answered_in(model, leg, asks)
    rounds.split += packet.second_sent != NEVER


@routine
def _runs(gauge: Gauge, misses: Array, device: int, number: int) -> int:
    """Note a miss, and say how many runs of misses it completes. Packets can end in any order."""
    first, mask = gauge.first_miss + device * gauge.memory, gauge.memory - 1
    misses[first + (number & mask)] = number
    found = 1
    for way in (-1, 1):
        other = number + way
        while abs(other - number) < gauge.run_length and misses[first + (other & mask)] == other:
            found, other = found + 1, other + way
    return int(max(found - gauge.run_length + 1, 0))
