"""Operations that move values between lanes, the only ones that depend on the CPU.

Each has a portable form, and faster forms with the same result that are picked at compile time
from numba's target.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from tinsic_dsp.polar.lanes.arithmetic import first_lane, lane_numbers
from tinsic_dsp.polar.lanes.target import target_has, vector_path
from tinsic_dsp.polar.lanes.types import (
    INT16,
    INT64,
    Mask,
    Row,
    as_flags,
    call_llvm,
    operation,
    vector,
)

# Wider rows take more byte shuffles than a plain loop takes loads, and outgrow one register of
# lane numbers.
_WIDEST_SHORT_ROW = 64


@operation(Row, Row, Row)
def permute_lanes(builder: Any, row: Any, origin: Any) -> Any:
    """The row whose lane i holds `row[origin[i]]`."""
    if vector_path() == "avx512":
        return _permute_words(builder, row, origin)
    if vector_path() == "avx2" and row.type.count <= _WIDEST_SHORT_ROW:
        return _permute_bytes(builder, row, origin)
    return _permute_in_memory(builder, row, origin)


@operation(Row, Mask, Mask)
def pair_lanes(builder: Any, takers: Any, givers: Any) -> Any:
    """The `origin` by which the n-th of `takers` copies the n-th of `givers`; the rest stay.

    Both masks hold the same number of lanes.
    """
    lanes = takers.type.width
    if target_has("avx512vbmi2") and lanes <= _WIDEST_SHORT_ROW:
        numbers = vector(lanes, 8)(list(range(lanes)))
        moved = numbers
        for move, mask in (("compress", givers), ("expand", takers)):
            name = f"x86.avx512.mask.{move}.v{lanes}i8"
            moved = call_llvm(builder, name, numbers.type, moved, numbers, as_flags(builder, mask))
        return builder.zext(moved, vector(lanes))
    origin, origin_lanes = _spill(builder, lane_numbers(builder, vector(lanes)(None)))
    with _in_step(builder, builder.ctpop(takers), takers, givers) as (taker, giver):
        lane = builder.gep(origin_lanes, [first_lane(builder, taker)])
        builder.store(builder.trunc(first_lane(builder, giver), INT16), lane)
    return builder.load(origin)


@operation(Mask, Mask, int)
def lowest_lanes(builder: Any, mask: Any, number: Any) -> Any:
    """The lowest `number` lanes of a mask, or all of them if it has fewer."""
    lanes = mask.type.width
    # Every CPU with AVX-512 deposits bits quickly; some with only AVX2 take hundreds of cycles.
    if vector_path() == "avx512" and target_has("bmi2") and lanes <= _WIDEST_SHORT_ROW:
        ones = call_llvm(builder, "x86.bmi.bzhi.64", INT64, INT64(-1), number)
        kept = call_llvm(builder, "x86.bmi.pdep.64", INT64, ones, builder.zext(mask, INT64))
        return builder.trunc(kept, mask.type)
    rest = cgutils.alloca_once_value(builder, mask)
    with cgutils.for_range(builder, number):
        _drop_lowest(builder, rest)
    return builder.xor(mask, builder.load(rest))


def _permute_words(builder: Any, row: Any, origin: Any) -> Any:
    """AVX-512 looks 32 lanes up in a table of 64."""
    registers = _split(builder, row, 32)
    if len(registers) == 1:
        return call_llvm(builder, "x86.avx512.permvar.hi.512", row.type, row, origin)

    def look_up(index: Any) -> Any:
        result = None
        for table, (low, high) in enumerate(zip(registers[::2], registers[1::2], strict=True)):
            found = call_llvm(builder, "x86.avx512.vpermi2var.hi.512", low.type, low, index, high)
            reached = builder.icmp_signed(">=", index, index.type(64 * table))
            result = found if result is None else builder.select(reached, found, result)
        return result

    return _join(builder, [look_up(index) for index in _split(builder, origin, 32)])


def _permute_bytes(builder: Any, row: Any, origin: Any) -> Any:
    """AVX2 looks 16 lanes up in a table of 8, and gives 0 for a byte index of 128 or more."""
    words, octets = vector(16), vector(32, 8)
    tables = [builder.bitcast(_join(builder, [t, t]), octets) for t in _split(builder, row, 8)]

    def look_up(index: Any) -> Any:
        both_bytes = builder.add(builder.mul(index, words(0x0202)), words(0x0100))
        found = []
        for number, table in enumerate(tables):
            within = builder.xor(builder.bitcast(both_bytes, octets), octets(16 * number))
            control = builder.add(within, octets(128 - 16))
            found.append(call_llvm(builder, "x86.avx2.pshuf.b", octets, table, control))
        return builder.bitcast(reduce(builder.or_, found), words)

    return _join(builder, [look_up(index) for index in _split(builder, origin, 16)])


def _permute_in_memory(builder: Any, row: Any, origin: Any) -> Any:
    (_, values), (result, lanes) = _spill(builder, row), _spill(builder, origin)
    with cgutils.for_range(builder, INT64(row.type.count)) as loop:
        lane = builder.gep(lanes, [loop.index])
        builder.store(builder.load(builder.gep(values, [builder.load(lane)])), lane)
    return builder.load(result)


def _spill(builder: Any, row: Any) -> tuple[Any, Any]:
    """Put a row on the stack; point to it as a whole and as lanes."""
    whole = cgutils.alloca_once_value(builder, row)
    return whole, builder.bitcast(whole, INT16.as_pointer())


@contextmanager
def _in_step(builder: Any, steps: Any, *masks: Any) -> Iterator[list[Any]]:
    """Emit a loop in which each mask loses its lowest lane after every step."""
    remaining = [cgutils.alloca_once_value(builder, mask) for mask in masks]
    with cgutils.for_range(builder, steps):
        yield [builder.load(mask) for mask in remaining]
        for mask in remaining:
            _drop_lowest(builder, mask)


def _drop_lowest(builder: Any, pointer: Any) -> None:
    mask = builder.load(pointer)
    builder.store(builder.and_(mask, builder.sub(mask, mask.type(1))), pointer)


def _split(builder: Any, row: Any, lanes: int) -> list[Any]:
    starts = range(0, row.type.count, lanes)
    return [_pick(builder, row, row, range(start, start + lanes)) for start in starts]


def _join(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [_pick(builder, a, b, range(2 * a.type.count)) for a, b in pairs]
    return parts[0]


def _pick(builder: Any, a: Any, b: Any, lanes: range) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(vector(len(lanes), 32), list(lanes)))
