"""The chunks of a WAV file. The samples may lie in one, or in thousands as a KiwiSDR's do."""

import re
import struct
from collections.abc import Iterator
from typing import BinaryIO

from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.storage.stored import Stored

MAX_CHUNKS = 1000  # in a row with no samples among them
SEE_DS64 = 0xFFFFFFFF
_HEADER_BYTES = 8  # of a chunk: its name and its size
_FILE_HEADER_BYTES = 12
_DESCRIBING = {b"fmt ", b"ds64", b"auxi"}
_NAME = re.compile(rb"[ -~]{4}")
_KEPT_BYTES = 1 << 14  # of a describing chunk


class Chunks:
    """Walks a file, and keeps the `bodies` of the chunks that describe its samples."""

    def __init__(self, file: Stored) -> None:
        self.file = file
        self.order = ">" if file.head.startswith(b"RIFX") else "<"
        self.bodies: dict[bytes, bytes] = {}
        self.is_broken = False  # set if the walk ends on something that is no chunk

    def data_runs(self, stream: BinaryIO) -> Iterator[tuple[int, int]]:
        """The offset and the size of each data chunk. The file may end inside the last."""
        position, others, runs = _FILE_HEADER_BYTES, 0, 0
        while others < MAX_CHUNKS and (header := self._header_at(stream, position)):
            name, size = header
            if runs > 1 and any(name) and not _NAME.fullmatch(name):
                self.is_broken = True
                return
            position += _HEADER_BYTES
            others = 0 if name == b"data" and size else others + 1
            if name == b"data":
                size = size if runs else self._true_size(stream, position, size)
                runs += 1
                yield position, size
            elif name in _DESCRIBING:
                self._keep(name, stream.read(min(size, _KEPT_BYTES)))
            elif name == self.file.head[:4]:  # files that were joined end to end
                size = _FILE_HEADER_BYTES - _HEADER_BYTES
            position += size + size % 2
        if others == MAX_CHUNKS and not runs:
            raise InputError(
                f"{self.file.label} has no WAV data within the limit of {MAX_CHUNKS:,} chunks"
            )
        if not runs:
            raise InputError(f"{self.file.label} has no WAV data chunk, or is cut off before it")

    def _keep(self, name: bytes, body: bytes) -> None:
        if self.bodies.setdefault(name, body) != body and name == b"fmt ":
            raise InputError(f"{self.file.label} changes its WAV format part way; split it there")

    def _header_at(self, stream: BinaryIO, position: int) -> tuple[bytes, int] | None:
        stream.seek(min(position, self.file.size))
        header = stream.read(_HEADER_BYTES)
        return struct.unpack(f"{self.order}4sI", header) if len(header) == _HEADER_BYTES else None

    def _true_size(self, stream: BinaryIO, offset: int, stated: int) -> int:
        """The stated size, plus any wraps, if a chunk follows it; else the rest of the file."""
        if stated == SEE_DS64 and b"ds64" in self.bodies:
            stated = int.from_bytes(self.bodies[b"ds64"][8:16], "little")
        present = self.file.size - offset
        if stated > present:
            return present if _is_placeholder(stated) else stated
        for size in (present - (present - stated) % (1 << 32), stated):
            header = self._header_at(stream, offset + size + size % 2)
            if header is None:
                return size
            fits = header[0] == b"data" or size + _HEADER_BYTES + header[1] <= present
            if fits and re.fullmatch(rb"[\w ]{4}", header[0]):
                return size
        return present


def _is_placeholder(size: int) -> bool:
    """A program that writes to a pipe states about the largest size that the field can hold."""
    return any(0 <= (1 << bits) - size <= 1 << 16 for bits in (31, 32, 63, 64))


class JoinedData:
    """The content of all the data chunks as one stream."""

    def __init__(self, file: Stored, stream: BinaryIO) -> None:
        self.complete = True
        self._stream = stream
        self._chunks = Chunks(file)
        self._runs = self._chunks.data_runs(stream)
        self._left = 0

    def read(self, size: int) -> bytes:
        parts = []
        while size and self.complete:
            if not self._left:
                if (run := next(self._runs, None)) is None:
                    self.complete = not self._chunks.is_broken
                    break
                self._stream.seek(run[0])
                self._left = run[1]
            wanted = min(size, self._left)
            parts.append(self._stream.read(wanted))
            self.complete = len(parts[-1]) == wanted
            size, self._left = size - wanted, self._left - wanted
        return b"".join(parts)
