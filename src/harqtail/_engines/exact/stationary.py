"""The stationary law of a chain at the start of its cycle.

Repeating the chain's own step only adds and multiplies probabilities, so the smallest keep their
relative accuracy. Near full load that alone is slow, and ``rescaling`` speeds it up; convergence
is judged on plain steps alone.
"""

import math

import numpy as np

from harqtail._engines.exact import kernels
from harqtail._engines.exact.budget import OutOfReachError
from harqtail._engines.exact.chain import Chain
from harqtail._engines.exact.drift import Drift
from harqtail._engines.exact.rescaling import Rescaler
from harqtail._engines.exact.tables import Masses

_TOLERANCE = 3e-8
_ROUNDING = 2e-13
_USUAL_ROUNDS = 12
_MOST_ROUNDS = 3_000
_PATIENT_ROUNDS, _MOST_DENSE, _SQUARINGS = 100, 1000, 40


def expected_steps(chain: Chain, walk: Drift) -> float:
    """About how many steps ``stationary`` will take."""
    steps, rescales = _round(chain, walk)
    if len(chain.cycle) > 4 * max(_memory(chain, walk), _settling(chain)):
        return 3 * steps
    return _USUAL_ROUNDS * (2 * steps if rescales else max(steps, _memory(chain, walk)))


def stationary(chain: Chain, walk: Drift, floor: float) -> Masses:
    """Solve to a relative accuracy of about 1e-7 for all tails down to ``floor``."""
    register, cycle = chain.space.register, len(chain.cycle)
    masses = _first_guess(chain, walk)
    steps, rescales = _round(chain, walk)
    rescaler = Rescaler(chain.space, walk, floor) if rescales else None
    # A change this small in one round leaves an error below the tolerance in the slowest mode.
    enough = _TOLERANCE * min(1.0, steps / _memory(chain, walk))
    before = masses.flat.copy()

    def change_over(count: int) -> float:
        """Take steps; return the largest relative change since the last call."""
        chain.advance(masses, 0, count)
        return kernels.renormalise(masses.flat, before, floor * 1e-3)

    previous = math.inf
    for turn in range(_MOST_ROUNDS):
        if rescaler:
            change_over(steps)
            rescaler.note(masses)
        change = change_over(steps)
        shrink = min(change / previous, 1.0) if previous else 0.0
        # Without rescaling, what is left is the rest of a geometric series.
        left = 1.0 if rescaler else max(shrink, 0.1) / max(1 - shrink, 1e-9)
        settled = change < _ROUNDING or change * left < enough
        # A chain that moves in a loop can seem at rest over a round, but not over one cycle.
        if settled and (steps == cycle or change_over(cycle) < _TOLERANCE):
            return masses
        if rescaler and not settled:
            rescaler.rescale(masses, steps, struggling=turn % 3 == 2 and shrink > 0.9 > 2 * change)
        looping = settled or (shrink > 0.9 and turn > _USUAL_ROUNDS // 2)
        if looping or (register.keeps_patterns and cycle < steps):
            _average(chain, masses, max(register.lanes, 2) + looping * (turn % 3))
            change_over(0)
        previous = change
        if turn == _PATIENT_ROUNDS and masses.values.size <= _MOST_DENSE:
            _leap(chain, masses)
            change_over(0)
    raise OutOfReachError("its queue settles too slowly to be solved within the budget")


def _average(chain: Chain, masses: Masses, cycles: int) -> None:
    """Damp loops, such as busy processes that circle the lanes, by averaging over cycles."""
    total = masses.flat.copy()
    for _ in range(cycles - 1):
        chain.advance(masses, 0, len(chain.cycle))
        total += masses.flat
    np.divide(total, cycles, out=masses.flat)


def _leap(chain: Chain, masses: Masses) -> None:
    """Take a small chain through 2⁴⁰ cycles at once, by squaring its matrix."""
    shape, rows = masses.values.shape, chain.space.tables.most_rows
    matrix = np.eye(masses.values.size)
    for row in matrix:
        unit = Masses(row.reshape(shape), rows)
        chain.advance(unit, 0, len(chain.cycle))
        row += unit.values.ravel()  # staying put half the time damps loops
    for _ in range(_SQUARINGS):
        matrix /= matrix.sum(axis=1, keepdims=True)
        matrix[matrix < 1e-150] = 0.0
        matrix = matrix @ matrix
    masses.values[:] = (masses.values.ravel() @ matrix).reshape(shape)
    masses.values[-1] = 0.0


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
    if chain.space.register.bundled and chain.cycle.arrivals.max(axis=1).min() == 1:
        return _from_every_start(chain, Masses(values, chain.space.tables.most_rows))
    logs = -min(max(walk.decay, -50.0), 800.0) * np.arange(chain.top + 1)
    logs -= logs.max()
    values[0] = np.where(logs > -400, np.exp(logs), 0.0)
    return Masses(values / values.sum(), chain.space.tables.most_rows)


def _from_every_start(chain: Chain, masses: Masses) -> Masses:
    """An idle link that starts with any packet of the cycle.

    If regular arrivals keep bundles on the air without a pause, the start is never forgotten.
    """
    step = 0
    for entry in chain.cycle.entries:
        chain.advance(masses, step, entry.step - step)
        step = entry.step
        masses.values[0, 0] += 1 / len(chain.cycle.entries)
    chain.advance(masses, step, len(chain.cycle) - step)
    return masses
