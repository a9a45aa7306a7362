"""Compiling a function that only other kernels call.

Numba would optimise it with all that it calls, and make machine code of that, and then do both
again for each of its callers. Here it is only translated, so that the kernel which Python calls is
the one that is optimised.
"""

from typing import Any

from numba.core import codegen, compiler
from numba.core.types.misc import unliteral

_HOOKS = ("_optimize_final_module", "_finalize_final_module", "get_pointer_to_function", "codegen")


class _Unloaded:
    """A code generator that has no machine code to set up."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def set_env(self, name: str, environment: object) -> None:
        """No kernel uses Python objects."""


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    @property
    def codegen(self) -> _Unloaded:
        return _Unloaded(self._codegen)

    def _optimize_final_module(self) -> None:
        """The caller's module will hold this one."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class Pipeline(compiler.Compiler):  # type: ignore[misc]
    """Numba's own, if a release of it lacks the methods that are replaced here."""

    def compile_extra(self, function: Any) -> Any:
        if all(hasattr(codegen.JITCodeLibrary, name) for name in _HOOKS):
            self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def without_literals(function: Any) -> None:
    """Compile a function once, and not again for each constant that it is called with."""
    if template := getattr(function, "get_call_template", None):
        function.get_call_template = lambda given, named: template(
            tuple(map(unliteral, given)), named
        )
