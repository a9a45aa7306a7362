"""Counting packets as they are delivered or lost, in a plain run."""

from typing import NamedTuple

import numpy as np

from harqtail._engines.link.records import Record, layout
from harqtail._engines.sampling.compiled import inlined
from harqtail._engines.sampling.fields import Array
from harqtail._engines.sampling.histogram import COUNT, bin_of

DELIVERED, OUT_OF_ATTEMPTS, OVERFLOW, FEEDBACK_ERROR = range(4)

SUMS = layout(
    whole="packets wanted out_of_attempts overflow feedback_error attempts blocks growth "
    "packed riders",
    real="alignment grant queue stall retransmission processing",
)
"""Counts, and the delays of delivered packets by cause. Counting stops at ``wanted`` packets.

``packed`` blocks ended a packet, and held ``riders`` more.
"""


class Tally(NamedTuple):
    """One ``SUMS`` record, and the number of delivered packets in each bin."""

    sums: Array
    counts: Array


def new_tally() -> Tally:
    """A tally with nothing counted, or wanted."""
    return Tally(np.zeros(1, SUMS), np.zeros(COUNT, np.int64))


@inlined
def count_lost(tally: Tally, cause: int) -> None:
    """Count a packet that is never delivered."""
    sums = tally.sums[0]
    if sums.packets < sums.wanted:
        sums.packets += 1
        sums.out_of_attempts += cause == OUT_OF_ATTEMPTS
        sums.overflow += cause == OVERFLOW
        sums.feedback_error += cause == FEEDBACK_ERROR


@inlined
def count_packet(
    tally: Tally, scale: Record, block: Record, arrived: Record, end: int, delay: float
) -> None:
    """Count a packet whose last block has come to this ``end``."""
    sums = tally.sums[0]
    if end != DELIVERED:
        count_lost(tally, end)
    elif sums.packets < sums.wanted:
        sums.packets += 1
        tally.counts[bin_of(scale, delay)] += 1
        sums.alignment += arrived.opening - arrived.tick + arrived.early
        sums.grant += arrived.no_grant
        sums.stall += arrived.no_process
        sums.queue += block.first_start - arrived.opening - arrived.no_grant - arrived.no_process
        sums.processing += block.first_air
        first_delay = block.first_start + block.first_air - arrived.tick + arrived.early
        sums.retransmission += delay - first_delay
