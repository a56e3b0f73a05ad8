"""A file's bytes, whether they lie on disk, behind compression or in an archive."""

from __future__ import annotations

import os
import tempfile
import threading
import weakref
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import BinaryIO

from tinsic_dsp.errors import InputError

HEAD_BYTES = 1 << 16  # enough to tell any format, even by a run of large packets
MAX_UNPACKED_BYTES = 8 << 30
PIECE_BYTES = 1 << 20
_IN_MEMORY_BYTES = 16 << 20


@dataclass(frozen=True)
class Stored:
    """One file. Seeking forwards in it is cheap, but a packed one starts again to go back."""

    label: str  # what messages call it
    name: str  # its own name, with no folder and no ending of a compressor
    open: Callable[[], AbstractContextManager[BinaryIO]] = field(repr=False)
    stated_size: int | None = None  # a compressor states none
    beside: Callable[[str], Stored | None] = field(default=lambda _: None, repr=False)
    path: Path | None = None  # set if it is a plain file

    @classmethod
    def on_disk(cls, path: Path) -> Stored:
        """The plain file at `path`."""

        def beside(name: str) -> Stored | None:
            return cls.on_disk(path.parent / name) if os.path.isfile(path.parent / name) else None

        return cls(str(path), path.name, lambda: path.open("rb"), path.stat().st_size, beside, path)

    @property
    def suffix(self) -> str:
        """The ending of the name, in lower case."""
        return os.path.splitext(self.name)[1].lower()

    @cached_property
    def size(self) -> int:
        """The number of bytes. Finding it takes a pass over a compressed file."""
        if self.stated_size is not None:
            return self.stated_size
        with self.open() as file:
            return sum(map(len, iter(partial(file.read, PIECE_BYTES), b"")))

    @cached_property
    def head(self) -> bytes:
        """The first bytes."""
        with self.open() as file:
            return file.read(HEAD_BYTES)

    def read_at(self, position: int, count: int) -> bytes:
        """Bytes from anywhere. The first call unpacks a packed file into a temporary one."""
        if self.path is None:
            return self._unpacked.read_at(position, count)
        with self.path.open("rb", buffering=0) as file:
            file.seek(min(position, self.size))
            return file.read(count)

    @cached_property
    def _unpacked(self) -> _Unpacked:
        return _Unpacked(self)


class _Unpacked:
    """A nameless temporary copy, which the system removes however the program ends."""

    def __init__(self, stored: Stored) -> None:
        self._lock = threading.Lock()
        self._copy = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._copy.close)
        with stored.open() as file:
            while piece := file.read(PIECE_BYTES):
                if max(stored.stated_size or 0, self._copy.tell()) > MAX_UNPACKED_BYTES:
                    raise InputError(
                        f"{stored.label} unpacks to more than the limit of "
                        f"{MAX_UNPACKED_BYTES:,} bytes for an array; unpack it first"
                    )
                self._keep(piece, stored.label)
        self._size = self._copy.tell()

    def _keep(self, piece: bytes, label: str) -> None:
        try:
            self._copy.write(piece)
        except OSError as error:
            raise InputError(
                f"cannot unpack {label} in {tempfile.gettempdir()}: {error.strerror}; "
                "make room there, or set TMPDIR to another folder"
            ) from None

    def read_at(self, position: int, count: int) -> bytes:
        with self._lock:
            self._copy.seek(min(position, self._size))
            return self._copy.read(count)
