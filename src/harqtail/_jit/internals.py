"""Which private parts of Numba are there.

Each feature only saves time. If a part that it needs is missing, kernels are compiled without the
feature, to the same answers, and one note says so.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from operator import attrgetter
from pkgutil import resolve_name
from typing import Any

import numba

from harqtail import _notices

_NRT = ("cpu:CPUTargetOptions._nrt",)
_WRAPPERS = ("cpu:CPUTargetOptions.no_cpython_wrapper", "cpu:CPUTargetOptions.no_cfunc_wrapper")

# By feature, the names that it needs under numba.core.
_NAMES = {
    "events": ("event:Listener", "event:register"),
    "nrt": _NRT,
    "wrappers": _WRAPPERS,
    "addresses": ("types:CompileResultWAP",),
    "vectors": ("cgutils:for_range_slice",),
    "literals": ("types.misc:unliteral",),
    "pipeline": (
        *_WRAPPERS,
        "compiler:Compiler.compile_extra",
        "codegen:JITCodeLibrary.codegen",
        "codegen:JITCodeLibrary.get_pointer_to_function",
        "codegen:JITCodeLibrary._ensure_finalized",
        "codegen:JITCodeLibrary._finalize_final_module",
        "codegen:JITCodeLibrary._finalized",
        "codegen:JITCodeLibrary._optimize_final_module",
    ),
    "references": (
        *_NRT,
        "cgutils:alloca_once_value",
        "cgutils:gep_inbounds",
        "imputils:lower_getattr_generic",
        "typing.templates:AttributeTemplate",
    ),
}

# By feature, the attributes that it needs of a compiled function, or of a running pipeline.
_ATTRIBUTES = {
    "cache": (
        *("_cache.cache_path", "_cache.flush", "_cache.load_overload", "_cache.save_overload"),
        *("_cache._cache_file._version", "_cache._cache_file.load", "_cache._cache_file.save"),
    ),
    "literals": ("get_call_template",),
    "pipeline": ("state.library", "state.targetctx.codegen"),
}

_OPTIONS = {"_nrt": "nrt", "no_cpython_wrapper": "wrappers", "no_cfunc_wrapper": "wrappers"}

missing: set[str] = set()
"""The features that this process has had to do without."""


def note() -> str | None:
    """What to tell the user, if anything is missing."""
    if not missing:
        return None
    return (
        f"Numba {numba.__version__} lacks parts that harqtail uses to save time, so kernels are "
        "compiled plainly. The answers are the same. 'pip check' says if another Numba is needed."
    )


@contextmanager
def trying(feature: str) -> Iterator[None]:
    """Do without a feature if setting it up fails, in whatever way."""
    try:
        yield
    except Exception:
        missing.add(feature)
        _notices.say_once(note() or "")


@cache
def has(feature: str) -> bool:
    """Whether Numba has the names that a feature needs."""
    names = _NAMES[feature]
    with trying(feature):
        for name in names:
            resolve_name(f"numba.core.{name}")
    return feature not in missing


def holds(feature: str, thing: object) -> bool:
    """Whether one of Numba's objects has the attributes that a feature needs."""
    get = attrgetter(*_ATTRIBUTES[feature])
    with trying(feature):
        get(thing)
    return feature not in missing


def known(options: dict[str, Any]) -> dict[str, Any]:
    """Options for ``njit``, less the private ones that it would refuse."""
    return {key: options[key] for key in options if key not in _OPTIONS or has(_OPTIONS[key])}
