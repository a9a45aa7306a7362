"""The hot loops: above all a step of the chain, forwards for masses and backwards for values.

No matrix of the chain is stored. A step acts on the HARQ state through a short list of moves, and
on the queue length, which runs along each row, by shifts and a convolution with the arrivals.
The moves into row t of table k are ``first[rows[k] + t]`` up to the next entry of ``first``.
"""

import numpy as np
from numpy.typing import NDArray

from harqtail._engines.exact.register import HOLD, IDLE, TAKE
from harqtail._engines.exact.simd import WIDTH, blend, blend_anew
from harqtail._jit import kernel

Matrix = NDArray[np.float64]
Indices = NDArray[np.int64]


def row_width(levels: int) -> int:
    """The numbers in a stored row: its queue lengths, then at least two zeros."""
    return -(-(levels + 2) // WIDTH) * WIDTH


@kernel(fastmath=True, forceinline=True)
def _finish(masses: Matrix, at: int, levels: int, width: int) -> None:
    """Cut a row's queue to its longest, and restore the zeros after it."""
    past = np.uint64(at + levels)  # unsigned indices need no test for wrapping
    masses[np.uint64(at + levels - 1)] += masses[past]
    masses[past] = masses[np.uint64(at + width - 1)] = 0.0


@kernel(fastmath=True)
def _blend_all(
    now: Matrix, then: Matrix, size: int, levels: int, width: int, none: float, some: float
) -> None:
    """A step that carries no data: at most one packet joins."""
    for at in range(width, (size + 1) * width, width):
        blend_anew(then, at, now, at, width, none, some)
        _finish(then, at, levels, width)


@kernel(fastmath=True)
def _gather(
    now: Matrix,
    then: Matrix,
    levels: int,
    width: int,
    none: float,
    some: float,
    first: NDArray[np.int32],
    source: NDArray[np.int32],
    chance: NDArray[np.float64],
    kind: NDArray[np.int8],
) -> None:
    """An occasion: each row is the sum of the moves into it, with at most one arrival."""
    for target in range(len(first) - 1):
        at, idle, fresh = (target + 1) * width, 0.0, True
        for move in range(np.uint64(first[target]), np.uint64(first[target + 1])):
            origin, weight = (source[move] + 1) * width, chance[move]
            if kind[move] == IDLE:
                idle += weight * now[np.uint64(origin)]
                continue
            origin += kind[move] == TAKE
            if fresh:
                blend_anew(then, at, now, origin, width, weight * none, weight * some)
            else:
                blend(then, at, now, origin, width, weight * none, weight * some)
            fresh = False
        if fresh:
            blend_anew(then, at, now, width, width, 0.0, 0.0)
        then[np.uint64(at)] += none * idle
        _finish(then, at, levels, width)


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
        if table < 0:
            _blend_all(now, spare, size, levels, width, none, some)
        else:
            size = rows[table + 1] - rows[table]
            starts = first[rows[table] : rows[table + 1] + 1]
            _gather(now, spare, levels, width, none, some, starts, source, chance, kind)
        pruned += _empty_last(spare, size, width)
        now, spare = spare, now
    return size, pruned


@kernel(fastmath=True, forceinline=True)
def _empty_last(masses: Matrix, size: int, width: int) -> float:
    """Empty the row of pruned moves, and return what it held."""
    pruned = 0.0
    for index in range(size * width, (size + 1) * width):
        pruned += masses[index]
        masses[index] = 0.0
    return pruned


@kernel(fastmath=True)
def advance_sharing(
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
    packets: int,
) -> tuple[int, float]:
    """As ``advance``, where a new block takes up to ``packets`` from the queue."""
    pruned, top = 0.0, levels - 1
    taken, idle = np.empty(len(now)), np.empty(len(now) // width)
    joined = np.empty(width + arrivals.shape[1])
    for step in range(len(tables)):
        table, law = tables[step], arrivals[laws[step]]
        # Each row's queue after the arrivals: if it stays, if a block leaves, and if it is empty.
        for row in range(1, size + 1):
            at = row * width
            joined[:] = 0.0
            for count in range(len(law)):
                if law[count] > 0:
                    blend(joined, count, now, at, width, law[count], 0.0)
            idle[row] = joined[0]
            for queue in range(width):
                now[at + queue] = taken[at + queue] = 0.0
            taken[at - 1] = 0.0
            for queue in range(top + len(law)):
                now[at + min(queue, top)] += joined[queue]
            for queue in range(1, top + len(law)):
                taken[at + min(max(queue - packets, 0), top)] += joined[queue]
        if table < 0:
            _blend_all(now, spare, size, levels, width, 1.0, 0.0)
        else:
            size = rows[table + 1] - rows[table]
            for target in range(size):
                at, listed = (target + 1) * width, rows[table] + target
                blend_anew(spare, at, now, width, width, 0.0, 0.0)
                for move in range(first[listed], first[listed + 1]):
                    row = source[move] + 1
                    if kind[move] == IDLE:
                        spare[at] += chance[move] * idle[row]
                    elif kind[move] == TAKE:
                        blend(spare, at, taken, row * width, width, chance[move], 0.0)
                    else:
                        blend(spare, at, now, row * width, width, chance[move], 0.0)
        pruned += _empty_last(spare, size, width)
        now, spare = spare, now
    return size, pruned


@kernel(fastmath=True)
def _join(masses: Matrix, size: int, levels: int, width: int, law: Matrix) -> None:
    """Add arrivals to each row's queue, in place, cutting it at one more than the longest."""
    scratch = np.empty(width + len(law))
    for at in range(width, (size + 1) * width, width):
        scratch[:] = 0.0
        for count in range(len(law)):
            blend(scratch, count, masses, at, width, law[count], 0.0)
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
    packets: int,
) -> None:
    """Add to ``earlier`` the mean of the values ``later`` (queue × state × any) one occasion on.

    ``earlier`` has longer queues, since a step's arrivals are cut only after it has sent a block
    of up to ``packets``.
    """
    top, width = later.shape[0] - 1, np.uint64(later.shape[2])
    for queue in range(earlier.shape[0]):
        for target in range(later.shape[1]):
            for move in range(first[target], first[target + 1]):
                if kind[move] == HOLD:
                    left = min(queue, top)
                elif (kind[move] == TAKE) == (queue > 0):
                    left = min(max(queue - packets, 0), top)
                else:
                    continue
                origin, weight = source[move], chance[move]
                for column in range(width):
                    earlier[queue, origin, column] += weight * later[left, target, column]
