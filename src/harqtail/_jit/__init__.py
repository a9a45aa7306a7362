"""Compiling hot loops with Numba, with one policy for caching and threads."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from harqtail._jit import internals
from harqtail._jit.keeping import keep, ledger
from harqtail._jit.stamp import stamp

_Function = TypeVar("_Function", bound=Callable[..., Any])

_PIPELINE: dict[str, Any] = {}

if internals.has("pipeline"):
    with internals.trying("pipeline"):
        from harqtail._jit.parts import Pipeline

        _PIPELINE["pipeline_class"] = Pipeline

if internals.has("events"):
    with internals.trying("events"):
        from numba.core import event

        from harqtail._jit.progress import Announcer

        event.register("numba:compile", Announcer())


def kernel(**options: Any) -> Callable[[_Function], _Function]:
    """Decorate a function as a cached Numba kernel that releases the GIL.

    Callers get parallelism from plain threads, which unlike Numba's own pool are safe to use
    from a web server and in worker processes.
    """
    settings = internals.known({"nogil": True, "error_model": "numpy", **options})

    def decorate(function: _Function) -> _Function:
        return cast(_Function, _cached(function, settings) or numba.njit(**settings)(function))

    return decorate


def part(**options: Any) -> Callable[[_Function], _Function]:
    """Decorate a function that only kernels call. Their caches hold it."""
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    # Unless told otherwise, Numba gives a function its first caller's forceinline and fastmath.
    own = {"nogil": True, "error_model": "numpy", "forceinline": False, "fastmath": False}
    settings = internals.known(_PIPELINE | own | wrappers | options)

    def decorate(function: _Function) -> _Function:
        compiled = numba.njit(**settings)(function)
        if compiled is not function:
            _without_literals(compiled)
        return cast(_Function, compiled)

    return decorate


def _cached(function: Callable[..., Any], settings: dict[str, Any]) -> Any:
    """The function with a cache that follows its source, or None if it can have none."""
    try:
        compiled = numba.njit(cache=True, **settings)(function)
    except (RuntimeError, OSError):
        ledger.fail("neither harqtail's folder nor the user's cache folder can be written to")
        return None
    if compiled is function or not internals.holds("cache", compiled):
        return None
    source = Path(function.__code__.co_filename)
    keep(compiled, f"{numba.__version__} {np.__version__} {stamp(source)}")
    return compiled


def _without_literals(compiled: Any) -> None:
    """Compile a function once, and not again for each constant that it is called with."""
    if internals.has("literals") and internals.holds("literals", compiled):
        from numba.core.types.misc import unliteral

        template = compiled.get_call_template
        compiled.get_call_template = lambda given, named: template(
            tuple(map(unliteral, given)), named
        )
