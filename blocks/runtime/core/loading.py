"""Finding a user's block in a file of any name, or in an installed module."""

import hashlib
import importlib
import inspect
import sys
import traceback
from pathlib import Path
from types import ModuleType

from blocks.runtime.core.block import Block
from blocks.runtime.core.functions import as_block
from tinsic_dsp.errors import InputError

_PREFIX = "tinsic_user_"


def load_block(spec: str) -> type[Block]:
    """The block class, or function, named by "FILE.py:Name" or "package.module:Name"."""
    place, _, name = spec.rpartition(":")
    if not place or not name.isidentifier():
        raise InputError(f"{spec!r} does not name a block; write FILE.py:Class or module:Class")
    module = load_module(place)
    found = getattr(module, name, None)
    if isinstance(found, type) and issubclass(found, Block):
        found.declared_ports()
        return found
    if callable(found) and not isinstance(found, type):
        return as_block(found)
    problem = f"has no {name}" if found is None else f"has a {name} that is not a Block or function"
    raise InputError(f"{place} {problem}; {_offer(module)}")


def load_module(place: str) -> ModuleType:
    """The module in the file `place`, or with that name."""
    is_file = place.endswith(".py") or Path(place).name != place
    try:
        return _import_file(Path(place)) if is_file else importlib.import_module(place)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot import {place}: {_describe(error, place)}") from error


def loaded_files() -> dict[str, str]:
    """The module name and path of each file loaded so far, for a worker process to load too."""
    modules = sys.modules.copy()
    return {name: str(m.__file__) for name, m in modules.items() if name.startswith(_PREFIX)}


def load_file_as(name: str, path: Path) -> ModuleType:
    """Run a file as a module. Its own name plays no part, so it cannot hide a package of ours."""
    module = ModuleType(name)
    module.__file__ = str(path)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # last, so that it finds its neighbours and hides nothing
    sys.modules[name] = module
    try:
        exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))  # noqa: S102
    except BaseException:
        del sys.modules[name]
        raise
    return module


def _import_file(path: Path) -> ModuleType:
    path = path.expanduser().resolve()
    name = _PREFIX + hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest()[:16]
    return sys.modules.get(name) or load_file_as(name, path)


def _describe(error: BaseException, place: str) -> str:
    if isinstance(error, SyntaxError):
        return f"{type(error).__name__}: {error}"
    path = str(Path(place).expanduser().resolve())
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == path]
    if isinstance(error, OSError) and not lines:
        return f"{error.strerror or error}; check the path"
    return f"{type(error).__name__}: {error}" + (f" (line {lines[-1]})" if lines else "")


def _offer(module: ModuleType) -> str:
    names = [
        name
        for name, value in vars(module).items()
        if inspect.isfunction(value) or (isinstance(value, type) and issubclass(value, Block))
        if value.__module__ == module.__name__ and not name.startswith("_")
    ]
    return f"it defines {', '.join(names)}" if names else "it defines no Block subclass or function"
