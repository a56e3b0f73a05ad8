"""The numeric variables of a MATLAB version 5 to 7 file, read a piece at a time.

scipy's reader loads a variable whole, and a damaged type code crashes the interpreter.
"""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.iq.arrays.matrices import join_parts

MAX_VARIABLES = 10_000
_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_COMPLEX_FLAG = 0x800
_STORAGE = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
    16: "u1",  # UTF-8, for a name
}
_CLASSES = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], start=6))
_PIECE_BYTES = 1 << 16


class _Plain:
    """The bytes of a file from `offset` on."""

    def __init__(self, path: Path, offset: int) -> None:
        self.path, self.offset = path, offset

    def read(self, position: int, count: int) -> bytes:
        with self.path.open("rb") as file:
            file.seek(self.offset + position)
            return file.read(count)


class _Inflated(_Plain):
    """The same, unpacked. Each read leaves a bookmark, since I and Q are read by turns."""

    def __init__(self, path: Path, offset: int) -> None:
        super().__init__(path, offset)
        self._bookmarks = {0: (zlib.decompressobj(), 0)}  # by position: state, bytes taken in

    def read(self, position: int, count: int) -> bytes:
        at = position if position in self._bookmarks else self._nearest(position)
        state, taken = self._bookmarks.pop(at) if at == position > 0 else self._bookmarks[at]
        state, data, end = state.copy(), bytearray(), position + count
        while at < end and not state.eof:
            packed = super().read(taken, _PIECE_BYTES)
            piece = state.decompress(packed, min(end - at, _PIECE_BYTES))
            if not (packed or piece):
                break
            taken += len(packed) - len(state.unconsumed_tail)
            data += piece[max(0, position - at) :]
            at += len(piece)
        self._bookmarks[at] = state, taken
        return bytes(data)

    def _nearest(self, position: int) -> int:
        return max(mark for mark in self._bookmarks if mark <= position)


@dataclass(frozen=True)
class _Element:
    """A tagged run of numbers."""

    source: _Plain
    stored: np.dtype[Any]
    offset: int
    size: int
    end: int  # where the next element begins

    @classmethod
    def at(cls, source: _Plain, position: int, order: str) -> "_Element":
        code, size = struct.unpack(f"{order}II", source.read(position, 8))
        offset, end = position + 8, position + 8 + size + -size % 8
        if code >> 16:  # up to four bytes share the tag's eight
            code, size, offset, end = code & 0xFFFF, code >> 16, position + 4, position + 8
        if code not in _STORAGE:
            raise ValueError(f"{code} is not the code of a numeric type")
        return cls(source, np.dtype(order + _STORAGE[code]), offset, size, end)

    def numbers(self, first: int, count: int) -> NDArray[Any]:
        width = self.stored.itemsize
        count = max(0, min(count, self.size // width - first))
        data = self.source.read(self.offset + first * width, count * width)
        return np.frombuffer(data, self.stored, len(data) // width)


class Variable:
    """A numeric array, stored column by column, with all of I before all of Q."""

    def __init__(self, flags: _Element, order: str) -> None:
        element_at = partial(_Element.at, flags.source, order=order)
        dimensions = element_at(flags.end)
        name = element_at(dimensions.end)
        word = int(flags.numbers(0, 1)[0])
        self.shape = tuple(map(int, dimensions.numbers(0, 64)))
        self.name = name.numbers(0, 256).tobytes().decode(errors="replace")
        self._class, self._is_complex = np.dtype(_CLASSES[word & 0xFF]), bool(word & _COMPLEX_FLAG)
        self.dtype = np.result_type(self._class, np.complex64) if self._is_complex else self._class
        self._real = element_at(name.end)
        self._imaginary = cache(partial(element_at, self._real.end))  # finding it unpacks all of I

    def numbers(self, first: int, count: int) -> NDArray[Any]:
        """Elements in stored order; fewer than `count` if the file is cut off."""
        real = self._real.numbers(first, count)
        if not self._is_complex:
            return real.astype(self._class)  # whole doubles may be stored as narrow integers
        imaginary = self._imaginary().numbers(first, len(real))
        return join_parts(real[: len(imaginary)], imaginary)


def list_variables(path: Path) -> Iterator[Variable]:
    """The file's numeric arrays, without reading their elements."""
    file, position = _Plain(path, 0), _HEADER_BYTES
    order = {b"IM": "<", b"MI": ">"}.get(file.read(_HEADER_BYTES - 2, 2))
    if order is None:
        raise ValueError("it has no header of version 5 or later")
    for _ in range(MAX_VARIABLES):
        if len(tag := file.read(position, 8)) < 8:
            return
        code, size = struct.unpack(f"{order}II", tag)
        source = _Inflated(path, position + 8) if code == _COMPRESSED else _Plain(path, position)
        if code in {_MATRIX, _COMPRESSED} and size:
            flags = _Element.at(source, 8, order)
            if int(flags.numbers(0, 1)[0]) & 0xFF in _CLASSES:
                yield Variable(flags, order)
        position += 8 + size
    raise ValueError(f"it holds more than the limit of {MAX_VARIABLES:,} variables")
