"""The source of a user's blocks, which both keys results and travels to the workers."""

import ast
import tempfile
import threading
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Self

from blocks.runtime.core.errors import is_built_in
from flowgraphs.experiments.running.fingerprint import digest_of, is_installed
from tinsic_dsp.errors import InputError

_UNPACKING = threading.Lock()
_neighbours_seen: dict[str, bytes] = {}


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
        self._refuse_stale_neighbours()
        if self._lies_in(self.path.parent):
            return self.path
        with _UNPACKING:
            folder = Path(_scratch().name, self.digest)
            if not self._lies_in(folder):
                for name, content in self.contents.items():
                    (folder / name).parent.mkdir(parents=True, exist_ok=True)
                    (folder / name).write_bytes(content)
        return folder / self.path.name

    def _refuse_stale_neighbours(self) -> None:
        """A block's file is loaded anew when it changes, but Python imports a module only once."""
        for name, content in self.contents.items():
            if name != self.path.name and _neighbours_seen.setdefault(name, content) != content:
                raise InputError(
                    f"a worker has imported another {name} before; restart the workers"
                )

    def _lies_in(self, folder: Path) -> bool:
        try:
            return all((folder / name).read_bytes() == text for name, text in self.contents.items())
        except OSError:
            return False


def installed_digest(module: str) -> str:
    """A digest of the package that holds an importable `module`, or of it and its neighbours."""
    top = import_module(module.partition(".")[0])
    if folders := list(getattr(top, "__path__", ())):
        return sources_digest(map(Path, folders))
    file = Path(top.__file__ or "")
    return digest_of(_text_of(file)) if is_installed(file) else UserFile.read(file).digest


def sources_digest(folders: Iterable[Path], leave_out: Collection[str] = ()) -> str:
    """A digest of all modules in `folders`, apart from those in subfolders named in `leave_out`."""
    named = {
        file.relative_to(folder.parent).as_posix(): file
        for folder in folders
        for file in folder.rglob("*.py")
        if file.stem.isidentifier() and set(file.relative_to(folder).parts).isdisjoint(leave_out)
    }
    return digest_of(*(part for name in sorted(named) for part in (name, _text_of(named[name]))))


def _text_of(file: Path) -> bytes:
    return file.read_bytes().replace(b"\r\n", b"\n")  # git may change line ends on Windows


def _imported_files(source: bytes, folder: Path) -> list[Path]:
    """The modules in `folder` that `source` imports, and all the modules of such packages."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # it cannot be imported, so it imports nothing
        return []
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
    packages = {name.partition(".")[0] for name in names if not is_built_in(name)}
    patterns = [pattern for name in packages for pattern in (f"{name}.py", f"{name}/**/*.py")]
    return [file for pattern in patterns for file in folder.glob(pattern) if file.is_file()]


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    """A folder that lasts as long as this process."""
    return tempfile.TemporaryDirectory(prefix="tinsic-blocks-")
