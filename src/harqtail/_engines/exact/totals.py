"""Adding the journeys of tagged packets up to one outcome."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from harqtail._engines.exact.cycles import Entry
from harqtail._engines.exact.tagged import Journey
from harqtail._engines.outcome import Breakdown, Losses, Outcome
from harqtail._engines.tail import Part, Tail
from harqtail._link import Link
from harqtail._link.attempts import Fate, mean_attempts

_ROUNDING = 1e-10


def totals(
    link: Link, ends: Fate, journeys: list[Journey], limited: bool, dropped: float
) -> Outcome:
    """The outcome. Unless the queue was ``limited`` by the link, overflow is truncation."""
    overflow = sum(journey.entry.share * journey.overflow for journey in journeys)
    unfinished = sum(journey.entry.share * journey.unfinished for journey in journeys)
    unfinished += ends.unlisted + (0.0 if limited else overflow)
    overflow = min(overflow, 1.0) if limited else 0.0
    admitted = 1 - overflow
    losses = Losses(admitted * ends.out_of_attempts, overflow, admitted * ends.feedback_error)
    groups = defaultdict(list)
    for journey in journeys:
        groups[journey.entry.wait].append(journey)
    parts = []
    for wait, members in groups.items():
        delays = np.concatenate([journey.ends + journey.entry.lead for journey in members])
        masses = np.concatenate([journey.masses * journey.entry.share for journey in members])
        if len(members) > 1:
            delays, index = np.unique(np.round(delays, 9), return_inverse=True)
            masses = np.bincount(index, masses).astype(np.float64)
        parts.append(Part(delays + float(link.latency), masses, *wait))
    # Pruning can also swallow a tagged packet. Where that shows above rounding, it counts as late.
    missing = 1 - sum(losses) - unfinished - sum(float(part.masses.sum()) for part in parts)
    unfinished += missing if missing > _ROUNDING else 0.0
    return Outcome(
        Tail(tuple(parts), sum(losses), min(unfinished + dropped, 1.0)),
        losses,
        mean_attempts(link.errors, link.max_attempts),
        _breakdown(link, journeys, parts),
        dropped + unfinished,
        packets_per_block=_packets_per_block(link, journeys, admitted),
    )


def at_worst(journeys: list[Journey], share: float) -> list[Journey]:
    """The journeys of one span of phases, which is this share of all, from its earliest phase."""
    entries = (journey.entry for journey in journeys)
    moved = (Entry(e.step, e.share / share, e.ahead, e.behind, e.lead + e.wait[0]) for e in entries)
    return [replace(journey, entry=entry) for journey, entry in zip(journeys, moved, strict=True)]


def _packets_per_block(link: Link, journeys: list[Journey], admitted: float) -> float:
    if link.block_packets == 1:
        return 1.0
    blocks = sum(journey.entry.share * journey.first_in_block for journey in journeys)
    return min(max(admitted / blocks, 1.0), link.block_packets) if blocks else 1.0


def _breakdown(link: Link, journeys: list[Journey], parts: list[Part]) -> Breakdown | None:
    shares = np.array([journey.entry.share * journey.masses.sum() for journey in journeys])
    if not (delivered := float(shares.sum())):
        return None
    times = np.sum([journey.entry.share * journey.times for journey in journeys], axis=0)
    alignment, queue, stall, air, retransmission = (times / delivered).tolist()
    alignment += float(shares @ [journey.entry.lead for journey in journeys]) / delivered
    alignment += sum(float(part.masses.sum()) * part.mean_wait() for part in parts) / delivered
    return Breakdown(alignment, 0.0, queue, stall, retransmission, air + float(link.latency))
