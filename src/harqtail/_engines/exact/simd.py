"""One vector instruction for the exact engine's inner loop.

Its rows are a few dozen numbers long, which is too short for the compiler's own vectoriser; saying
it explicitly makes a step about four times faster. LLVM lowers it to whatever the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

WIDTH = 4


def _blend(_: Any, target: Any, at: Any, source: Any, origin: Any, a: Any, b: Any) -> Any:
    """``target[at + i] += a * source[origin + i] + b * source[origin + i - 1]`` for i < WIDTH."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        vector = ir.VectorType(ir.DoubleType(), WIDTH)

        def address(array: int, shift: int) -> Any:
            data = context.make_array(signature.args[array])(context, builder, args[array]).data
            index = builder.add(args[array + 1], args[array + 1].type(shift))
            return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())

        total = builder.load(address(0, 0), align=8)
        for factor, shift in ((args[4], 0), (args[5], -1)):
            copies = vector(ir.Undefined)
            for lane in range(WIDTH):
                copies = builder.insert_element(copies, factor, ir.IntType(32)(lane))
            term = builder.fmul(copies, builder.load(address(2, shift), align=8), flags=["fast"])
            total = builder.fadd(total, term, flags=["fast"])
        builder.store(total, address(0, 0), align=8)

    return types.void(target, types.intp, source, types.intp, a, b), generate


blend = intrinsic(_blend)
