"""A digest of everything that is compiled into a kernel.

It follows the names in the kernel's bytecode to the subkernels and to the values of the constants.
Comments, line numbers and paths do not count, so an edit recompiles only the kernels it affects.
"""

import hashlib
import sys
import time
from collections.abc import Iterator
from enum import Enum
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher

# These count by name alone. The cache adds their versions.
_LIBRARIES = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names} - {"__main__"}
_IMPORTED_AT = time.time()


def fingerprint(*values: object) -> str:
    """A hexadecimal digest of functions, numba types and constants, alike in every process."""
    return hashlib.sha256("\0".join(_Walk().describe(values)).encode()).hexdigest()


def constants_of(function: Any) -> str:
    """A digest of the global values that numba would now build into `function` itself."""
    values = _reached(function.__globals__, sorted(_names_in(function.__code__)), set())
    return fingerprint([value for value in values if not callable(value)])


def _former_constants(dispatcher: Any) -> list[str]:
    """A part keeps the constants that it was compiled with, even if a program then sets others."""
    part = vars(dispatcher).get("_as_part", dispatcher)
    former = getattr(part, "compiled_with", None)
    return sorted(former - {constants_of(dispatcher.py_func)}) if former else []


class _Walk:
    def __init__(self) -> None:
        self._seen: dict[object, int] = {}

    def describe(self, value: Any) -> Iterator[str]:
        yield type(value).__qualname__
        if isinstance(value, Dispatcher):
            yield from self.describe((value.targetoptions, value.locals, value.py_func))
            yield from _former_constants(value)
        elif isinstance(value, types.Type):
            yield from self._numba_type(value)
        elif isinstance(value, tuple | list):
            yield f"{len(value)} {getattr(value, '_fields', '')}"
            for item in value:
                yield from self.describe(item)
        elif isinstance(value, dict):
            yield from self.describe(list(value.items()))
        elif isinstance(value, set | frozenset):
            yield from sorted(map(fingerprint, value))
        elif isinstance(value, CodeType):
            yield f"{value.co_code.hex()} {value.co_names} {value.co_varnames} {value.co_argcount}"
            yield from self.describe((value.co_exceptiontable, value.co_consts))
        elif isinstance(value, partial):
            yield from self.describe((value.func, value.args, value.keywords))
        elif callable(value):
            yield from self._callable(getattr(value, "_defn", value))  # an intrinsic's definition
        else:
            yield _describe_constant(value)

    def _numba_type(self, kind: Any) -> Iterator[str]:
        if isinstance(kind, types.Dispatcher):
            yield from self.describe(kind.dispatcher)
        elif isinstance(kind, types.BaseTuple):
            yield from self.describe((getattr(kind, "instance_class", None), tuple(kind)))
        else:
            yield str(kind)

    def _callable(self, value: Any) -> Iterator[str]:
        home = getattr(value, "__module__", None) or type(value).__module__
        yield f"{home}.{getattr(value, '__qualname__', None) or getattr(value, '__name__', '')}"
        if _is_library(home):
            return
        if value in self._seen:
            yield str(self._seen[value])
            return
        self._seen[value] = len(self._seen)
        if isinstance(value, FunctionType):
            yield from self._function(value)
        elif hasattr(value, "_fields"):
            yield from self.describe((value._fields, value._field_defaults))
        elif isinstance(value, type) and issubclass(value, Enum):
            yield repr(list(value))
        else:
            yield _sources_beside(home)

    def _function(self, function: FunctionType) -> Iterator[str]:
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        names = sorted(_names_in(function.__code__))
        yield from self.describe((function.__code__, function.__defaults__))
        for value in [*cells, *_reached(function.__globals__, names, set())]:
            yield from self.describe(value)
            definition = getattr(value, "_defn", value)
            if isinstance(definition, FunctionType) and not _is_library(definition.__module__):
                # A plain function stands for code that is registered with numba, where no name
                # leads: an overload, or the operators of a type.
                yield _sources_beside(definition.__module__)


def _describe_constant(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, ModuleType):
        return value.__name__
    # A library's object, such as numba's target, shows only its address, which differs in each run.
    is_opaque = type(value).__repr__ is object.__repr__ and _is_library(type(value).__module__)
    return type(value).__module__ if is_opaque else repr(value)


def _is_library(module_name: str) -> bool:
    return module_name.partition(".")[0] in _LIBRARIES


def _names_in(code: CodeType) -> set[str]:
    nested = (_names_in(item) for item in code.co_consts if isinstance(item, CodeType))
    return set(code.co_names).union(*nested)


def _reached(scope: dict[str, Any], names: list[str], entered: set[str]) -> Iterator[object]:
    """The values of `names` in `scope`, and in the modules among them, as in `schedule.LEFT`."""
    for value in (scope[name] for name in names if name in scope):
        yield value
        is_module = isinstance(value, ModuleType)
        if is_module and value.__name__ not in entered and not _is_library(value.__name__):
            entered.add(value.__name__)
            yield from _reached(vars(value), names, entered)


@cache
def _sources_beside(module_name: str) -> str:
    """A digest of a module's source, and of the other modules in its package's folder."""
    module = sys.modules.get(module_name)
    path = Path(getattr(module, "__file__", None) or "")
    digest = hashlib.sha256()
    try:
        for file in (
            sorted(path.parent.glob("[!.]*.py")) if module and module.__package__ else [path]
        ):
            digest.update(file.read_bytes())
            if _IMPORTED_AT < file.stat().st_mtime <= time.time():
                return f"changed since {_IMPORTED_AT}"  # this process may hold the older code
    except OSError:
        return f"unknown at {_IMPORTED_AT}"
    return digest.hexdigest()
