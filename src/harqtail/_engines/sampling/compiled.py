"""How the simulator's kernels are compiled, and the records that they work on.

Kernels allocate nothing, so Numba's reference counting is switched off; it would otherwise cost
more than the simulation. State lives in NumPy records, which kernels change in place.
"""

from typing import Any

import numpy as np

from harqtail._jit import kernel, part

Record = Any
"""One element of a structured array, whose fields kernels read as attributes."""

Array = np.ndarray[Any, Any]

entry = kernel(_nrt=False)
"""A kernel that Python calls."""

routine = part(_nrt=False)
"""A kernel that only other kernels may call."""

summing = part(_nrt=False, fastmath={"reassoc", "contract"})
"""A ``routine`` whose sums may be reordered, so that they use vector instructions."""

inlined = part(_nrt=False, forceinline=True)
"""A ``routine`` that is copied into its callers."""

NEVER = 2**62
"""A count or a step that is never reached."""


def layout(whole: str = "", real: str = "", **others: Any) -> np.dtype[Any]:
    """A record type, from the names of its integer fields and of its floating-point ones."""
    fields = [(name, np.int64) for name in whole.split()]
    fields += [(name, np.float64) for name in real.split()]  # type: ignore[misc]
    return np.dtype([*fields, *others.items()], align=True)


def records(kind: np.dtype[Any], count: int, /, **columns: Any) -> Array:
    """An array of records, zero except for the given columns."""
    table = np.zeros(count, kind)
    for name, values in columns.items():
        table[name] = values
    return table


@inlined
def first_above(rising: Array, value: float) -> int:
    """The first place in a rising array that holds more than a value, or else its length."""
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if rising[np.uint64(middle)] > value else (middle + 1, high)
    return low
