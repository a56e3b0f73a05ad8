"""MATLAB files of version 5 to 7, read a piece at a time.

scipy's reader loads a variable whole, and a damaged type code crashes the interpreter. The layout
is that of MathWorks' "MAT-File Format": each element has a tag with its type and size.
"""

import math
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.arrays.matrices import Matrix, join_parts, matrix_shape, stored_matrix
from tinsic_dsp.iq.arrays.variables import MAX_NESTING, Variable, check_count, open_variables
from tinsic_dsp.iq.recording import Hints, Recording
from tinsic_dsp.iq.storage.compression import inflated
from tinsic_dsp.iq.storage.stored import Stored

_HEADER_BYTES, _TAG_BYTES = 128, 8
_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}  # the version, then a mark of the byte order
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _TEXT, _OPAQUE = 1, 2, 4, 17
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_STORAGE = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_STORAGE |= {12: "i8", 13: "u8", 16: "u1"}  # the last is UTF-8, for a name
_CLASSES = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], start=6))
_MOST_KEPT_BYTES = 1 << 20  # of the names of a struct's fields
_DAMAGE = (ValueError, IndexError, OverflowError, struct.error)


def is_mat5(head: bytes) -> bool:
    """Whether a file that begins with `head` is a MATLAB file of version 5 to 7."""
    return head[_HEADER_BYTES - 4 : _HEADER_BYTES] in _ORDERS and head[:4].isalpha()


def open_mat5(file: Stored, hints: Hints) -> Recording:
    """Open the file's one signal, with the sample rate from a scalar such as `fs`."""
    listing = _Listing(file)
    try:
        listing.add_all()
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"the MATLAB file {file.label} is cut off or damaged: {error}") from None
    return open_variables(listing.variables, listing.unread, file.label, "MATLAB", hints)


@dataclass(frozen=True)
class _Element:
    code: int
    offset: int  # of its content
    size: int
    end: int  # where the next element begins

    @classmethod
    def parse(cls, tag: bytes, position: int, order: str) -> "_Element":
        code, size = struct.unpack(f"{order}II", tag)
        if code >> 16:  # up to four bytes share the tag's eight
            return cls(code & 0xFFFF, position + 4, min(code >> 16, 4), position + _TAG_BYTES)
        padding = 0 if code == _COMPRESSED else -size % 8
        return cls(code, position + _TAG_BYTES, size, position + _TAG_BYTES + size + padding)

    def dtype(self, order: str) -> np.dtype[Any]:
        if self.code not in _STORAGE:
            raise ValueError(f"{self.code} is not the code of a numeric type")
        return np.dtype(order + _STORAGE[self.code])


class _Cursor:
    """Reads the small elements of a stream in order, never going back."""

    def __init__(self, source: Stored, stream: BinaryIO, order: str) -> None:
        self.source, self.stream, self.order = source, stream, order
        self._tag = b""

    def element(self) -> _Element:
        position, self._tag = self.stream.tell(), self.stream.read(_TAG_BYTES)
        return _Element.parse(self._tag, position, self.order)

    def content(self, element: _Element) -> NDArray[Any]:
        """The numbers of the element whose tag was just read."""
        if element.end - element.offset == 4:
            data = self._tag[4 : 4 + element.size]
        else:
            data = self.stream.read(min(element.size, _MOST_KEPT_BYTES))
            self.stream.seek(element.end)
        return np.frombuffer(data, element.dtype(self.order))

    def numbers(self) -> NDArray[Any]:
        return self.content(self.element())


