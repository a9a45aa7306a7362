"""Compiling hot loops with Numba, with one policy for caching and threads."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[_Function], _Function]:
    """Decorate a function as a cached Numba kernel that releases the GIL.

    Callers get parallelism from plain threads, which unlike Numba's own pool are safe to use
    from a web server and in worker processes.
    """

    def decorate(function: _Function) -> _Function:
        settings = {"nogil": True, "error_model": "numpy", **options}
        try:
            compiled = numba.njit(cache=True, **settings)(function)
        except RuntimeError:  # neither the install folder nor the user's cache is writable
            compiled = numba.njit(**settings)(function)
        return cast(_Function, compiled)

    return decorate
