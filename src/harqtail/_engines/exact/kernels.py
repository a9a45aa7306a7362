"""The hot loops: above all one step of the chain, forwards for probabilities and backwards for values.

No matrix of the chain is stored. A step acts on the HARQ state through a short list of moves, and
on the queue length, which runs along each row, by shifts and a convolution with the arrivals.
The moves into row t of table k are ``first[rows[k] + t]`` up to the next entry of ``first``.
"""

import numpy as np
from numpy.typing import NDArray

from harqtail._engines.exact.register import HOLD, IDLE, TAKE
from harqtail._engines.exact.simd import WIDTH, blend
from harqtail._jit import kernel

Matrix = NDArray[np.float64]
Indices = NDArray[np.int64]


def row_width(levels: int) -> int:
    """The numbers in a stored row: its queue lengths, then at least two zeros."""
    return -(-(levels + 2) // WIDTH) * WIDTH


@kernel(fastmath=True)
def advance(
    now: Matrix,
    spare: Matrix,
    size: int,
    levels: int,
    width: int,
    tables: Indices,
    laws: Indices,
    arrivals: Matrix,
    rows: Indices,
    first: NDArray[np.int32],
    source: NDArray[np.int32],
    chance: NDArray[np.float64],
    kind: NDArray[np.int8],
) -> tuple[int, float]:
    """Move ``size`` rows of masses through steps, swapping ``now`` and ``spare`` each time.

    Both are flat: a row of zeros, then rows of ``width`` numbers, of which ``levels`` are queue
    lengths. The zeros between rows let a shift by one read past either end. Step i has the moves
    ``tables[i]``, or none if that is negative, and the arrival law ``arrivals[laws[i]]``. A queue
    that grows too long is cut. Each table's last row collects the pruned moves, and is emptied.
    Returns the number of rows and the pruned mass.
    """
    pruned = 0.0
    for step in range(len(tables)):
        table, law = tables[step], arrivals[laws[step]]
        counts = len(law)
        while law[counts - 1] == 0:
            counts -= 1
        none, some = law[0], law[1] if counts > 1 else 0.0
        if counts > 2:  # join in a pass of its own, where one too many may still be sent
            _join(now, size, levels, width, law[:counts])
            none, some = 1.0, 0.0
        if table >= 0:
            size = rows[table + 1] - rows[table]
        for target in range(size):
            at = (target + 1) * width
            if target % 64 == 0:  # clear a few rows at a time, while they are in the cache
                spare[at : (min(target + 64, size) + 1) * width] = 0.0
            idle = 0.0
            if table < 0:
                for block in range(0, width, WIDTH):
                    blend(spare, at + block, now, at + block, none, some)
            else:
                for move in range(first[rows[table] + target], first[rows[table] + target + 1]):
                    origin, weight = (source[move] + 1) * width, chance[move]
                    if kind[move] == IDLE:
                        idle += weight * now[origin]
                        continue
                    origin += kind[move] == TAKE
                    for block in range(0, width, WIDTH):
                        blend(spare, at + block, now, origin + block, weight * none, weight * some)
            spare[at] += none * idle
            spare[at + levels - 1] += spare[at + levels]
            spare[at + levels] = spare[at + width - 1] = 0.0
        for index in range(size * width, (size + 1) * width):
            pruned += spare[index]
            spare[index] = 0.0
        now, spare = spare, now
    return size, pruned


@kernel(fastmath=True)
def _join(masses: Matrix, size: int, levels: int, width: int, law: Matrix) -> None:
    """Add arrivals to each row's queue, in place, cutting it at one more than the longest."""
    scratch = np.empty(width + len(law))
    for at in range(width, (size + 1) * width, width):
        scratch[:] = 0.0
        for count in range(len(law)):
            for block in range(0, width, WIDTH):
                blend(scratch, count + block, masses, at + block, law[count], 0.0)
        for queue in range(levels + 1):
            masses[at + queue] = scratch[queue]
        for queue in range(levels + 1, levels + len(law)):
            masses[at + levels] += scratch[queue]


@kernel(fastmath=True)
def harvest(masses: Matrix, width: int) -> tuple[float, float]:
    """Empty the first column of flat rows; return what it held, and what the others hold."""
    taken = rest = 0.0
    for at in range(0, len(masses), width):
        taken += masses[at]
        masses[at] = 0.0
    for at in range(len(masses)):
        rest += masses[at]
    return taken, rest


@kernel(fastmath=True)
def renormalise(masses: Matrix, before: Matrix, least: float) -> float:
    """Scale masses to a sum of 1, copy them over ``before``, and return their largest change.

    The change is relative to each mass, or to ``least`` where that is larger.
    """
    total = change = 0.0
    for at in range(len(masses)):
        total += masses[at]
    for at in range(len(masses)):
        mass = masses[at] / total
        change = max(change, abs(mass - before[at]) / (mass + least))
        masses[at] = before[at] = mass
    return change


@kernel(fastmath=True)
def pull(
    later: NDArray[np.float64],
    earlier: NDArray[np.float64],
    first: NDArray[np.int32],
    source: NDArray[np.int32],
    chance: NDArray[np.float64],
    kind: NDArray[np.int8],
) -> None:
    """Add to ``earlier`` the mean of the values ``later`` (queue × state × any) one occasion on.

    ``earlier`` has one queue length more, since a step's arrivals are cut only after it has sent.
    """
    top, width = later.shape[0] - 1, np.uint64(later.shape[2])
    for queue in range(top + 2):
        for target in range(later.shape[1]):
            for move in range(first[target], first[target + 1]):
                if kind[move] == HOLD:
                    left = min(queue, top)
                elif (kind[move] == TAKE) == (queue > 0):
                    left = max(queue - 1, 0)
                else:
                    continue
                origin, weight = source[move], chance[move]
                for column in range(width):
                    earlier[queue, origin, column] += weight * later[left, target, column]
