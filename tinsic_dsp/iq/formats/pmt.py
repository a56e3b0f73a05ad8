"""GNU Radio's serialised polymorphic types (PMTs): a type byte, then a big-endian body.

A symbol is a `str`, nil is None, a vector is a `list` and a uniform vector is a numpy array. The
empty dict is nil on the wire, so it comes back as None.

>>> parse(serialise({"slot": 7}))
({'slot': 7}, 15)
"""

import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from tinsic_dsp.errors import InputError

MAX_DEPTH = 128

_TRUE, _FALSE, _SYMBOL, _INT32, _DOUBLE, _COMPLEX, _NIL, _PAIR = range(8)
_VECTOR, _DICT, _UNIFORM, _UINT64, _TUPLE, _INT64 = range(8, 14)
_CONSTANTS = {_TRUE: True, _FALSE: False, _NIL: None}
_NUMBERS = {_INT32: ">i", _INT64: ">q", _DOUBLE: ">d"}
_ELEMENTS = [
    np.dtype(f">{code}")
    for code in ("u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8", "c8", "c16")
]


class PmtError(InputError):
    """The bytes are not a PMT, or end before it does."""


class UInt64(int):
    """An integer of the unsigned type, which GNU Radio keeps apart from the signed one."""


@dataclass(frozen=True)
class Pair:
    """Two values. A PDU is a pair of a dict and a uniform vector."""

    car: Any
    cdr: Any


def parse(data: bytes, offset: int = 0) -> tuple[Any, int]:
    """The value that begins at `offset`, and the offset just past it."""
    parser = _Parser(data, offset)
    return parser.value(depth=0), parser.offset


def serialise(value: Any) -> bytes:
    """The bytes that GNU Radio itself would write for `value`."""
    match value:
        case None:
            return bytes([_NIL])
        case bool():
            return bytes([_TRUE if value else _FALSE])
        case int() | float() | complex():
            return _serialise_number(value)
        case str():
            return struct.pack(">BH", _SYMBOL, len(value.encode())) + value.encode()
        case Pair(car, cdr):
            return bytes([_PAIR]) + serialise(car) + serialise(cdr)
        case dict():
            cells = (bytes([_DICT]) + serialise(Pair(*item)) for item in reversed(value.items()))
            return b"".join(cells) + bytes([_NIL])
        case tuple() | list():
            head = struct.pack(">BI", _TUPLE if isinstance(value, tuple) else _VECTOR, len(value))
            return head + b"".join(map(serialise, value))
        case np.ndarray():
            element = value.dtype.newbyteorder(">")
            head = struct.pack(">BBIBx", _UNIFORM, _ELEMENTS.index(element), value.size, 1)
            return head + value.astype(element).tobytes()
    raise TypeError(f"a {type(value).__name__} has no PMT form")


def _serialise_number(value: complex) -> bytes:
    if isinstance(value, UInt64):
        return struct.pack(">BQ", _UINT64, value)
    if isinstance(value, int):
        code = _INT32 if -(2**31) <= value < 2**31 else _INT64
        return bytes([code]) + struct.pack(_NUMBERS[code], value)
    if isinstance(value, float):
        return struct.pack(">Bd", _DOUBLE, value)
    return struct.pack(">Bdd", _COMPLEX, value.real, value.imag)


class _Parser:
    def __init__(self, data: bytes, offset: int) -> None:
        self.data = data
        self.offset = offset

    def value(self, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise PmtError(f"a PMT is nested deeper than the limit of {MAX_DEPTH}")
        code = self.number(">B")
        if code == _PAIR:
            return _upgrade(Pair(self.value(depth + 1), self.value(depth + 1)))
        if code == _DICT:
            return self.dictionary(depth + 1)
        if code in {_TUPLE, _VECTOR}:
            items = [self.value(depth + 1) for _ in range(self.number(">I"))]
            return tuple(items) if code == _TUPLE else items
        return self.leaf(code)

    def leaf(self, code: int) -> Any:
        if code in _CONSTANTS:
            return _CONSTANTS[code]
        if code in _NUMBERS:
            return self.number(_NUMBERS[code])
        if code == _UINT64:
            return UInt64(self.number(">Q"))
        if code == _COMPLEX:
            return complex(self.number(">d"), self.number(">d"))
        if code == _SYMBOL:
            return self.take(self.number(">H")).decode(errors="replace")
        if code == _UNIFORM:
            return self.uniform_vector()
        raise PmtError(f"byte {self.offset - 1} is {code:#04x}, which is no PMT type")

    def dictionary(self, depth: int) -> dict[Any, Any]:
        cells, code = [], _DICT
        while code == _DICT and self.number(">B") == _PAIR:
            key, value = self.value(depth), self.value(depth)
            cells.append((key if isinstance(key, str | int | float) else repr(key), value))
            code = self.number(">B")
        if code != _NIL:
            raise PmtError(f"a PMT dict is malformed at byte {self.offset - 1}")
        return dict(reversed(cells))  # the newest entry is written first

    def uniform_vector(self) -> Any:
        subtype, count = self.number(">B"), self.number(">I")
        self.take(self.number(">B"))  # padding
        if subtype >= len(_ELEMENTS):
            raise PmtError(f"{subtype:#04x} is no element type of a PMT vector")
        element = _ELEMENTS[subtype]
        values = np.frombuffer(self.take(count * element.itemsize), element)
        return values.astype(element.newbyteorder("="))

    def number(self, layout: str) -> Any:
        return struct.unpack(layout, self.take(struct.calcsize(layout)))[0]

    def take(self, count: int) -> bytes:
        start, self.offset = self.offset, self.offset + count
        if self.offset > len(self.data):
            raise PmtError(f"a PMT is cut off at byte {len(self.data)}")
        return self.data[start : self.offset]


def _upgrade(pair: Pair) -> Any:
    """GNU Radio 3.7 wrote a dict as a list of pairs."""
    match pair:
        case Pair(Pair(str(key), value), None | dict() as older):
            return {**(older or {}), key: value}
    return pair
