"""Compiling hot loops with Numba, with one policy for caching and threads."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from harqtail import _notices

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the pause when one of our kernels is not in the cache."""

    def on_start(self, compiling: Any) -> None:
        if compiling.data["dispatcher"].py_func.__module__.startswith("harqtail."):
            _notices.say_once("Compiling for this machine; this takes a few seconds, once.")

    def on_end(self, compiling: Any) -> None:
        """Nothing to add."""


event.register("numba:compile", _Announcer())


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
