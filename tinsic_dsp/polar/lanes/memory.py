"""Memory for rows: allocated by numpy, addressed by kernels."""

import operator
from functools import cache
from typing import Any

import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from tinsic_dsp.polar.lanes.types import INT16, INT64, Row, Rows, implement, operation, vector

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


@operation(int, Rows, int, int)
def read_lane(builder: Any, rows: Any, row: Any, lane: Any) -> Any:
    """One lane of one row in memory."""
    lanes = builder.bitcast(_skip(builder, rows, row), INT16.as_pointer())
    return builder.sext(builder.load(builder.gep(lanes, [lane])), INT64)


def _skip(builder: Any, rows: Any, count: Any) -> Any:
    return builder.gep(rows, [count], inbounds=True)


def _load(builder: Any, rows: Any, index: Any) -> Any:
    return builder.load(_skip(builder, rows, index), align=_CACHE_LINE)


def _store(builder: Any, rows: Any, index: Any, row: Any) -> None:
    builder.store(row, _skip(builder, rows, index), align=_CACHE_LINE)


implement(operator.add, _skip, Rows, Rows, int)
implement(operator.getitem, _load, Row, Rows, int)
implement(operator.setitem, _store, None, Rows, int, Row)
