"""Writing files so that a failure, such as a full disk, leaves what was there before."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tinsic_dsp.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary file to write, which takes the place of `path` if all goes well."""
    if path.exists() and not path.is_file():  # a device or a pipe holds nothing to lose
        yield path
        return
    target = path.resolve()  # a link keeps pointing at the file
    draft = target.with_name(f".tinsic-{os.urandom(6).hex()}")
    try:
        yield draft
        with draft.open("r+b") as file:  # Windows syncs only a file that is open for writing
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        if error.errno and error.filename in {None, str(draft)}:
            error.filename = str(path)
        raise
    finally:
        draft.unlink(missing_ok=True)


def write_whole(path: Path, data: bytes) -> None:
    """Write all of `data` to `path`, or else leave `path` as it was."""
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    with replacing(path) as draft:
        draft.write_bytes(data)


def set_aside(path: Path) -> Path:
    """Rename a file to NAME.old, or NAME.old2 and so on if that is taken."""
    place, number = path.with_name(f"{path.name}.old"), 1
    while os.path.lexists(place):
        number += 1
        place = path.with_name(f"{path.name}.old{number}")
    return path.rename(place)


@contextmanager
def overwriting(*paths: Path, keep_partial: bool = False) -> Iterator[dict[Path, Path]]:
    """Guard files that are written bit by bit and belong together. After a failure, the old
    ones come back and the new ones go.

    If there were no old ones, the new ones stay after Ctrl-C, and with `keep_partial` always.
    It gives the place where each old file waits. One that is taken off that dict stays there.
    """
    files = [path.resolve() for path in paths if path.is_file() or not path.exists()]
    absent = [file for file in files if not file.exists()]
    old: dict[Path, Path] = {}
    try:
        for file in filter(Path.exists, files):
            with suppress(OSError):  # in a read-only folder, it can only be written in place
                old[file] = set_aside(file)
        yield old
    except BaseException as error:
        if old or (isinstance(error, Exception) and not keep_partial):
            for file in absent:
                file.unlink(missing_ok=True)
        for file, kept in old.items():
            kept.replace(file)
        raise
    for file, kept in old.items():
        with suppress(OSError):
            shutil.copymode(kept, file)
        kept.unlink()
