"""Compiling a function that only other kernels call.

Numba would optimise it with all that it calls, and make machine code of that, and then do both
again for each of its callers. Here it is only translated, so that the kernel which Python calls is
the one that is optimised.
"""

from typing import Any

from numba.core import codegen, compiler

from harqtail._jit import internals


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
        return _Unloaded(super().codegen)

    def _optimize_final_module(self) -> None:
        """The caller's module will hold this one."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class Pipeline(compiler.Compiler):  # type: ignore[misc]
    """Numba's own, with a library that makes no machine code."""

    def compile_extra(self, function: Any) -> Any:
        if internals.holds("pipeline", self):
            self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
