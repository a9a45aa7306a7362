"""The exact engine's innermost loop, in vector instructions.

Its rows are a few dozen numbers long, which is too short for the compiler's own vectoriser; saying
it explicitly makes a step several times faster. LLVM lowers it to whatever the processor has.
"""

from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from harqtail._jit import internals

WIDTH = 4


def _blender(*, adds: bool) -> Any:
    def typed(
        _: Any, target: Any, at: Any, source: Any, origin: Any, n: Any, a: Any, b: Any
    ) -> Any:
        signature = types.void(target, types.intp, source, types.intp, types.intp, a, b)
        return signature, generate

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        from numba.core import cgutils

        vector, index = ir.VectorType(ir.DoubleType(), WIDTH), args[4].type

        def address(array: int, offset: Any, shift: int = 0) -> Any:
            data = context.make_array(signature.args[array])(context, builder, args[array]).data
            place = builder.add(builder.add(args[array + 1], offset), index(shift))
            return builder.bitcast(builder.gep(data, [place]), vector.as_pointer())

        def scaled(factor: Any, pointer: Any) -> Any:
            copies = vector(ir.Undefined)
            for lane in range(WIDTH):
                copies = builder.insert_element(copies, factor, ir.IntType(32)(lane))
            return builder.fmul(copies, builder.load(pointer, align=8), flags=["fast"])

        with cgutils.for_range_slice(builder, index(0), args[4], index(WIDTH)) as (offset, _):
            total = scaled(args[5], address(2, offset))
            total = builder.fadd(total, scaled(args[6], address(2, offset, -1)), flags=["fast"])
            if adds:
                total = builder.fadd(
                    total, builder.load(address(0, offset), align=8), flags=["fast"]
                )
            builder.store(total, address(0, offset), align=8)

    def plain(target: Any, at: int, source: Any, origin: int, n: int, a: float, b: float) -> None:
        for i in range(n):
            total = a * source[origin + i] + b * source[origin + i - 1]
            target[at + i] = total + target[at + i] if adds else total

    vectors = internals.has("vectors") and not numba.config.DISABLE_JIT
    return intrinsic(typed) if vectors else numba.njit(plain)


blend = _blender(adds=True)
"""``target[at + i] += a * source[origin + i] + b * source[origin + i - 1]`` for i < n.

The count n is a multiple of ``WIDTH``, and nothing checks the bounds.
"""

blend_anew = _blender(adds=False)
"""The same, with ``=`` in place of ``+=``."""
