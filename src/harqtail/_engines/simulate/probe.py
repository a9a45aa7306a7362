"""Following tagged packets through a link whose chances are tilted towards trouble.

The probe keeps, for every tilt at once, the logarithm of how much likelier the path so far is
under that tilt than in truth. Its ``history`` holds these sums as each packet arrived, so the
ratio for a tilt that began any number of packets ago is one difference.

One block of each tagged packet is its *victim*, whose failures are not left to chance:

- For the delay curve, the victim fails every attempt. Up to each attempt, that path is just what
  happens given that the earlier ones failed, so the chance of success there is recorded as a
  mass at that delay. It counts only if the victim is then the packet's last block to get through.
- For misses in a row, the victim fails while success would be on time, at the price of that
  failure's chance in the sample's weight.
"""

from typing import NamedTuple

from harqtail._engines.simulate.compiled import Array, Record, inlined, layout

BEFORE_SENDING, BEFORE_DEADLINE, OVER = range(3)
"""How far the last tagged packet has got. A tilt lasts through the first stage, or the second."""

_LEAST = -300.0
"""A floor on one draw's log ratio, so that sums over many draws keep their precision."""

PROBE = layout(
    whole="first last open in_a_row tilt lasts stage cutoff count",
    real="blur alive late out_of_attempts overflow feedback_error unfinished",
)
"""One sample. Packets ``first`` to ``last`` are tagged, and ``open`` of them are unfinished.

``alive`` is the weight of the forced path so far. The other real fields are results, as shares
of the one tagged packet; ``count`` masses are recorded, ``late`` in all past the deadline.
"""


class Tilts(NamedTuple):
    """Ways to bend a link's chances. Tilt 0 is the truth.

    Attributes
    ----------
    gaps, gap_logs
        Each tilt's ``traffic.gap``; and the log ratio of a gap, as constant and slope by tilt.
    again, again_logs
        By stage and tilt, the chance of a further attempt; and the log ratio by stage, outcome
        and tilt. Stages are the attempts of an undecoded block, then those of a decoded one.
    """

    gaps: Array
    gap_logs: Array
    again: Array
    again_logs: Array


class Probe(NamedTuple):
    """Working space for samples.

    Attributes
    ----------
    ratios
        By tilt, the log ratios up to the end of each of the two stages.
    shares, victims
        The chance that each segment is chosen as a victim, and the choice for each tagged packet.
    """

    at: Array
    tilts: Tilts
    ratios: Array
    history: Array
    shares: Array
    victims: Array
    delays: Array
    masses: Array


@inlined
def note_arrival(probe: Probe, index: int) -> None:
    """Remember the log ratios as a packet arrives."""
    row = index & (len(probe.history) - 1)
    for tilt in range(probe.history.shape[1]):
        probe.history[row, tilt] = probe.ratios[BEFORE_DEADLINE, tilt]


@inlined
def note_gap(probe: Probe, gap: float) -> None:
    """Count a gap between arrivals in the log ratios."""
    logs = probe.tilts.gap_logs
    for tilt in range(logs.shape[1]):
        probe.ratios[BEFORE_DEADLINE, tilt] += max(logs[0, tilt] + logs[1, tilt] * gap, _LEAST)


@inlined
def reach(probe: Probe, stage: int) -> None:
    """Move on to a later stage."""
    at = probe.at[0]
    if at.stage == BEFORE_SENDING:
        for tilt in range(probe.ratios.shape[1]):
            probe.ratios[BEFORE_SENDING, tilt] = probe.ratios[BEFORE_DEADLINE, tilt]
    at.stage = max(at.stage, stage)


@inlined
def tilted(probe: Probe, stage: int, again: float, drawn: float) -> float:
    """Bend a uniform number so that it is below ``again`` with the tilt's chance, and count it."""
    at = probe.at[0]
    if at.stage == OVER or not 0 < again < 1:
        return drawn
    chance = probe.tilts.again[stage, at.tilt] if at.stage <= at.lasts else again
    outcome = int(drawn < chance)
    for tilt in range(probe.ratios.shape[1]):
        probe.ratios[BEFORE_DEADLINE, tilt] += probe.tilts.again_logs[stage, outcome, tilt]
    if outcome:
        return drawn / chance * again
    return again + (drawn - chance) / (1 - chance) * (1 - again)


@inlined
def is_tagged(probe: Probe, packet: Record) -> bool:
    """Whether a waiting packet, or a block's, is tagged."""
    return bool(probe.at[0].first <= packet.index <= probe.at[0].last)
