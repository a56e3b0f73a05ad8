"""A shorter path through numba's compiler.

Numba optimises every function and turns it into machine code, even one that is only ever inlined,
such as a subkernel or its own `np.empty`. It then does both again in each caller. Here such a part
stays LLVM code, and only the kernel that holds it is optimised and turned into machine code.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import binding
from numba.core import config
from numba.core.codegen import JITCodeLibrary, RuntimeLinker
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.targetconfig import ConfigStack

from tinsic_dsp.compiling.fingerprint import fingerprint
from tinsic_dsp.compiling.gil import SpinningContext

OPTIONS = {
    "nopython": True,
    "nogil": True,
    # Sums may be reordered so that they vectorise, but NaN and infinity keep their meaning.
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
# How numba's symbols begin.
_COMPILED_FUNCTION, _PYTHON_WRAPPER, _ENVIRONMENT = "_ZN", "_ZN7cpython", "_ZN08NumbaEnv"
_UNUSED_C_WRAPPER = "cfunc._ZN5numba"


@contextmanager
def jit_enabled() -> Iterator[None]:
    """Suspend NUMBA_DISABLE_JIT, which would also switch off numba's own implementations."""
    with global_compiler_lock, _replaced(config, "DISABLE_JIT", 0):
        yield


class KernelCompiler(Compiler):  # type: ignore[misc]
    """Numba's compiler, with `_Library` in place for as long as it works on one of our kernels."""

    def _compile_bytecode(self) -> Any:
        identity = self.state.func_id
        if identity.func.__closure__:
            # Numba tells closures apart by a counter, which another run's cached code also used.
            identity.unique_id = int(fingerprint(identity.func)[:12], 16)
        self.state.targetctx = self.state.targetctx.subtarget(__class__=SpinningContext)
        with _replaced(self.state.targetctx.codegen(), "_library_class", _Library), _gc_paused():
            return super()._compile_bytecode()

    def define_pipelines(self) -> Any:
        """Numba compiles its own functions again for each set of caller's flags, so show it one."""
        shown = ConfigStack().top()  # a copy of `self.state.flags`
        shown.forceinline = shown.no_cpython_wrapper = True
        return super().define_pipelines()


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """The LLVM code of one function."""

    _is_part = False
    _final_module: Any

    def add_ir_module(self, module: Any) -> None:
        if not any(function.name.startswith(_UNUSED_C_WRAPPER) for function in module.functions):
            super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:  # numba builds a pass manager for these too
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        self._is_part = _is_only_linked(self._final_module)
        if not self._is_part:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if self._is_part:
            self._finalized = True
            self._get_module_for_linking()  # is kept for the callers
            self._final_module = _environments_of(self._final_module)
        super()._finalize_final_module()


def _is_only_linked(module: Any) -> bool:
    """Whether nothing needs an address in `module`: no wrapper, and no recursion to resolve."""
    exported = [
        function.name
        for function in module.functions
        if not function.is_declaration and function.linkage == binding.Linkage.external
    ]
    return (
        bool(exported)
        and all(name.startswith(_COMPILED_FUNCTION) for name in exported)
        and not any(name.startswith(_PYTHON_WRAPPER) for name in exported)
        and not any(item.name.startswith(RuntimeLinker.PREFIX) for item in module.global_variables)
    )


def _environments_of(module: Any) -> Any:
    """A module with only the variables that numba writes to after it has compiled a function."""
    lines = [str(item) for item in module.global_variables if item.name.startswith(_ENVIRONMENT)]
    remainder = binding.parse_assembly("\n".join(lines))
    remainder.triple, remainder.data_layout = module.triple, module.data_layout
    return remainder


@contextmanager
def _replaced(owner: object, name: str, value: object) -> Iterator[None]:
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


@contextmanager
def _gc_paused() -> Iterator[None]:
    """The compiler makes millions of objects, and the collector would scan them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
