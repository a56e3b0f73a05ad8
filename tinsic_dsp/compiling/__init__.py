"""How kernels are compiled: on first use, with a notice, and cached on disk where possible."""

import logging
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

import numba
from numba.core import config, event
from numba.core.caching import NullCache
from numba.core.registry import CPUDispatcher, cpu_target
from numba.extending import intrinsic

from tinsic_dsp.compiling.cache import KernelCache
from tinsic_dsp.compiling.fingerprint import constants_of
from tinsic_dsp.compiling.pipeline import OPTIONS, KernelCompiler, jit_enabled
from tinsic_dsp.stopwatch import COMPILING

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` for calls from Python. It releases the GIL and is cached on disk."""
    return function if _stays_python(function) else cast("Function", _Kernel(function))


def subkernel(function: Function) -> Function:
    """Compile `function` as a part of the kernels that call it."""
    return function if _stays_python(function) else cast("Function", _Part(function, inline=True))


def warm_up() -> None:
    """Do now what numba would otherwise do inside the first kernel that is called."""
    with jit_enabled():
        cpu_target.target_context.refresh()


def _type_count_ones(_: Any, word: Any) -> Any:
    return numba.int64(word), lambda _, builder, __, values: builder.ctpop(values[0])


# The number of ones in a uint64, for kernels.
count_ones: Callable[[Any], int] = intrinsic(_type_count_ones)


def _stays_python(function: Callable[..., Any]) -> bool:
    """NUMBA_DISABLE_JIT applies to a user's kernels. Ours need vector types that Python lacks."""
    return bool(config.DISABLE_JIT) and not function.__module__.startswith("tinsic_dsp.")


class _Compiled(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        super().__init__(function, {}, OPTIONS | options, KernelCompiler)

    def compile(self, signature: Any) -> Any:
        with jit_enabled():
            return super().compile(signature)


class _Kernel(_Compiled):
    """Serves calls from Python. Another kernel that calls it gets a `_Part` instead."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, forceinline=False)
        self._cache = _LateCache(function)

    @property
    def _numba_type_(self) -> Any:
        return self._as_part._numba_type_

    @cached_property
    def _as_part(self) -> "_Part":
        return _Part(self.py_func, inline=False)


class _LateCache:
    """Opens a kernel's cache at its first call, so that an import touches no folder."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __getattr__(self, name: str) -> Any:
        return getattr(self._opened, name)

    @cached_property
    def _opened(self) -> Any:
        try:
            cache = KernelCache(self._function)
        except (RuntimeError, OSError):  # with nowhere to write, every run compiles the kernel
            return NullCache()
        _NOTICE.has_cache = True
        return cache


class _Part(_Compiled):
    """Has no machine code of its own. A call from Python, as in a test, gets a `_Kernel`."""

    def __init__(self, function: Callable[..., Any], inline: bool) -> None:
        super().__init__(function, forceinline=inline, no_cpython_wrapper=True)
        self.compiled_with: set[str] = set()

    def add_overload(self, compiled: Any) -> None:
        self.compiled_with.add(constants_of(self.py_func))
        super().add_overload(compiled)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self._as_kernel(*arguments, **named)

    @cached_property
    def _as_kernel(self) -> _Kernel:
        return _Kernel(self.py_func)


class _Notice(event.Listener):  # type: ignore[misc]
    """Says once that the wait is a compilation."""

    given = False
    has_cache = False

    def on_start(self, started: Any) -> None:
        if not self.given and isinstance(started.data["dispatcher"], _Compiled):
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


class _Timer(event.Listener):  # type: ignore[misc]
    def on_start(self, started: Any) -> None:
        COMPILING.start()

    def on_end(self, ended: Any) -> None:
        COMPILING.stop()


_NOTICE = _Notice()
event.register("numba:compile", _NOTICE)
event.register("numba:compiler_lock", _Timer())
