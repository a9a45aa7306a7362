"""What a plain job's episodes are given, in place of drawing it for themselves."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from harqtail._engines.sampling.fields import Array, Fields, Index, Table, Tick, table, tables

ENDLESS = 2**40
"""The bytes of a packet that keeps a buffer full for good."""

FOR_EVER, YIELDING = -(2**50), 2**50
"""When that packet came: before all others, or so late that by deadline all others go first."""


class Setup(Fields):
    """One UE in one episode. What is NaN is left to the episode."""

    deviation: float = math.nan
    """Of its device's SNR."""
    shift: float = math.nan
    """The phase of its arrivals."""
    lean: float = math.nan
    """Where its outer loop starts."""
    full_since: Tick
    """``FOR_EVER`` or ``YIELDING`` if it is overloaded: all of its own packets are then late."""


class Forced(Fields):
    """A packet that is sure to arrive."""

    episode: int
    """In which."""
    ue: Index
    """Where."""
    tick: Tick
    """The first at or after it."""
    early: float
    """By how much it comes before that."""


class Script(NamedTuple):
    """One job's.

    Attributes
    ----------
    setups
        By episode and UE. The last row serves all further episodes, and a lone column all UEs.
    begins
        Each episode's first tick, if those are given.
    forced
        In order of time.
    leans
        If it has columns, it takes each UE's outer loop at the end of each episode.
    """

    setups: Table[Table[Setup]]
    begins: Array
    forced: Table[Forced]
    leans: Array


class Writer(Protocol):
    """Writes the script of a job with so many episodes, from the job's key."""

    @property
    def packets(self) -> int:
        """The most that it puts into an episode at its start."""

    def __call__(self, episodes: int, key: tuple[int, ...]) -> Script: ...


def blank_script() -> Script:
    """One that leaves all to the episodes."""
    return Script(tables(Setup, 1, 1), np.zeros(0, np.int64), table(Forced, 0), np.zeros((0, 0)))


def evenly(random: np.random.Generator, count: int) -> Array:
    """Uniform numbers, one in each of so many equal parts of (0, 1], in random order."""
    return np.asarray(1 - (random.permutation(count) + random.random(count)) / count)
