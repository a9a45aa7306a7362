"""What happens to one block, attempt by attempt, when blocks fail independently."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from harqtail._link.errors import Errors

NEGLIGIBLE = 1e-40
"""With unlimited attempts, lists stop by default once a block is this unlikely to go on."""

LONGEST = 20_000
"""With unlimited attempts, lists stop at this length at the latest."""


@dataclass(frozen=True)
class Fate:
    """The ways in which a block that is sent can end. They add up to 1.

    Attributes
    ----------
    delivered
        The chance that it is decoded at attempt 1, 2, ...
    out_of_attempts, feedback_error
        The chance that it fails its last attempt, and that a misread NACK ends it early.
    unlisted
        With unlimited attempts, the chance that it is still trying when ``delivered`` stops.
    """

    delivered: NDArray[np.float64]
    out_of_attempts: float
    feedback_error: float
    unlisted: float

    @property
    def lost(self) -> float:
        """The chance that it is never delivered."""
        return self.out_of_attempts + self.feedback_error


def fate(errors: Errors, max_attempts: int | None, negligible: float = NEGLIGIBLE) -> Fate:
    """Follow one block through its attempts.

    >>> fate(Errors((0.5,)), 2).delivered.tolist()
    [0.5, 0.25]
    """
    delivered: list[float] = []
    trying, misread = 1.0, 0.0
    for attempt in range(1, (max_attempts or LONGEST) + 1):
        rate = errors.rate(attempt)
        delivered.append(trying * (1 - rate))
        trying *= rate
        if attempt == max_attempts:
            return Fate(np.array(delivered), trying, misread, 0.0)
        misread += trying * errors.nack_to_ack
        trying *= 1 - errors.nack_to_ack
        if trying == 0 or (max_attempts is None and trying < negligible):
            break
    return Fate(np.array(delivered), 0.0, misread, trying)


def retry_chain(errors: Errors, max_attempts: int | None) -> NDArray[np.float64]:
    """How long a block occupies the link, needless attempts included, as a small Markov chain.

    Entry (a, b) is the chance that an attempt made in stage a is followed by one in stage b. The
    first attempt is in stage 0, and what a row lacks to 1 is the chance that the block is done.
    With limited attempts, stage m is attempt m + 1: whether the block is already decoded matters
    to no other block, so it is averaged out. With unlimited attempts the last error rate's stage
    repeats, and one more stage holds the needless attempts.
    """
    heard = 1 - errors.nack_to_ack
    if max_attempts is None:
        # Stage 0 must not repeat: it stands for "no retransmission" in the exact engine.
        count = max(len(errors.rates), 2)
        chain = np.zeros((count + 1, count + 1))
        for stage in range(count):
            rate = errors.rate(stage + 1)
            chain[stage, min(stage + 1, count - 1)] = rate * heard
            chain[stage, count] = (1 - rate) * errors.ack_to_nack
        chain[count, count] = errors.ack_to_nack
        return chain if errors.ack_to_nack else chain[:count, :count]
    again: list[float] = []
    undecoded, decoded = 1.0, 0.0
    for attempt in range(1, max_attempts):
        rate = errors.rate(attempt)
        decoded = (decoded + undecoded * (1 - rate)) * errors.ack_to_nack
        undecoded *= rate * heard
        total = undecoded + decoded
        if total == 0:
            break
        again.append(min(total, 1.0))
        undecoded, decoded = undecoded / total, decoded / total
    return np.diag(again, k=1) if again else np.zeros((1, 1))


@lru_cache(maxsize=64)
def mean_attempts(errors: Errors, max_attempts: int | None) -> float:
    """The mean number of transmissions of one block; infinite if it may never end.

    >>> mean_attempts(Errors((0.5,)), None)
    2.0
    """
    chain = retry_chain(errors, max_attempts)
    visits = np.zeros(len(chain))
    for stage in range(len(chain)):  # stages only move forward
        entries = float(visits @ chain[:, stage]) + (stage == 0)
        if entries and chain[stage, stage] >= 1:
            return math.inf
        visits[stage] = entries / (1 - chain[stage, stage]) if entries else 0.0
    return float(visits.sum())


def attempt_counts(chain: NDArray[np.float64], negligible: float) -> NDArray[np.float64]:
    """The chances that a block is sent 0, 1, 2, ... times, from its ``retry_chain``.

    >>> attempt_counts(retry_chain(Errors((0.25,)), 2), 0.0).tolist()
    [0.0, 0.75, 0.25]
    """
    done = np.maximum(1 - chain.sum(axis=1), 0.0)
    stage = np.eye(len(chain))[0]
    counts = [0.0]
    while stage.sum() > negligible and len(counts) <= LONGEST:
        counts.append(float(stage @ done))
        stage = stage @ chain
    return np.array(counts)
