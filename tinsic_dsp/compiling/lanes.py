"""A numba type for a vector of floats, such as one for each codeword being decoded. Internal.

It has the operators + - * and /, so a kernel reads like the scalar algorithm. LLVM splits a vector
into as many registers as the CPU needs.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from tinsic_dsp.arrays import Reals

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_BYTES = 4 * LANES

Lanes = Any  # in annotations


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("FloatLanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _LanesType()


def zero_rows(count: int) -> Reals:
    """A table of zeros, (count, LANES), whose rows each fill one cache line."""
    memory = np.zeros((count + 1) * LANES, np.float32)
    first = -memory.ctypes.data % _BYTES // memory.itemsize
    return memory[first : first + count * LANES].reshape(count, LANES)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    table = context.make_array(signature.args[0])(context, builder, values[0])
    offset = builder.mul(values[1], values[1].type(LANES))
    return builder.bitcast(builder.gep(table.data, [offset]), _VECTOR.as_pointer())


def _load(_: Any, table: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return _LANES(table, types.intp), emit


def _store(_: Any, table: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return types.void(table, types.intp, _LANES), emit


def _in_every_lane(_: Any, value: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), values[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _LANES(types.float32), emit


def _clip(_: Any, value: Any, lowest: Any, highest: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        x, low, high = values
        x = builder.select(builder.fcmp_ordered(">", x, low), x, low)
        return builder.select(builder.fcmp_ordered("<", x, high), x, high)

    return _LANES(_LANES, _LANES, _LANES), emit


def _less(_: Any, left: Any, right: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        flags = builder.bitcast(builder.fcmp_ordered("<", *values), ir.IntType(LANES))
        return builder.zext(flags, ir.IntType(64))

    return types.int64(_LANES, _LANES), emit


def _define(operation: Any, instruction: str) -> None:
    def typed(_: Any, left: Any, right: Any) -> Any:
        return _LANES(left, right), lambda _, builder, __, xs: getattr(builder, instruction)(*xs)

    apply = intrinsic(typed)

    def implementation(left: Any, right: Any) -> Any:
        return apply(left, right)

    def choose(left: Any, right: Any) -> Any:
        return implementation if left == right == _LANES else None

    overload(operation, jit_options={"forceinline": True})(choose)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")

load: Callable[[Reals, int], Lanes] = intrinsic(_load)
store: Callable[[Reals, int, Lanes], None] = intrinsic(_store)
in_every_lane: Callable[[float], Lanes] = intrinsic(_in_every_lane)
clip: Callable[[Lanes, Lanes, Lanes], Lanes] = intrinsic(_clip)
# A whole number whose bit i says whether left < right in lane i.
less: Callable[[Lanes, Lanes], int] = intrinsic(_less)
