"""Replacing a file so that a reader, or a crash, finds either the old one or the new one."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary file to write, which takes the place of `path` if all goes well."""
    path = path.resolve()  # a link keeps pointing at the file
    draft = path.with_name(f".tinsic-{os.urandom(6).hex()}")
    try:
        yield draft
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
