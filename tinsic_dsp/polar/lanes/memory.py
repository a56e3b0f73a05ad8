"""Memory for rows: allocated by numpy, addressed by kernels."""

import operator
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from tinsic_dsp.polar.lanes.types import (
    INT16,
    INT64,
    Row,
    Rows,
    call_llvm,
    implement,
    operation,
    vector,
)

_CACHE_LINE = 64


def allocate_rows(count: int, lanes: int) -> NDArray[np.void]:
    """Room for `count` rows, on a cache line's edge. The dtype tells numba the width."""
    size = count * _row_dtype(lanes).itemsize
    raw = np.empty(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(_row_dtype(lanes))


@cache
def _row_dtype(lanes: int) -> np.dtype[np.void]:
    return np.dtype([("lanes", np.int16, (lanes,))])


def _type_rows_in(_: Any, array: Any) -> Any:
    lanes = array.dtype.size // 2

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.bitcast(data, vector(lanes).as_pointer())

    return Rows(lanes)(array), emit


# The `Rows` in an array from `allocate_rows`. The caller keeps the array alive.
rows_in: Any = intrinsic(_type_rows_in)


def _type_pointer_to(_: Any, array: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return types.CPointer(array.dtype)(array), emit


# A contiguous array's items, with no count of references and no test for a negative index.
pointer_to: Any = intrinsic(_type_pointer_to)


def _type_keep_scalar(_: Any) -> Any:
    def emit(context: Any, builder: Any, *_: Any) -> Any:
        builder.fence("acquire", "singlethread")  # binds the compiler only, and is no instruction
        _keep_loop_rolled(builder)
        return context.get_dummy_value()

    return types.none(), emit


# Stops LLVM from vectorising or unrolling the loop that calls it, which saves compile time.
keep_scalar: Any = intrinsic(_type_keep_scalar)


@operation(int, Rows, int, int)
def read_lane(builder: Any, rows: Any, row: Any, lane: Any) -> Any:
    """One lane of one row in memory."""
    lanes = builder.bitcast(_skip(builder, rows, row), INT16.as_pointer())
    return builder.sext(builder.load(builder.gep(lanes, [lane])), INT64)


def _skip(builder: Any, rows: Any, count: Any) -> Any:
    return builder.gep(rows, [count], inbounds=True)


def _keep_loop_rolled(builder: Any) -> None:
    """LLVM does not unroll a loop with a convergent call, and this one leaves no instruction.

    A row is wide enough as it is. Unrolling would only cost compile time.
    """
    call_llvm(builder, "sideeffect", ir.VoidType()).attributes.add("convergent")


def _load(builder: Any, rows: Any, index: Any) -> Any:
    _keep_loop_rolled(builder)
    return builder.load(_skip(builder, rows, index), align=_CACHE_LINE)


def _store(builder: Any, rows: Any, index: Any, row: Any) -> None:
    _keep_loop_rolled(builder)
    builder.store(row, _skip(builder, rows, index), align=_CACHE_LINE)


implement(operator.add, _skip, Rows, Rows, int)
implement(operator.getitem, _load, Row, Rows, int)
implement(operator.setitem, _store, None, Rows, int, Row)
