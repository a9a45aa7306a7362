"""Compiling hot loops with Numba, with one policy for caching and threads."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from harqtail._jit.parts import Pipeline, without_literals
from harqtail._jit.progress import Announcer

_Function = TypeVar("_Function", bound=Callable[..., Any])

_ENGINES = Path(__file__).parents[1] / "_engines"
_IMPORT = re.compile(r"^from harqtail\._engines([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

event.register("numba:compile", Announcer())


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
            return cast(_Function, numba.njit(**settings)(function))
        # Numba stamps a cache with the function's own file, though it holds all that it calls. The
        # version is checked first, before anything of a stale cache is unpickled.
        if index := getattr(getattr(compiled, "_cache", None), "_cache_file", None):
            index._version = f"{numba.__version__} {_stamp(Path(function.__code__.co_filename))}"
        return cast(_Function, compiled)

    return decorate


def part(**options: Any) -> Callable[[_Function], _Function]:
    """Decorate a function that only kernels call. Their caches hold it."""
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    # Unless told otherwise, Numba gives a function its first caller's forceinline and fastmath.
    own = {"nogil": True, "error_model": "numpy", "forceinline": False, "fastmath": False}

    def decorate(function: _Function) -> _Function:
        compiled = numba.njit(pipeline_class=Pipeline, **own | wrappers | options)(function)
        without_literals(compiled)
        return cast(_Function, compiled)

    return decorate


@cache
def _stamp(source: Path) -> str:
    """A hash of a source file, of every engine module that it comes to import, and of this one."""
    found, waiting = {source, *Path(__file__).parent.glob("*.py")}, [source]
    while waiting:
        fresh = _read(waiting.pop())[1] - found
        found |= fresh
        waiting += fresh
    return hashlib.sha256(b"".join(_read(path)[0] for path in sorted(found))).hexdigest()


@cache
def _read(source: Path) -> tuple[bytes, frozenset[Path]]:
    """A file's hash, and the files of the engine modules that it imports."""
    text, imported = source.read_bytes(), set()
    for module, names in _IMPORT.findall(text.decode()):
        home = _ENGINES.joinpath(*module.split(".")[1:])
        imported |= {
            home.with_suffix(".py"),
            *(home / f"{n}.py" for n in re.findall(r"\w+", names)),
        }
    return hashlib.sha256(text).digest(), frozenset(filter(_sources().__contains__, imported))


@cache
def _sources() -> frozenset[Path]:
    return frozenset(_ENGINES.rglob("*.py"))
