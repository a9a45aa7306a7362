"""The two hot loops: one step of the chain, forwards for probabilities and backwards for values.

No matrix of the chain is stored. A step acts on the HARQ state through a short list of moves, and
on the queue length, which runs along each row, by shifts and a convolution with the arrivals.
The moves into row t of table k are ``first[rows[k] + t]`` up to the next entry of ``first``.
"""

import numpy as np
from numpy.typing import NDArray

from harqtail._engines.exact.register import HOLD, TAKE
from harqtail._jit import kernel

Matrix = NDArray[np.float64]
Indices = NDArray[np.int64]


@kernel(fastmath=True)
def advance(
    now: Matrix,
    spare: Matrix,
    size: int,
    tables: Indices,
    laws: Indices,
    arrivals: Matrix,
    rows: Indices,
    first: NDArray[np.int32],
    source: NDArray[np.int32],
    chance: NDArray[np.float64],
    kind: NDArray[np.int8],
) -> tuple[int, float]:
    """Move ``now[:size]`` (state × queue length) through steps, swapping with ``spare`` each time.

    Step i has the moves ``tables[i]``, or none if that is negative, and the arrival law
    ``arrivals[laws[i]]``. A queue longer than the last column is cut to it. Each table's last row
    collects the pruned moves; it is emptied. Returns the number of states, and the pruned mass.
    """
    one = np.uint64(1)  # unsigned indices need no test for wrapping, so the loops vectorise
    levels = np.uint64(now.shape[1])
    gathered = np.zeros(now.shape[1] + 1)  # index 0 is a queue of −1, before arrivals
    pruned = 0.0
    for step in range(len(tables)):
        table, law = tables[step], arrivals[laws[step]]
        counts = len(law)
        while law[counts - 1] == 0:
            counts -= 1
        none = law[0]
        some = law[1] if counts > 1 else 0.0
        if table >= 0:
            size = rows[table + 1] - rows[table]
        for target in range(size):
            row = np.uint64(target)
            idle = 0.0
            for q in range(levels + one):
                gathered[q] = 0.0
            if table < 0:
                for q in range(levels):
                    gathered[q + one] = now[row, q]
            else:
                for move in range(first[rows[table] + target], first[rows[table] + target + 1]):
                    origin, weight = np.uint64(source[move]), chance[move]
                    if kind[move] == HOLD:
                        for q in range(levels):
                            gathered[q + one] += weight * now[origin, q]
                    elif kind[move] == TAKE:
                        for q in range(levels):
                            gathered[q] += weight * now[origin, q]
                    else:
                        idle += weight * now[origin, 0]
            for q in range(levels):
                spare[row, q] = none * gathered[q + one] + some * gathered[q]
            spare[row, 0] += none * idle
            cut = some * gathered[levels]
            for count in range(2, counts):
                shift = np.uint64(count - 1)
                kept = levels - min(shift, levels)
                for q in range(kept):
                    spare[row, q + shift] += law[count] * gathered[q]
                for q in range(kept, levels + one):
                    cut += law[count] * gathered[q]
            spare[row, levels - one] += cut
        for q in range(levels):
            pruned += spare[size - 1, q]
            spare[size - 1, q] = 0.0
        now, spare = spare, now
    return size, pruned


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
