"""The paper's two links. All other keys have the paper's values by default."""

import math

from harqtail._scenario.scenario import Scenario

HARQ = Scenario(queue_limit=16)
ARQ = Scenario(scheme="arq", max_attempts="unlimited")
PACKET_BYTES = (30, 50, 100, 200)
KBPS_AT_FULL_RATE = 8 * HARQ.packet_bytes
"""The offered kbit/s with a packet in every slot of 1 ms."""

_BITS_AT_LOWEST_MCS, _BITS_AT_HIGHEST_MCS = 180 * 0.2344, 180 * 5.5547


def blocks(packet_bytes: int = HARQ.packet_bytes) -> range:
    """The paper's range of resource blocks: from the highest MCS to the lowest.

    >>> blocks(100), blocks(200)
    (range(1, 20), range(2, 39))
    """
    bits = 8 * packet_bytes
    return range(math.ceil(bits / _BITS_AT_HIGHEST_MCS), math.ceil(bits / _BITS_AT_LOWEST_MCS) + 1)


def with_round_trip(link: Scenario, slots: int) -> Scenario:
    """The link with another round trip.

    The paper gives only the total. Decoding keeps its one slot wherever there is room for it.
    """
    decoding = min(slots - 1, 1)
    return link.replace(decoding_slots=decoding, feedback_slots=slots - 1 - decoding)
