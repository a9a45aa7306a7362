"""What a rare-event episode is made from: its plan, and where its genes lie."""

import math
from typing import NamedTuple

import numpy as np

from harqtail._engines.cell.gnb.model import Model
from harqtail._engines.cell.gnb.steering import Tag
from harqtail._engines.cell.measure.rushes import LEVELS, Rush
from harqtail._engines.sampling.compiled import routine
from harqtail._engines.sampling.draws import exponential_of, scrambled, uniform_of
from harqtail._engines.sampling.fields import (
    Array,
    Bits,
    Fields,
    Index,
    Table,
    Tick,
    table,
)

PHASE, CYCLE, DEVICE, POSITION, SNR, SIZE, JITTER, START, FOCUS = range(9)
"""The tagged packet's genes: its tick in the frame and among them, its own draws, and the start."""

SEED, OWN = range(2)
"""A device's genes begin with its seed. Its phase, or its gaps, follow."""

OFTEN = 0.3
"""How often importance sampling tilts one of the tagged packet's draws."""

_DEPTH = 8.0
"""A draw that is tilted lies within e ** -x of its edge, where x is exponential with this mean."""


class Plan(Fields):
    """A ``RareJob``, which explains the fields that they share, and its present episode."""

    flow: Index
    gauge: Index
    warm_up: Tick
    spread: Tick
    reach: Tick
    patience: Tick
    direction: int
    weakest: float
    samples: int
    border: float
    others_prior: float
    others_reach: Tick
    frames: int
    """In how many frames the tagged packet may come."""
    tick: Tick
    """Its nominal arrival is just after this."""
    later: float
    """By so much."""
    behind: float
    """For how long before that arrivals are written."""
    ahead: float
    """And for how long after it."""
    rows: int
    """Those that are written so far."""
    rush: Index
    """The one that is under way, if any."""


class Genes(Fields):
    """Where the genes of a flow's devices are."""

    first: Index
    """Those of the first device."""
    each: int
    """How many a device has."""


class Cast(NamedTuple):
    """By flow its ``layouts``; and by scope, side and level the arrivals that rushes count."""

    layouts: Table[Genes]
    rushes: Table[Rush]
    counts: Array
    times: Array


def new_cast(model: Model, gaps: tuple[int, ...], rushes: Table[Rush], room: int) -> Cast:
    """For devices that have genes for so many gaps, by flow, and send at most ``room`` packets."""
    each = OWN + np.maximum(gaps, 1)
    firsts = FOCUS + np.cumsum([0, *(model.legs["devices"][model.flows["leg"]] * each)])
    layouts = table(Genes, len(firsts), first=firsts, each=[*each, 0])
    return Cast(
        layouts, rushes.copy(), np.zeros((len(firsts), 2, LEVELS + 1), np.int64), np.zeros(room)
    )


@routine
def edged(tag: Tag, share: float, value: Bits, prior: float) -> float:
    """A uniform number. If some random bits say so, importance sampling makes it small."""
    if tag.samples and uniform_of(scrambled(value, 1)) < prior:
        share = math.exp(-_DEPTH * exponential_of(scrambled(value, 2)))
    share = max(share, 1e-100)
    tag.lift *= 1 - prior + prior * share ** (1 / _DEPTH - 1) / _DEPTH
    return share
