"""A large kernel that others call by its address, so that it is compiled and kept only once.

Numba would otherwise optimise it anew inside each of its callers. This way they do not even need
it to be compiled, so another process can compile them meanwhile.
"""

import threading
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic

from harqtail._jit import internals, kernel
from harqtail._jit.references import reference_type

_Arguments = ParamSpec("_Arguments")


class Shared(Generic[_Arguments]):
    """A kernel that returns a bool. Callers pass its named tuples ``by_reference``."""

    def __init__(self, function: Callable[_Arguments, bool]) -> None:
        self._function, self._kernel = function, cast(Any, kernel(_nrt=False)(function))
        self._lock, self._address = threading.Lock(), 0
        self._keeps_alive: object = None

    @property
    def is_ready(self) -> bool:
        """Whether this process has it."""
        return bool(self._address)

    def address(self, *like: _Arguments.args, **_: _Arguments.kwargs) -> Callable[_Arguments, bool]:
        """What to pass to a kernel, for ``call`` with arguments of these types, always the same."""
        if numba.config.DISABLE_JIT:
            return self._function
        with self._lock:
            if not self._address:
                signature = numba.int64(*(reference_type(numba.typeof(each)) for each in like))
                self._address = self._compiled(signature)
        return cast(Callable[_Arguments, bool], self._address)

    def _compiled(self, signature: Any) -> int:
        if internals.has("addresses"):
            self._kernel.compile(signature)
            with internals.trying("addresses"):
                from numba.core.types import CompileResultWAP

                return int(
                    CompileResultWAP(self._kernel.overloads[signature.args]).__wrapper_address__()
                )
        self._keeps_alive = plain = numba.cfunc(signature, error_model="numpy")(self._function)
        return int(plain.address)


def _call(typing: Any, address: Any, *arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        passed = [builder.extract_value(values[1], n) for n in range(len(arguments))]
        kind = ir.FunctionType(ir.IntType(64), [value.type for value in passed])
        result = builder.call(builder.inttoptr(values[0], kind.as_pointer()), passed)
        return builder.trunc(result, ir.IntType(1))

    return numba.boolean(address, numba.types.StarArgTuple.from_types(arguments)), generate


def _call_plainly(
    address: Callable[_Arguments, bool], /, *arguments: _Arguments.args, **named: _Arguments.kwargs
) -> bool:
    return address(*arguments, **named)


call = _call_plainly
"""In a kernel, call the shared kernel at an address."""

if not numba.config.DISABLE_JIT:
    call = intrinsic(_call)
