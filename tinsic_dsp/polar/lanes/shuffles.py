"""Operations that move values between lanes, the only ones that depend on the CPU.

Each has a portable form, and faster forms with the same result that are picked at compile time
from numba's target.
"""

from collections.abc import Iterator, Sequence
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
    if vector_path() == "neon":
        return _permute_byte_planes(builder, row, origin)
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
    """AVX2 looks bytes up within each half of a register, and gives 0 for an index of 128 or more.

    So a table holds the low bytes of 16 lanes in one half, and their high bytes in the other.
    """
    octets = vector(32, 8)
    registers = [builder.bitcast(part, octets) for part in _split(builder, row, 16)]
    tables = [_pick(builder, r, r, [*range(0, 32, 2), *range(1, 32, 2)]) for r in registers]

    def look_up(index: Any) -> Any:
        twice, found = _join(builder, [index, index]), []
        for number, table in enumerate(tables):
            control = builder.add(builder.xor(twice, octets(16 * number)), octets(128 - 16))
            found.append(call_llvm(builder, "x86.avx2.pshuf.b", octets, table, control))
        return _as_lanes(builder, reduce(builder.or_, found))

    return _join(builder, [look_up(index) for index in _byte_indices(builder, origin)])


def _permute_byte_planes(builder: Any, row: Any, origin: Any) -> Any:
    """NEON looks 16 bytes up in a table of 64, so the low and the high bytes go separately."""
    lanes = row.type.count
    octets = builder.bitcast(row, vector(2 * lanes, 8))
    indices = _byte_indices(builder, origin)

    def look_up(registers: list[Any], index: Any) -> Any:
        name = f"aarch64.neon.tbl{len(registers[:4])}.v16i8"
        found = call_llvm(builder, name, index.type, *registers[:4], index)
        for first in range(4, len(registers), 4):  # tbx leaves a byte whose index is out of range
            table, within = registers[first : first + 4], builder.sub(index, index.type(16 * first))
            found = call_llvm(builder, "aarch64.neon.tbx4.v16i8", index.type, found, *table, within)
        return found

    planes = []
    for byte in range(2):
        registers = _split(builder, _pick(builder, octets, octets, range(byte, 2 * lanes, 2)), 16)
        planes.append(_join(builder, [look_up(registers, index) for index in indices]))
    return _as_lanes(builder, _join(builder, planes))


def _byte_indices(builder: Any, origin: Any) -> list[Any]:
    return _split(builder, builder.trunc(origin, vector(origin.type.count, 8)), 16)


def _as_lanes(builder: Any, planes: Any) -> Any:
    """Lanes from a vector of all their low bytes and then all their high bytes."""
    lanes = planes.type.count // 2
    in_turn = [lane + byte * lanes for lane in range(lanes) for byte in range(2)]
    return builder.bitcast(_pick(builder, planes, planes, in_turn), vector(lanes))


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


def _pick(builder: Any, a: Any, b: Any, lanes: Sequence[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(vector(len(lanes), 32), list(lanes)))
