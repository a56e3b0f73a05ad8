"""The source of a user's blocks, which both keys results and travels to the workers."""

import tempfile
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

from blocks.runtime.core.imports import imported_names, is_installed, places_of
from blocks.runtime.core.sources import digest_of, modules_in, source_of, sources_digest

_UNPACKING = threading.Lock()


@dataclass(frozen=True)
class UserFile:
    """A block's file and the modules beside it that it imports, as they were when first read."""

    path: Path
    contents: Mapping[str, bytes]  # by name, relative to the file's folder

    @classmethod
    def read(cls, path: Path) -> Self:
        contents: dict[str, bytes] = {}
        unread = [path]
        while unread:
            file = unread.pop()
            if (name := file.relative_to(path.parent).as_posix()) not in contents:
                contents[name] = file.read_bytes()
                unread += _imported_files(contents[name], path.parent)
        return cls(path, dict(sorted(contents.items())))

    @property
    def digest(self) -> str:
        return digest_of(*(part for item in self.contents.items() for part in map(repr, item)))

    def materialise(self) -> Path:
        """The original's path if it is here and unchanged, or else that of a private copy."""
        if self._lies_in(self.path.parent):
            return self.path
        with _UNPACKING:
            folder = Path(_scratch().name, self.digest)
            if not self._lies_in(folder):
                for name, content in self.contents.items():
                    (folder / name).parent.mkdir(parents=True, exist_ok=True)
                    (folder / name).write_bytes(content)
        return folder / self.path.name

    def _lies_in(self, folder: Path) -> bool:
        try:
            return all((folder / name).read_bytes() == text for name, text in self.contents.items())
        except OSError:
            return False


def module_digest(module: str) -> str:
    """A digest of the package that holds an importable `module`, or of it and its neighbours."""
    places = places_of(module.partition(".")[0])
    if not places:
        raise ModuleNotFoundError(name=module)
    if places[0].is_dir():
        return sources_digest(places)
    (file,) = places
    return digest_of(source_of(file)) if is_installed(file) else UserFile.read(file).digest


def _imported_files(source: bytes, folder: Path) -> list[Path]:
    """The modules in `folder` that `source` imports, and all the modules of such packages."""
    names = imported_names(source)
    files = [folder / f"{name}.py" for name in names]
    files += [file for name in names for file in modules_in(folder / name)]
    return [file for file in files if file.is_file()]


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    """A folder that lasts as long as this process."""
    return tempfile.TemporaryDirectory(prefix="tinsic-blocks-")
