"""The paper's upper bounds [Moothedath et al., sections III and IV].

The wait is bounded by that of a single server with immediate feedback, and is then added to the
true service delay of m attempts, 1 + (m − 1) · round trip slots, as if the two were independent.
The link must be FDD with Bernoulli arrivals (chance f) and a process for each slot of the round
trip. Every formula here is arranged as a sum of positive terms, so tiny tails keep their digits.
"""

import math

import numpy as np
from numpy.typing import NDArray

from harqtail._engines.outcome import Losses, Outcome
from harqtail._engines.tail import Part, Tail
from harqtail._link import Link
from harqtail._link.attempts import Fate, attempt_counts, fate, mean_attempts, retry_chain

Vector = NDArray[np.float64]

_SMALLEST = 1e-300
_MOST_LEVELS = 5_000
_LONGEST_WAIT = 20_000
_MOST_WORK = 2e9
_MOST_DELAYS = 2_000_000


def bound(link: Link) -> Outcome:
    """Theorem 1 for persistent ARQ, and the (q, m) chain otherwise."""
    arrival = link.arrivals.rate * link.timetable.slot
    ends = fate(link.errors, link.max_attempts, _SMALLEST)
    rates = set(link.errors.rates)
    if link.max_attempts is None and link.queue_limit is None and len(rates) == 1:
        wait, longer = arq_wait(arrival, rates.pop())
        return _outcome(link, ends, wait, longer, 0.0)
    chain = retry_chain(link.errors, link.max_attempts)
    negligible = max(ends.out_of_attempts * 1e-13, 1e-60)
    levels, higher, overflow = queue_lengths(arrival, chain, link.queue_limit, negligible)
    wait, longer = harq_wait(levels, attempt_counts(chain, negligible * 1e-4))
    return _outcome(link, ends, wait, longer + higher, overflow)


def no_queue(link: Link) -> Outcome:
    """The paper's bounded-arrival model: the service delay alone."""
    return _outcome(link, fate(link.errors, link.max_attempts, _SMALLEST), np.ones(1), 0.0, 0.0)


def arq_wait(arrival: float, error: float) -> tuple[Vector, float]:
    """Lemma 2, P(wait > j) = f/(1−p) · (p/(1−f))^(j+1), as masses and what lies beyond them.

    Adding the service delay to these masses is Theorem 1 term by term. Unlike the printed closed
    form, that sum has no 0/0 and no cancellation.
    """
    if error == 0:
        return np.ones(1), 0.0
    ratio = error / (1 - arrival)
    count = min(math.ceil(math.log(_SMALLEST) / math.log(ratio)), _LONGEST_WAIT)
    above = arrival / (1 - error) * ratio ** np.arange(1, count + 1)
    return np.append(1 - above[0], above[:-1] * (1 - ratio)), float(above[-1])


def queue_lengths(
    arrival: float, chain: NDArray[np.float64], limit: int | None, negligible: float
) -> tuple[Vector, float, float]:
    """The stationary law of q in the paper's (q, m) chain, which Lemma 1 gives for ARQ.

    The queue only ever shrinks into the first stage, so the chain is matrix-geometric with an
    explicit rate matrix R: level q holds π₀ · e₁ᵀ R^q. With T the retry chain and s its exits,
    R = f T (I − (1−f) T − f 1 e₁ᵀ)⁻¹, inverted by the Sherman-Morrison formula. The top level,
    the paper's Q_max, is ``limit``.

    Returns the chances of q = 0, 1, ..., of a q above those, and that an arrival overflows.
    """
    f = min(arrival, 1 - 1e-15)
    identity, going_on = np.eye(len(chain)), chain.sum(axis=1)
    quiet = _inverse(identity - (1 - f) * chain)
    shrinks = (1 - f) * float(quiet[0] @ (1 - going_on))
    rate = f * chain @ (quiet + f / max(shrinks, 1e-200) * np.outer(quiet.sum(axis=1), quiet[0]))
    visits = _inverse(identity - chain)
    into_top = f * chain @ (visits + f / (1 - f) * visits[0])
    spare = 1 - f * float(visits[0].sum())
    level, logs = identity[0], [0.0]
    top = math.inf if limit is None else limit
    small = math.log(negligible * spare) if spare > 0 else -math.inf
    while len(logs) <= (_MOST_LEVELS if limit is None else top) and logs[-1] > small:
        following = level @ (into_top if len(logs) == top else rate)
        if not (size := float(following.sum())):
            break
        level = following / size
        logs.append(logs[-1] + math.log(size))
    masses = np.exp(np.array(logs) - max(logs))
    full = len(logs) > top
    rest = 0.0
    if not full and spare > 0:
        rest = masses[-1] * float(np.linalg.solve((identity - rate).T, level @ rate).sum())
    total = float(masses.sum()) + rest
    overflow = float(masses[-1] * (level @ going_on)) if full else 0.0
    return masses / total, max(rest, 0.0) / total, overflow / total


def harq_wait(levels: Vector, attempts: Vector) -> tuple[Vector, float]:
    """The wait behind q packets, each with a fresh count of ``attempts``, averaged over q.

    That is the q-fold convolution that Algorithm 1 computes by recursion, summed here by Horner's
    rule. Returns its masses and what lies beyond them.
    """
    longer = float(levels[_MOST_LEVELS + 1 :].sum())
    levels = levels[: _MOST_LEVELS + 1]
    reach = min(_LONGEST_WAIT, max(int(_MOST_WORK / (len(levels) * len(attempts))), 100))
    wait = levels[-1:]
    for mass in levels[-2::-1]:
        wait = np.convolve(wait, attempts)
        wait[0] = mass
        if len(wait) > reach:
            longer += float(wait[reach:].sum())
            wait = wait[:reach]
    return wait, longer


def _inverse(upper: NDArray[np.float64]) -> NDArray[np.float64]:
    """Invert I − T. It is upper triangular, so nothing is pivoted and no digits cancel."""
    return np.asarray(np.linalg.inv(upper), dtype=np.float64)


def _outcome(link: Link, ends: Fate, wait: Vector, longer: float, overflow: float) -> Outcome:
    """Add the service delay to a wait."""
    slot, round_trip = link.timetable.slot, link.timetable.feedback[0]
    stride = min(round_trip, len(wait))  # the slots between two attempts' waits hold nothing
    count = min(len(ends.delivered), _MOST_DELAYS // stride)
    masses = np.zeros((count - 1) * stride + len(wait))
    for attempt in range(count):
        masses[attempt * stride : attempt * stride + len(wait)] += ends.delivered[attempt] * wait
    attempts, waited = np.divmod(np.arange(len(masses)), stride)
    delays = (1.0 + attempts * round_trip + waited) * slot + float(link.latency)
    beyond = longer * float(ends.delivered.sum()) + float(ends.delivered[count:].sum())
    beyond += ends.unlisted
    losses = Losses(ends.out_of_attempts, overflow, ends.feedback_error)
    tail = Tail((Part(delays[masses > 0], masses[masses > 0]),), min(sum(losses), 1.0), beyond)
    return Outcome(tail, losses, mean_attempts(link.errors, link.max_attempts), dropped=beyond)
