"""How kernels are compiled: on first use, with a notice, and cached on disk where possible."""

import contextlib
import hashlib
import logging
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.registry import cpu_target
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise, but NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
_OPTIONS = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
_OWN_MODULES = "tinsic_dsp."


def kernel(function: Function) -> Function:
    """Compile `function` for calls from Python. It releases the GIL and is cached on disk."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    # With nowhere to write, numba refuses to cache; the kernel is then compiled in every run.
    with contextlib.suppress(RuntimeError, OSError):
        dispatcher.enable_caching()
        # Numba would watch this function's file alone, and miss a change in one that it calls.
        dispatcher._cache._cache_file._source_stamp = _stamp(function.__module__)
        _NOTICE.has_cache = True
    return cast("Function", dispatcher)


def subkernel(function: Function) -> Function:
    """Compile `function` as a part of the kernels that call it."""
    return cast("Function", numba.njit(**_OPTIONS, forceinline=True)(function))


def warm_up() -> None:
    """Do now what numba would otherwise do inside the first kernel that is called."""
    cpu_target.target_context.refresh()


def _type_count_ones(_: Any, word: Any) -> Any:
    return numba.int64(word), lambda _, builder, __, values: builder.ctpop(values[0])


# The number of ones in a uint64, for kernels.
count_ones: Callable[[Any], int] = intrinsic(_type_count_ones)


@cache
def _stamp(module_name: str) -> str:
    """A digest of a module's source and of all our modules that it draws on."""
    sources: dict[str, bytes] = {}
    pending = [module_name]
    while pending:
        name = pending.pop()
        if name not in sources:
            module = sys.modules[name]
            sources[name] = Path(getattr(module, "__file__", "")).read_bytes()
            pending += [home for home in map(_home, vars(module).values()) if home]
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()


def _home(value: object) -> str | None:
    """The module of ours that `value` is, or that defines it. Packages do not count."""
    name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
    ours = isinstance(name, str) and name.startswith(_OWN_MODULES) and name in sys.modules
    return name if ours and not hasattr(sys.modules[str(name)], "__path__") else None


class _Notice(event.Listener):  # type: ignore[misc]
    """Says once that the wait is a compilation."""

    given = False
    has_cache = False

    def on_start(self, started: Any) -> None:
        if not self.given and started.data["dispatcher"].__module__.startswith(_OWN_MODULES):
            self.given = True
            outlook = (
                "later runs use the cached result"
                if self.has_cache
                else "set NUMBA_CACHE_DIR to a writable folder to keep the result"
            )
            logging.getLogger(__name__).warning(
                "compiling for this CPU, which can take a minute; %s", outlook
            )

    def on_end(self, ended: Any) -> None:
        pass


_NOTICE = _Notice()
event.register("numba:compile", _NOTICE)
