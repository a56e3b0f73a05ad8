"""Operations on each lane alone, and counts over lanes. LLVM maps them to any CPU.

Rows have `+ - & | ^ << >>`, and comparing them with `< <= ==` gives a mask. Masks have `& | ~`.
"""

import operator
from typing import Any

from llvmlite import ir

from tinsic_dsp.polar.lanes.types import (
    INT16,
    INT64,
    Emitter,
    LaneType,
    Mask,
    Row,
    as_flags,
    call_llvm,
    implement,
    operation,
    vector,
)


def _comparison(relation: str) -> Emitter:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return builder.bitcast(builder.icmp_signed(relation, a, b), ir.IntType(a.type.count))

    return emit


for _function, _emit, _kinds in (
    (operator.add, ir.IRBuilder.add, (Row,)),
    (operator.sub, ir.IRBuilder.sub, (Row,)),
    (operator.lshift, ir.IRBuilder.shl, (Row,)),
    (operator.rshift, ir.IRBuilder.lshr, (Row,)),
    (operator.xor, ir.IRBuilder.xor, (Row,)),
    (operator.and_, ir.IRBuilder.and_, (Row, Mask)),
    (operator.or_, ir.IRBuilder.or_, (Row, Mask)),
):
    for _kind in _kinds:
        implement(_function, _emit, _kind, _kind, _kind)
implement(operator.invert, ir.IRBuilder.not_, Mask, Mask)
for _function, _relation in ((operator.lt, "<"), (operator.le, "<="), (operator.eq, "==")):
    implement(_function, _comparison(_relation), Mask, Row, Row)


@operation(Row, LaneType, Row)
def filled(_: Any, __: Any, value: Any) -> Any:
    """A row as wide as the first argument, with the second, a number, in every lane."""
    return value


@operation(Row, Row)
def lane_numbers(_: Any, like: Any) -> Any:
    """0, 1, 2, … in a row as wide as `like`."""
    return vector(like.type.count)(list(range(like.type.count)))


@operation(Row, Row, Row)
def minimum(builder: Any, a: Any, b: Any) -> Any:
    """The smaller value in each lane."""
    return call_llvm(builder, f"smin.v{a.type.count}i16", a.type, a, b)


@operation(Row, Row, Row)
def unsigned_minimum(builder: Any, a: Any, b: Any) -> Any:
    """The smaller value in each lane, with negative ones counted as the largest."""
    return call_llvm(builder, f"umin.v{a.type.count}i16", a.type, a, b)


@operation(Row, Row, Row)
def maximum(builder: Any, a: Any, b: Any) -> Any:
    """The larger value in each lane."""
    return call_llvm(builder, f"smax.v{a.type.count}i16", a.type, a, b)


@operation(Row, Row, Row)
def add_saturating(builder: Any, a: Any, b: Any) -> Any:
    """The sum in each lane, held at the limits of int16."""
    return call_llvm(builder, f"sadd.sat.v{a.type.count}i16", a.type, a, b)


@operation(Row, Row)
def count_ones(builder: Any, row: Any) -> Any:
    """The bits that are set in each lane."""
    return call_llvm(builder, f"ctpop.v{row.type.count}i16", row.type, row)


@operation(Row, Mask, Row, Row)
def where(builder: Any, mask: Any, inside: Any, outside: Any) -> Any:
    """`inside` in the lanes of `mask`, and `outside` in the others."""
    return builder.select(as_flags(builder, mask), inside, outside)


@operation(Mask, int, Mask, Mask)
def either(builder: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """One of two masks. LLVM is told not to branch, since no CPU could predict the condition."""
    chosen = builder.select(builder.trunc(condition, ir.IntType(1)), if_true, if_false)
    chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
    return chosen


@operation(int, Row)
def smallest(builder: Any, row: Any) -> Any:
    """The smallest value of a row that has no negative one."""
    name = f"vector.reduce.umin.v{row.type.count}i16"
    return builder.zext(call_llvm(builder, name, INT16, row), INT64)


@operation(int, Row)
def largest(builder: Any, row: Any) -> Any:
    """The largest value of a row that has no negative one."""
    name = f"vector.reduce.umax.v{row.type.count}i16"
    return builder.zext(call_llvm(builder, name, INT16, row), INT64)


@operation(int, Mask)
def count(builder: Any, mask: Any) -> Any:
    """The number of lanes in a mask."""
    return _as_int64(builder, builder.ctpop(mask))


@operation(int, Mask)
def first_lane(builder: Any, mask: Any) -> Any:
    """The lowest lane of a mask that is not empty."""
    return _as_int64(builder, builder.cttz(mask, ir.IntType(1)(1)))


def _as_int64(builder: Any, value: Any) -> Any:
    return builder.zext(value, INT64) if value.type.width < 64 else builder.trunc(value, INT64)
