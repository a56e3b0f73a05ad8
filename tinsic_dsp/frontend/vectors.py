"""What a filter needs of `Lanes`, which here hold complex samples. Internal.

The compiler's own vector loops are made for long sums, and a filter's are short.
"""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from tinsic_dsp.arrays import Complexes, Reals
from tinsic_dsp.compiling.lanes import LANES, Lanes

SAMPLES = LANES // 2  # complex ones in a vector


def _load(context: Any, builder: Any, kind: Any, array: Any, index: Any, floats: int) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    vector = ir.VectorType(ir.FloatType(), floats)
    return builder.load(builder.bitcast(first, vector.as_pointer()), align=4)


def _pick(builder: Any, lanes: Sequence[int], vector: Any) -> Any:
    numbers = ir.VectorType(ir.IntType(32), len(lanes))(list(lanes))
    return builder.shuffle_vector(vector, vector, numbers)


def _add_products(_: Any, sums: Any, values: Any, first: Any, taps: Any, first_tap: Any) -> Any:
    def emit(context: Any, builder: Any, __: Any, given: Any) -> Any:
        samples = _load(context, builder, values, given[1], given[2], LANES)
        weights = _load(context, builder, taps, given[3], given[4], SAMPLES)
        doubled = _pick(builder, [lane // 2 for lane in range(LANES)], weights)
        return builder.fadd(given[0], builder.fmul(samples, doubled))

    return sums(sums, values, types.intp, taps, types.intp), emit


def _sum_of(_: Any, sums: Any) -> Any:
    def emit(context: Any, builder: Any, __: Any, given: Any) -> Any:
        (vector,), total = given, context.make_complex(builder, types.complex64)
        while (half := vector.type.count // 2) > 1:
            halves = range(half), range(half, 2 * half)
            vector = builder.fadd(*(_pick(builder, lanes, vector) for lanes in halves))
        total.real, total.imag = (
            builder.extract_element(vector, ir.IntType(32)(i)) for i in (0, 1)
        )
        return total._getvalue()

    return types.complex64(sums), emit


# The sums plus `SAMPLES` values times as many taps. Each array is read from a flat index on.
add_products: Callable[[Lanes, Complexes, int, Reals, int], Lanes] = intrinsic(_add_products)
sum_of: Callable[[Lanes], complex] = intrinsic(_sum_of)
