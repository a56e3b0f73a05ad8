"""The files in a tar or zip archive. They are read in place, and no link is followed."""

import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, BinaryIO, cast

from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.storage.compression import damage_warning, salvaged
from tinsic_dsp.iq.storage.stored import Stored

MAX_MEMBERS = 10_000
_MAX_TAR_HEADER_BYTES = 1 << 20
_ZIP_FAILURES = (zipfile.BadZipFile, ValueError, OverflowError)

# A member's name and size, and what opens it: None for a folder or a link.
_Entry = tuple[str, int, Callable[[], AbstractContextManager[BinaryIO]] | None]


def archiver_of(head: bytes) -> str | None:
    """The kind of archive that begins with `head`, "tar" or "zip", if it is one."""
    if head[:4] in {b"PK\3\4", b"PK\5\6"}:
        return "zip"
    return "tar" if head[257:262] == b"ustar" else None


def list_members(archive: Stored) -> dict[PurePosixPath, Stored]:
    """The plain files of an archive, by their paths in it."""
    members: dict[PurePosixPath, Stored] = {}

    def beside(folder: PurePosixPath, name: str) -> Stored | None:
        return members.get(folder / name)

    listing = _list_zip if archiver_of(archive.head) == "zip" else _list_tar
    for count, (name, size, opener) in enumerate(listing(archive)):
        if count == MAX_MEMBERS:
            raise InputError(f"{archive.label} holds more than the limit of {MAX_MEMBERS:,} files")
        path = PurePosixPath(name)
        if opener and not path.name.startswith("._"):  # macOS adds such a twin of each file
            label = f"{path} in {archive.label}"
            members[path] = Stored(label, path.name, opener, size, partial(beside, path.parent))
    return members


def member_names(paths: list[PurePosixPath]) -> dict[PurePosixPath, str]:
    """What to call these members: by their own names, or with their folders if two are alike."""
    are_distinct = len({path.name for path in paths}) == len(paths)
    return {path: path.name if are_distinct else str(path) for path in paths}


def pack_archive(archive: Path, packer: str, files: dict[str, Path]) -> None:
    """Write `files`, keyed by member name. `packer` is "zip", or a tar file's compressor if any."""
    if packer == "zip":
        with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as zipped:
            for name, file in files.items():
                zipped.write(file, name.encode(errors="replace").decode())
        return
    with tarfile.open(archive, cast(Any, f"w:{packer}")) as tar:
        for name, file in files.items():
            tar.add(file, name)


def _list_tar(archive: Stored) -> Iterator[_Entry]:
    warn = damage_warning(archive.label)

    @contextmanager
    def open_member(entry: tarfile.TarInfo) -> Iterator[BinaryIO]:
        with archive.open() as file:
            yield salvaged(file, warn, entry.offset_data, entry.size)

    # What comes before the damage in an archive can still be read.
    with archive.open() as file, suppress(tarfile.TarError, ValueError, OverflowError):
        for entry in tarfile.TarFile(fileobj=cast(IO[bytes], _SmallReads(file))):
            plain = entry.isfile() and not entry.issparse()
            yield entry.name, entry.size, partial(open_member, entry) if plain else None


def _list_zip(archive: Stored) -> Iterator[_Entry]:
    warn = damage_warning(archive.label)

    @contextmanager
    def reported() -> Iterator[None]:
        try:
            yield
        except RuntimeError as error:  # a password, or a method such as Deflate64
            raise InputError(f"{archive.label} has to be unpacked first: {error}") from None
        except _ZIP_FAILURES as error:
            raise InputError(f"{archive.label} is cut off or damaged: {error}") from None

    @contextmanager
    def open_member(name: str) -> Iterator[BinaryIO]:
        with archive.open() as file:
            with reported():
                member = zipfile.ZipFile(file).open(name)  # noqa: SIM115
            with member:
                yield salvaged(member, warn)

    with archive.open() as file, reported():
        entries = zipfile.ZipFile(file).infolist()
    for entry in entries:
        opener = None if entry.filename.endswith("/") else partial(open_member, entry.filename)
        yield entry.filename, entry.file_size, opener


class _SmallReads:
    """Stops `tarfile` from loading an extended header of whatever size an archive claims."""

    def __init__(self, file: BinaryIO) -> None:
        self.file, self.seek, self.tell = file, file.seek, file.tell

    def read(self, size: int) -> bytes:
        if not 0 <= size <= _MAX_TAR_HEADER_BYTES:
            raise tarfile.ReadError("oversized header")
        return self.file.read(size)
