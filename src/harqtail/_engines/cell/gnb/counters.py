"""The gNB's own counters for each leg."""

from typing import Annotated

from harqtail._engines.sampling.fields import Array, Fields

COUNTED_ATTEMPTS = 8


class Counters(Fields):
    """All are floats, so that tables of them can be added as plain numbers."""

    arrived: float
    """Packets that reached a buffer."""
    offered_bytes: float
    """Their bytes, with one header each."""
    sent: float
    """Packets whose last byte has left the buffer."""
    ended: float
    """Packets that were delivered or lost."""
    new_blocks: float
    """Transport blocks."""
    parts: float
    """The packets, or parts of one, in them."""
    mcs_sum: float
    """The sum of their MCSs, counted from the leg's lowest."""
    attempts: float
    """Their transmissions."""
    scheduled_blocks: float
    """Resource blocks that the scheduler handed out."""
    own_blocks: float
    """Resource blocks of configured grants that were used."""
    wasted_blocks: float
    """Of both, those with padding or nothing."""
    grants: float
    """Grants of the scheduler."""
    wasted_grants: float
    """Those that were missed or empty."""
    process_ticks: float
    """How long HARQ processes were busy."""
    stalls: float
    """How often data waited for the buffer report's retransmission timer."""
    tried: Annotated[Array, COUNTED_ATTEMPTS]
    """By attempt, the transmissions that a receiver tried to decode."""
    failed: Annotated[Array, COUNTED_ATTEMPTS]
    """Those that it could not."""
