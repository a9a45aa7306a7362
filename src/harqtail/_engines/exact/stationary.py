"""The stationary law of a chain at the start of its cycle.

Repeating the chain's own step only adds and multiplies probabilities, so the smallest keep their
relative accuracy. Near full load that alone is slow, because a long queue forgets its length only
by diffusion. So between rounds each queue length is rescaled to cancel the net flow between
neighbouring lengths, as a diffusion would have it: an aggregation step in the manner of multigrid.
It leaves the true law unchanged, and convergence is judged on plain steps alone.
"""

import math

import numpy as np
from numpy.typing import NDArray

from harqtail._engines.exact.budget import CALL_WORK, MOST_WORK, OutOfReachError
from harqtail._engines.exact.chain import Chain
from harqtail._engines.exact.drift import Drift
from harqtail._engines.exact.tables import Masses

Vector = NDArray[np.float64]

_TOLERANCE = 3e-8
_ROUNDING = 2e-13
_USUAL_ROUNDS = 12
_MOST_ROUNDS = 3_000


def expected_steps(chain: Chain, walk: Drift) -> float:
    """About how many steps ``stationary`` will take."""
    steps, rescales = _round(chain, walk)
    if len(chain.cycle) > 4 * max(_memory(chain, walk), _settling(chain)):
        return 3 * steps
    return _USUAL_ROUNDS * (2 * steps if rescales else max(steps, _memory(chain, walk)))


def stationary(chain: Chain, walk: Drift, floor: float) -> Masses:
    """Solve to a relative accuracy of about 1e-7 for all tails down to ``floor``."""
    masses = _first_guess(chain, walk)
    steps, rescales = _round(chain, walk)
    # A change this small in one round leaves an error below the tolerance in the slowest mode.
    enough = _TOLERANCE * min(1.0, steps / _memory(chain, walk))
    before, ratio = np.empty_like(masses.flat), np.empty_like(masses.flat)
    previous, strength, work = math.inf, 1.0, 0.0
    for turn in range(_MOST_ROUNDS):
        # Rounds differ in length, so that a chain that moves in a loop cannot seem at rest.
        count = steps + turn % 3 * len(chain.cycle) * (len(chain.cycle) < steps)
        if rescales:
            chain.advance(masses, 0, count)
        np.divide(masses.flat, masses.flat.sum(), out=before)
        lengths = _lengths(masses) if rescales else before
        chain.advance(masses, 0, count)
        after = masses.flat
        after /= after.sum()
        before -= after
        before /= np.add(after, floor * 1e-3, out=ratio)
        change = max(float(before.max()), -float(before.min()))
        shrink = min(change / previous, 1.0) if previous else 0.0
        if change < _ROUNDING or change < enough * (1 if rescales else 1 - shrink):
            if previous < 1e-4:
                return masses
        elif rescales and turn % 3 == 2 and shrink > 0.9 and change < 0.5:
            strength = max(strength / 2, 0.1)
        if rescales:
            flow = strength / (walk.diffusion * count)
            masses.values[:] *= _rescaling(lengths, _lengths(masses), flow, floor * 1e-12)
        if shrink > 0.9 and turn > _USUAL_ROUNDS // 2:  # damp any loop
            looped = Masses(masses.values, chain.space.tables.most_rows)
            chain.advance(looped, 0, len(chain.cycle) * (1 + turn % 5))
            after += looped.flat
        previous = change
        work += count * (1 + rescales) * after.size + 4 * CALL_WORK
        if work > 2 * MOST_WORK:
            break
    raise OutOfReachError("its queue settles too slowly to be solved within the budget")


def _memory(chain: Chain, walk: Drift) -> float:
    """The steps over which the queue forgets its length; a short limit makes it sooner."""
    crossing = (chain.top + 1) ** 2 / (8 * walk.diffusion) if walk.diffusion else math.inf
    return min(walk.memory, crossing)


def _settling(chain: Chain) -> int:
    """The steps in which the HARQ state renews itself twice."""
    register = chain.space.register
    return max(2 * (register.step(register.lanes) - register.step(0)), 16)


def _round(chain: Chain, walk: Drift) -> tuple[int, bool]:
    """The steps in a round, a whole number of cycles, and whether rescaling is worth it."""
    steps: float = _settling(chain)
    spreading = max(steps, 2 / walk.diffusion) if walk.diffusion else math.inf
    rescales = _memory(chain, walk) > 2 * max(spreading, len(chain.cycle))
    steps = spreading if rescales else max(steps, min(_memory(chain, walk), 10_000))
    return math.ceil(steps / len(chain.cycle)) * len(chain.cycle), rescales


def _first_guess(chain: Chain, walk: Drift) -> Masses:
    """Idle processes, and a geometric queue."""
    values = np.zeros((len(chain.space.states(0)) + 1, chain.top + 1))
    logs = -np.clip(walk.decay, -50, 800) * np.arange(chain.top + 1)
    logs -= logs.max()
    values[0] = np.where(logs > -400, np.exp(logs), 0.0)
    return Masses(values / values.sum(), chain.space.tables.most_rows)


def _rescaling(before: Vector, after: Vector, per_flow: float, least: float) -> Vector:
    """The factor for each queue length that would stop the net flow seen in one round."""
    gain = after - before
    above = np.cumsum(gain[::-1])[::-1][1:]
    below = -np.cumsum(gain)[:-1]
    upward = np.where(np.cumsum(after)[:-1] > 0.5, above, below)  # the sum with smaller terms
    slopes = per_flow * upward / ((after[:-1] + after[1:]) / 2 + least)
    logs = np.append(0.0, np.cumsum(np.clip(slopes, -0.5, 0.5)))
    return np.asarray(np.exp(np.clip(logs - logs[after.argmax()], -20, 20)))


def _lengths(masses: Masses) -> Vector:
    """The law of the queue's length."""
    lengths: Vector = masses.values.sum(axis=0)
    return lengths / lengths.sum()
