"""Digests of source files, which are alike on every host."""

import hashlib
from collections.abc import Collection, Iterable
from pathlib import Path


def digest_of(*parts: str | bytes) -> str:
    """Twelve hex digits that stand for these parts."""
    encoded = (part.encode(errors="replace") if isinstance(part, str) else part for part in parts)
    return hashlib.sha256(b"\0".join(encoded)).hexdigest()[:12]


def sources_digest(folders: Iterable[Path], leave_out: Collection[str] = ()) -> str:
    """A digest of all modules in `folders`, apart from those in subfolders named in `leave_out`."""
    named = {
        file.relative_to(folder.parent).as_posix(): file
        for folder in folders
        for file in modules_in(folder)
        if set(file.relative_to(folder).parts).isdisjoint(leave_out)
    }
    return digest_of(*(part for name in sorted(named) for part in (name, source_of(named[name]))))


def modules_in(folder: Path) -> list[Path]:
    """The files that can be imported, so no editor's lock file and no notebook's checkpoint."""
    return [
        file
        for file in folder.rglob("*.py")
        if all(map(str.isidentifier, file.relative_to(folder).with_suffix("").parts))
    ]


def source_of(file: Path) -> bytes:
    return file.read_bytes().replace(b"\r\n", b"\n")  # git may change line ends on Windows
