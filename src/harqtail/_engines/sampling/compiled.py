"""How the simulator's kernels are compiled.

Kernels allocate nothing, so Numba's reference counting is switched off; it would otherwise cost
more than the simulation. State lives in NumPy records, which kernels change in place.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np

from harqtail._engines.sampling.fields import Array
from harqtail._engines.sampling.views import viewed
from harqtail._jit import kernel, part

_Function = TypeVar("_Function", bound=Callable[..., Any])


def entry(function: _Function) -> _Function:
    """A kernel that Python calls. With ``NUMBA_DISABLE_JIT=1`` it runs as it is written."""
    if not numba.config.DISABLE_JIT:
        return kernel(_nrt=False)(function)

    @wraps(function)
    def interpreted(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):  # as compiled, where 64 bits wrap around
            return function(*map(viewed, arguments))

    return cast(_Function, interpreted)


routine = part(_nrt=False)
"""A kernel that only other kernels may call."""

summing = part(_nrt=False, fastmath={"reassoc", "contract"})
"""A ``routine`` whose sums may be reordered, so that they use vector instructions."""

inlined = part(_nrt=False, forceinline=True)
"""A ``routine`` that is copied into its callers."""


@inlined
def first_above(rising: Array, value: float) -> int:
    """The first place in a rising array that holds more than a value, or else its length."""
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if rising[np.uint64(middle)] > value else (middle + 1, high)
    return low
