"""Following tagged packets through a link whose chances are tilted towards trouble.

How much likelier a path is under a tilt than in truth depends only on the gaps between arrivals,
and on how many attempts of each stage were or were not followed by another. The probe's history
holds the running totals as each packet arrived, so those of any window are one difference.

One block of each tagged packet is its *forced* block, whose failures are not left to chance:

- For the delay curve, the forced block fails every attempt. Up to each attempt, that path is just
  what happens given that the earlier ones failed, so the chance of success there is recorded as a
  mass at that delay. It counts only if the forced block is then the packet's last block to get
  through.
- For misses in a row, the forced block fails while success would be on time, at the price of that
  failure's chance in the sample's weight.
"""

from typing import NamedTuple

from harqtail._engines.link.records import Record, layout
from harqtail._engines.sampling.compiled import inlined
from harqtail._engines.sampling.fields import Array

BEFORE_SENDING, BEFORE_DEADLINE, OVER = range(3)
"""How far the last tagged packet has got. A tilt lasts through the first stage, or the second."""

PROBE = layout(
    whole="first last scripted begins chosen open in_a_row tilt lasts stage cutoff count elapsed",
    real="blur alive late out_of_attempts overflow feedback_error unfinished",
)
"""One sample. Packets ``first`` to ``last`` are tagged, and ``open`` of them are unfinished.

The gaps after packet ``scripted`` come from the script, and the ``tilt`` is the ``chosen`` one
once packet ``begins`` has arrived. ``elapsed`` is a clock for arrivals that is never set back.

``alive`` is the weight of the forced path so far. The other real fields are results, as shares
of the one tagged packet; ``count`` masses are recorded, ``late`` in all past the deadline.
"""

MOMENT = layout(whole="elapsed", real="early")


class Probe(NamedTuple):
    """Working space for samples.

    Attributes
    ----------
    columns, again
        By stage, its column in ``totals`` or -1 if it is never tilted; and by stage and tilt, the
        chance of a further attempt. Stages are an undecoded block's attempts, then a decoded one's.
    totals
        The counts of draws up to the end of ``BEFORE_SENDING``, and of ``BEFORE_DEADLINE``.
    history, moments
        Rings of the counts and the time as each packet arrived.
    script, sequel
        The gaps before the last tagged packet, from the last backwards; and those after it.
    shares, forced_blocks
        The chance that each segment is chosen as a forced block, and the choice for each tagged
        packet.
    """

    at: Array
    columns: Array
    again: Array
    totals: Array
    history: Array
    moments: Array
    script: Array
    sequel: Array
    shares: Array
    forced_blocks: Array
    delays: Array
    masses: Array


@inlined
def note_arrival(probe: Probe, index: int, early: float) -> None:
    """Remember the totals as a packet arrives."""
    at, row = probe.at[0], index & (len(probe.history) - 1)
    probe.moments[row].elapsed, probe.moments[row].early = at.elapsed, early
    for column in range(probe.history.shape[1]):
        probe.history[row, column] = probe.totals[BEFORE_DEADLINE, column]
    if index == at.begins:
        at.tilt = at.chosen


@inlined
def reach(probe: Probe, stage: int) -> None:
    """Move on to a later stage."""
    at = probe.at[0]
    if at.stage == BEFORE_SENDING:
        for column in range(probe.totals.shape[1]):
            probe.totals[BEFORE_SENDING, column] = probe.totals[BEFORE_DEADLINE, column]
    at.stage = max(at.stage, stage)


@inlined
def tilted(probe: Probe, stage: int, again: float, drawn: float) -> float:
    """Bend a uniform number so that it is below ``again`` with the tilt's chance, and count it."""
    at, column = probe.at[0], probe.columns[stage]
    if at.stage == OVER or column < 0 or again == 0:
        return drawn
    chance = probe.again[stage, at.tilt] if at.stage <= at.lasts else again
    probe.totals[BEFORE_DEADLINE, column + (drawn < chance)] += 1
    if drawn < chance:
        return drawn / chance * again
    return again + (drawn - chance) / (1 - chance) * (1 - again)


@inlined
def is_tagged(probe: Probe, packet: Record) -> bool:
    """Whether a waiting packet, or a block's, is tagged."""
    return bool(probe.at[0].first <= packet.index <= probe.at[0].last)
