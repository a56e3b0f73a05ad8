"""Compressed files, which are unpacked as they are read and simply end where they are damaged."""

import bz2
import gzip
import io
import logging
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, BinaryIO

from tinsic_dsp.iq.storage.stored import PIECE_BYTES, Stored

log = logging.getLogger(__name__)

SUFFIXES = (".gz", ".xz", ".bz2")
_COMPRESSORS: dict[str, tuple[bytes, Callable[[BinaryIO], Any]]] = {
    "gzip": (rb"\x1f\x8b\x08[\x00-\x1f]", gzip.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
    "bzip2": (rb"BZh[1-9]1AY&SY", bz2.open),
}
_DAMAGE = (EOFError, OSError, zipfile.BadZipFile, lzma.LZMAError, zlib.error)


def compressor_of(head: bytes) -> str | None:
    """The name of the compressor that wrote a file which begins with `head`, if one did."""
    return next((name for name, (magic, _) in _COMPRESSORS.items() if re.match(magic, head)), None)


def decompressed(file: Stored) -> Stored:
    """The content of a compressed file, or any other file as it is."""
    compressor = compressor_of(file.head)
    if compressor is None:
        return file
    warn = damage_warning(file.label)

    @contextmanager
    def open_content() -> Iterator[BinaryIO]:
        with file.open() as packed, _COMPRESSORS[compressor][1](packed) as content:
            yield salvaged(content, warn)

    name = file.name[: -len(file.suffix)] if file.suffix in SUFFIXES else file.name
    return Stored(file.label, name, open_content, beside=file.beside)


def damage_warning(label: str) -> Callable[[], None]:
    """A function that reports damage once, however often the file is read."""
    return cache(lambda: log.warning("%s is cut off or damaged; its sound part is read", label))


def salvaged(
    file: Any, on_damage: Callable[[], None], offset: int = 0, size: int | None = None
) -> BinaryIO:
    """The `size` bytes of a stream from `offset` on, or as many as come before any damage."""
    return io.BufferedReader(_Salvaged(file, on_damage, offset, size))


class _Salvaged(io.RawIOBase):
    def __init__(
        self, file: Any, on_damage: Callable[[], None], offset: int, size: int | None
    ) -> None:
        self._file, self._on_damage, self._offset, self._size = file, on_damage, offset, size
        self._is_size_stated = size is not None
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, position: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            while self._size is None:
                self.read(PIECE_BYTES)
            position += self._size
        self._position = max(0, position + self._position * (whence == io.SEEK_CUR))
        return self._position

    def readinto(self, buffer: Any) -> int:
        count = len(buffer) if self._size is None else min(len(buffer), self._size - self._position)
        if count <= 0:
            return 0
        try:
            if self._file.tell() != self._offset + self._position:
                self._file.seek(self._offset + self._position)
            # A plain `read` would throw away what it had unpacked before the damage.
            data = self._file.read1(count)
        except _DAMAGE:
            self._on_damage()
            data = b""
        if not data:
            if self._is_size_stated:
                self._on_damage()
            self._size = self._position
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


def inflated(file: Stored, offset: int, size: int) -> Stored:
    """The content of the zlib stream that takes up `size` bytes of a file from `offset` on."""
    warn = damage_warning(file.label)

    def open_content() -> BinaryIO:
        return salvaged(_Inflater(file, offset, offset + size), warn)

    return Stored(file.label, file.name, open_content)


class _Inflater:
    """As much of a file object as `_Salvaged` needs. It seeks only forwards."""

    def __init__(self, file: Stored, offset: int, end: int) -> None:
        self._file, self._offset, self._end = file, offset, end
        self._state, self._position = zlib.decompressobj(), 0

    def tell(self) -> int:
        return self._position

    def seek(self, position: int) -> None:
        while self._position < position and self.read1(min(position - self._position, PIECE_BYTES)):
            pass

    def read1(self, count: int) -> bytes:
        data = b""
        while not (data or self._state.eof):
            packed = self._state.unconsumed_tail
            if not packed:
                packed = self._file.read_at(self._offset, min(self._end - self._offset, 1 << 16))
                self._offset += len(packed)
            data = self._state.decompress(packed, count)
            if not (data or packed):
                raise EOFError
        self._position += len(data)
        return data