class _Listing:
    """Finds the numeric arrays, also inside structs and cells, without reading their values."""

    def __init__(self, file: Stored) -> None:
        self.file, self.order = file, _ORDERS[file.head[_HEADER_BYTES - 4 : _HEADER_BYTES]]
        self.variables: dict[str, Variable] = {}
        self.unread: list[str] = []
        self._count = 0

    def add_all(self) -> None:
        position = _HEADER_BYTES
        while len(tag := self.file.read_at(position, _TAG_BYTES)) == _TAG_BYTES:
            element = _Element.parse(tag, position, self.order)
            packed = element.code == _COMPRESSED
            source = inflated(self.file, element.offset, element.size) if packed else self.file
            with source.open() as stream:
                stream.seek(0 if packed else position)
                self._add(_Cursor(source, stream, self.order), None, depth=0)
            position = element.end

    def _add(self, cursor: _Cursor, name: str | None, depth: int) -> None:
        """Take in the array at the cursor. One in a struct or a cell is given its `name`."""
        self._count += 1
        check_count(self._count, self.file.label)
        whole = cursor.element()
        if whole.code == _MATRIX and whole.size and depth <= MAX_NESTING:
            flags = int(cursor.numbers()[0])
            kind = flags & 0xFF
            shape = () if kind == _OPAQUE else tuple(map(int, cursor.numbers()[:64]))
            own_name = _text(cursor.numbers().tobytes())
            name = name or own_name  # the file's store of objects has none
            if name and kind in _CLASSES and not flags & _LOGICAL_FLAG:
                self.variables[name] = _numeric(cursor, shape, flags)
            elif name and kind in {_STRUCT, _CELL}:
                for inner in _inner_names(cursor, name, kind, math.prod(shape)):
                    self._add(cursor, inner, depth + 1)
            elif name and kind != _TEXT:
                self.unread.append(name)
        cursor.stream.seek(whole.end)


def _inner_names(cursor: _Cursor, name: str, kind: int, count: int) -> Iterator[str]:
    """What MATLAB calls each array in a cell or a struct, in the order in which they are stored."""
    if kind == _CELL:
        yield from (f"{name}{{{index + 1}}}" for index in range(count))
        return
    width, names = int(cursor.numbers()[0]), cursor.numbers().tobytes()
    fields = [_text(names[at : at + width]) for at in range(0, len(names), max(width, 1))]
    for index in range(count if fields else 0):
        yield from (f"{name}{f'({index + 1})' * (count > 1)}.{field}" for field in fields)


def _text(data: bytes) -> str:
    return data.partition(b"\0")[0][:256].decode(errors="replace")


def _numeric(cursor: _Cursor, shape: tuple[int, ...], flags: int) -> Variable:
    """An array that is stored column by column, with all of I before all of Q."""
    source, order, real = cursor.source, cursor.order, cursor.element()
    real.dtype(order)
    kind, is_complex = np.dtype(_CLASSES[flags & 0xFF]), bool(flags & _COMPLEX_FLAG)
    value = cursor.content(real)[0].item() if math.prod(shape) == 1 and not is_complex else None

    @cache
    def imaginary() -> _Element:
        with suppress(*_DAMAGE):
            element = _Element.parse(source.read_at(real.end, _TAG_BYTES), real.end, order)
            element.dtype(order)
            return element
        raise InputError(f"{source.label} is cut off or damaged before its imaginary parts")

    def part(element: _Element, first: int, count: int) -> NDArray[Any]:
        stored = element.dtype(order)
        count = max(0, min(count, element.size // stored.itemsize - first))
        data = source.read_at(element.offset + first * stored.itemsize, count * stored.itemsize)
        return np.frombuffer(data, stored, len(data) // stored.itemsize)

    def numbers(first: int, count: int) -> NDArray[Any]:
        values = part(real, first, count)
        if not is_complex:
            with np.errstate(all="ignore"):
                return values.astype(kind)  # whole doubles may be stored as narrow integers
        others = part(imaginary(), first, len(values))
        return join_parts(values[: len(others)], others)

    def matrix() -> Matrix:
        dtype = np.result_type(kind, np.complex64) if is_complex else kind
        return stored_matrix(matrix_shape(shape, source.label), dtype, True, numbers)

    return Variable(shape, is_complex, matrix, lambda: value)
