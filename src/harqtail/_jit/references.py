"""Passing a named tuple of arrays from kernel to kernel as one pointer.

Numba passes each array as seven numbers, which makes a cell's every call hundreds of arguments
long, and its compilation several times slower.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from harqtail._jit import internals

_Tuple = TypeVar("_Tuple")


def _by_value(value: _Tuple) -> _Tuple:
    return value


def _passing() -> Any:
    if internals.has("references") and not numba.config.DISABLE_JIT:
        with internals.trying("references"):
            from harqtail._jit.pointers import pointer_to

            return pointer_to
    return numba.njit(inline="always")(_by_value)


by_reference = cast(Callable[[_Tuple], _Tuple], _passing())
"""In a kernel, a stand-in with the tuple's fields, which lasts until that kernel returns.

Anything else, such as None, stays as it is. So does the tuple, if Numba lacks what this takes.
"""


def reference_type(kind: Any) -> Any:
    """The Numba type that ``by_reference`` makes of one."""
    if "references" in internals.missing:
        return kind
    from harqtail._jit.pointers import pointer_type

    return pointer_type(kind)
