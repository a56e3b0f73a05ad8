"""SigMF archives: tar, plain or compressed, and zip. Members are read in place, never unpacked."""

import bz2
import gzip
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.recording import Hints, Recording, choose_dataset
from tinsic_dsp.iq.samples.timeline import Readable
from tinsic_dsp.iq.sigmf.data import data_name, open_dataset
from tinsic_dsp.iq.sigmf.meta import MAX_BYTES, META_SUFFIX, describe
from tinsic_dsp.text import decode_text

SUFFIXES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.bz2", ".sigmf.zip")
MAX_MEMBERS = 10_000
_MAX_TAR_HEADER_BYTES = 1 << 20
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    b"BZh": bz2.open,
}
_DAMAGE = (EOFError, gzip.BadGzipFile, zipfile.BadZipFile, lzma.LZMAError, zlib.error)


@dataclass(frozen=True)
class _Member:
    size: int
    open: Callable[[], AbstractContextManager[Readable]]


def is_archive(head: bytes) -> bool:
    """Whether a file that begins with `head` is a plain tar file."""
    return head[257:262] == b"ustar"


def open_archive(path: Path, hints: Hints) -> Recording:
    """Open the one recording in an archive, or the one that `hints.dataset` names."""
    members = _list_members(path)
    metas = [name for name in members if _is_metadata(name)]
    if not metas:
        raise InputError(f"{path} holds no {META_SUFFIX} file: it is cut off, or is not SigMF")
    by_stem = {name.stem: name for name in metas}
    if len(by_stem) < len(metas):
        by_stem = {str(name.with_suffix("")): name for name in metas}
    meta = by_stem[choose_dataset(list(by_stem), hints.dataset, str(path))]
    label = f"{meta} in {path}"
    description = describe(decode_text(_read_metadata(members[meta], label), label), label)
    data = meta.with_name(data_name(description, meta.name))
    if data not in members:
        raise InputError(f"{path} has no samples: {data} is not a file in it")
    return open_dataset(description, path, "SigMF archive", members[data].size, members[data].open)


def pack_archive(archive: Path, suffix: str, files: dict[str, Path]) -> None:
    """Write `files`, keyed by member name, to the kind of archive that `suffix` names."""
    compression = suffix.removeprefix(".sigmf").lstrip(".")
    if compression == "zip":
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as zipped:
            for name, file in files.items():
                zipped.write(file, name)
        return
    with tarfile.open(archive, cast(Any, f"w:{compression}")) as tar:
        for name, file in files.items():
            tar.add(file, name)


def _is_metadata(name: PurePosixPath) -> bool:
    # macOS adds a "._" twin of each file.
    return name.suffix.lower() == META_SUFFIX and not name.name.startswith("._")


def _read_metadata(member: _Member, label: str) -> bytes:
    if member.size > MAX_BYTES:
        raise InputError(f"{label} is larger than the limit of {MAX_BYTES:,} bytes for such a file")
    with member.open() as file:
        return b"".join(iter(partial(file.read, MAX_BYTES), b""))


def _list_members(path: Path) -> dict[PurePosixPath, _Member]:
    with path.open("rb") as file:
        listing = _list_zip if file.read(2) == b"PK" else _list_tar
    members = {}
    for count, (name, member) in enumerate(listing(path)):
        if count == MAX_MEMBERS:
            raise InputError(f"{path} holds more than the limit of {MAX_MEMBERS:,} files")
        if member:
            members[PurePosixPath(name)] = member
    return members


def _list_tar(path: Path) -> Iterator[tuple[str, _Member | None]]:
    @contextmanager
    def open_member(entry: tarfile.TarInfo) -> Iterator[Readable]:
        with _decompressed(path) as file:
            file.seek(entry.offset_data)
            yield _Salvaged(file, entry.size)

    # What comes before the damage in an archive can still be read.
    with _decompressed(path) as file, suppress(tarfile.TarError, ValueError, *_DAMAGE):
        for entry in tarfile.TarFile(fileobj=cast(IO[bytes], _SmallReads(file))):
            plain = entry.isfile() and not entry.issparse()
            yield entry.name, _Member(entry.size, partial(open_member, entry)) if plain else None


def _list_zip(path: Path) -> Iterator[tuple[str, _Member]]:
    @contextmanager
    def open_zip() -> Iterator[zipfile.ZipFile]:
        try:
            with zipfile.ZipFile(path) as archive:
                yield archive
        except (zipfile.BadZipFile, NotImplementedError, RuntimeError, UnicodeError) as error:
            raise InputError(f"{path} is cut off, damaged or encrypted: {error}") from None

    @contextmanager
    def open_member(entry: zipfile.ZipInfo) -> Iterator[Readable]:
        with open_zip() as archive, archive.open(entry) as file:
            yield _Salvaged(file, entry.file_size)

    with open_zip() as archive:
        entries = archive.infolist()
    for entry in entries:
        yield entry.filename, _Member(entry.file_size, partial(open_member, entry))


def _decompressed(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        head = file.read(8)
    openers = (opener for magic, opener in _DECOMPRESSORS.items() if head.startswith(magic))
    return cast(IO[bytes], next(openers, open)(path, "rb"))


class _SmallReads:
    """Stops `tarfile` from loading an extended header of whatever size an archive claims."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file, self.seek, self.tell = file, file.seek, file.tell

    def read(self, size: int) -> bytes:
        if not 0 <= size <= _MAX_TAR_HEADER_BYTES:
            raise tarfile.ReadError("oversized header")
        return self.file.read(size)


class _Salvaged:
    """The bytes of one member, which simply end where the archive is cut off or damaged."""

    def __init__(self, file: Any, size: int) -> None:
        self.file = file
        self.left = size

    def read(self, size: int) -> bytes:
        data = bytearray()
        try:
            # A plain `read` would throw away what it had unpacked before the damage.
            while part := self.file.read1(min(size - len(data), self.left)):
                data += part
                self.left -= len(part)
        except _DAMAGE:
            self.left = 0
        return bytes(data)
