"""Digests of the code and values that a sweep's counts depend on."""

import dataclasses
import dis
import functools
import sys
from collections.abc import Mapping
from enum import Enum
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from blocks.runtime import Block
from blocks.runtime.core.errors import is_built_in
from blocks.runtime.core.imports import is_installed
from blocks.runtime.core.loading import loaded_files
from blocks.runtime.core.sources import digest_of

# What Python, the runtime or pickling adds to a class or an instance.
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__module__", "__doc__", "__firstlineno__", "__slotnames__"),
    *("__dataclass_fields__", "__dataclass_params__", "__annotations__", "_abc_impl"),
    *("parameters", "role", "_ports", "_bound"),
}
_GLOBAL_LOADS = ("LOAD_GLOBAL", "LOAD_NAME")
_HEAP_TYPE = 1 << 9  # the flag of a class that was made at run time


class Fingerprint:
    """Describes values in plain data that is the same in every process, and notes their files.

    A class or function that can be imported is described by its name, and its module is noted. One
    that cannot, as in a notebook, is described by its bytecode and by the globals that it uses.
    """

    def __init__(self) -> None:
        self.modules: set[str] = set()
        self.data_files: dict[Path, str] = {}
        self._open: list[int] = []

    def describe(self, value: Any) -> Any:
        if value is ... or isinstance(value, bool | int | float | complex | str | bytes | None):
            return repr(value.value if isinstance(value, Enum) else value)
        if id(value) in self._open:  # it refers to itself
            return self._open.index(id(value))
        self._open.append(id(value))
        try:
            return self._code(value) or self._data(value)
        finally:
            self._open.pop()

    def _code(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            return self._note(value.__name__, is_library=True)
        if isinstance(value, CodeType):
            return [value.co_code.hex(), value.co_names, self.describe(value.co_consts)]
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, property):
            return self.describe(value.fget)
        if isinstance(value, functools.cached_property):
            return self.describe(value.func)
        # Static and class methods, cached functions and numba's dispatchers all wrap a function.
        wrapped = getattr(value, "__wrapped__", None)
        return wrapped and self.describe(wrapped)

    def _class(self, kind: type) -> Any:
        if _can_be_imported(kind) and is_built_in(kind.__module__):
            return kind.__qualname__
        members = {name: part for name, part in vars(kind).items() if name not in _BOOKKEEPING}
        if not _can_be_imported(kind):
            function = getattr(kind, "function", None)  # the work of a block made by `as_block`
            if isinstance(function, FunctionType) and _can_be_imported(function):
                self._note(function.__module__, is_library=False)
            return [kind.__qualname__, self.describe(kind.__bases__), self.describe(members)]
        if not (issubclass(kind, Block) or dataclasses.is_dataclass(kind)):
            return [self._note(kind.__module__, is_library=True), kind.__qualname__]
        # The file may have been edited since it was imported, so the loaded methods count too.
        loaded = [part.__code__ for part in members.values() if isinstance(part, FunctionType)]
        place = self._note(kind.__module__, is_library=False)
        return [place, kind.__qualname__, self.describe(kind.__bases__), self.describe(loaded)]

    def _function(self, function: FunctionType) -> Any:
        if _can_be_imported(function):
            return [self._note(function.__module__, is_library=True), function.__qualname__]
        space = function.__globals__
        used = {name: space[name] for name in _globals(function.__code__) if name in space}
        enclosed = [_content(cell) for cell in function.__closure__ or ()]
        defaults = function.__defaults__, function.__kwdefaults__
        return self.describe([function.__code__, used, enclosed, defaults])

    def _note(self, module: str, *, is_library: bool) -> str:
        """Note a user's module. An installed one counts only if it defines a block or a code."""
        file = getattr(sys.modules.get(module), "__file__", None)
        standard = module.partition(".")[0] in sys.stdlib_module_names
        if not file or standard or is_built_in(module) or module == "__main__":
            return module
        if module in loaded_files():
            self.modules.add(module)
            return Path(file).name  # the module's own name depends on where the file lies
        if not (is_library and is_installed(Path(file))):
            self.modules.add(module)
        return module

    def _data(self, value: Any) -> Any:
        if isinstance(value, Path):
            if not value.is_file():
                return str(value)
            return self.data_files.setdefault(value, digest_of(value.read_bytes()))
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return [value.dtype.str, value.shape, digest_of(value.tobytes())]
        if isinstance(value, Mapping):
            return sorted(repr(self.describe(item)) for item in value.items())
        if isinstance(value, set | frozenset):
            return sorted(repr(self.describe(item)) for item in value)
        if isinstance(value, list | tuple):
            return [self.describe(item) for item in value]
        return [self.describe(type(value)), self.describe(_state(value))]


def _can_be_imported(value: type | FunctionType) -> bool:
    found: Any = sys.modules.get(value.__module__)
    if value.__module__ == "__main__" or found is None:
        return False
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    is_builtin_type = isinstance(value, type) and not value.__flags__ & _HEAP_TYPE
    return is_builtin_type or value is found or value is getattr(found, "__wrapped__", None)


def _globals(code: CodeType) -> set[str]:
    loads = (step for step in dis.get_instructions(code) if step.opname in _GLOBAL_LOADS)
    inner = (_globals(part) for part in code.co_consts if isinstance(part, CodeType))
    return {step.argval for step in loads}.union(*inner)


def _content(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # a name that has not been given a value yet
        return None


def _state(value: Any) -> Any:
    """What an object holds: its fields, or else what pickling would save of it."""
    if isinstance(value, Enum):
        return value.name
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name, None) for field in dataclasses.fields(value)]
    if isinstance(value, Block):
        return {name: part for name, part in vars(value).items() if name not in _BOOKKEEPING}
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:
        return getattr(value, "__name__", None)
    if isinstance(reduced, str):
        return reduced
    return [*reduced[1:3], *(list(items or ()) for items in reduced[3:5])]
