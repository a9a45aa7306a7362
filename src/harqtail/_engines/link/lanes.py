"""A faster plain run for the commonest link: FDD, Bernoulli arrivals, and no limit that binds.

There a retransmission never waits, so the slots fall into round-trip-many lanes, and a packet
holds one lane for as many turns as it has attempts. Its whole fate can be drawn when it is first
sent, and the simulation goes packet by packet instead of step by step.
"""

import numpy as np

from harqtail._engines.link.model import Model
from harqtail._engines.link.tally import Tally
from harqtail._engines.sampling.compiled import entry
from harqtail._engines.sampling.draws import exponential_of, scrambled, uniform_of
from harqtail._engines.sampling.fields import Array
from harqtail._engines.sampling.histogram import bin_of
from harqtail._link import Bernoulli, Link


def has_lanes(link: Link) -> bool:
    """Whether ``run_lanes`` can simulate a link."""
    table, arrivals, errors = link.timetable, link.arrivals, link.errors
    return (
        isinstance(arrivals, Bernoulli)
        and arrivals.probability > 1e-6  # so that the clock cannot overflow
        and (len(table), table.period, table.requests) == (1, arrivals.slot, None)
        and (link.segments, link.block_packets, link.queue_limit) == (1, 1, None)
        and not table.overlaps
        and (link.processes or table.feedback[0]) >= table.feedback[0]
        and (errors.fading, errors.nack_to_ack, errors.ack_to_nack) == (None, 0, 0)
    )


@entry
def run_lanes(
    model: Model, seed: np.uint64, warm_up: int, size: int, free_at: Array, tally: Tally
) -> None:
    """Count ``size`` packets. ``free_at`` is the first slot from which each lane is free."""
    rules, rates, counts, sums = model.rules[0], model.rates, tally.counts, tally.sums[0]
    gap, slot, air, lanes = rules.traffic.gap, rules.period, model.steps[0].end, len(free_at)
    arrival = sent = draws = waits = retries = lost = 0
    for packet in range(-warm_up, size):
        if packet == 0:
            sums.growth -= sent - arrival
        arrival += 1 + int(exponential_of(scrambled(seed, 2 * packet)) * gap)
        sent = max(sent + 1, arrival)
        lane = np.uint64(sent) % np.uint64(lanes)
        while free_at[lane] > sent:
            sent += 1
            lane = np.uint64(sent) % np.uint64(lanes)
        attempts, fails = 1, uniform_of(scrambled(seed, 2 * packet + 1)) < rates[0]
        while fails and attempts < rules.max_attempts:
            draws += 1
            chance = rates[min(attempts, len(rates) - 1)]
            attempts, fails = attempts + 1, uniform_of(scrambled(~seed, draws)) < chance
        free_at[lane] = sent + attempts * lanes
        if packet >= 0 and fails:
            lost += 1
        elif packet >= 0:
            waits, retries = waits + sent - arrival, retries + attempts - 1
            delay = (sent - arrival + (attempts - 1) * lanes) * slot + air
            counts[np.uint64(bin_of(rules.scale, delay))] += 1
    sums.growth += sent - arrival
    sums.packets, sums.blocks, sums.out_of_attempts = size, size, lost
    sums.attempts = size + retries + lost * (rules.max_attempts - 1)
    sums.queue, sums.retransmission = float(waits) * slot, float(retries) * lanes * slot
    sums.processing = (size - lost) * air
