"""How a kernel takes the GIL back: it spins for a moment, where Python would sleep.

Between two kernels a thread holds the GIL for tens of microseconds. Putting another thread to sleep
and waking it takes longer than that, above all in a virtual machine, and its core idles meanwhile.
So a kernel that has finished sets a flag, and the next kernel to begin clears it. One that finds
the flag set spins until it is clear. The flag is only a hint: the GIL is still taken as usual.
"""

import ctypes
from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils
from numba.core.cpu import CPUContext
from numba.core.pythonapi import PythonAPI

# Each is about 0.4 ms, which was tuned on two cores. A turn with x86's PAUSE takes some 20 ns.
_TURNS_WITH_PAUSE, _PLAIN_TURNS = 20_000, 1_000_000
_SYMBOL = "tinsic_gil_is_claimed"
_WORD = ir.IntType(32)
_PAUSE = ir.FunctionType(ir.VoidType(), []), "llvm.x86.sse2.pause"

_flag = ctypes.c_int32()
binding.add_symbol(_SYMBOL, ctypes.addressof(_flag))


class SpinningContext(CPUContext):  # type: ignore[misc]
    """Numba's target, with wrappers that spin."""

    def get_python_api(self, builder: Any) -> Any:
        return _SpinningApi(self, builder)


class _SpinningApi(PythonAPI):  # type: ignore[misc]
    def save_thread(self) -> Any:
        state = super().save_thread()
        self.builder.store_atomic(_WORD(0), self._flag(), "release", 4)
        return state

    def restore_thread(self, state: Any) -> None:
        builder, flag = self.builder, self._flag()
        has_pause = binding.get_process_triple().startswith("x86")
        turns = _WORD(_TURNS_WITH_PAUSE if has_pause else _PLAIN_TURNS)
        with cgutils.for_range(builder, turns) as turn:
            is_clear = builder.icmp_signed("==", builder.load_atomic(flag, "acquire", 4), _WORD(0))
            with builder.if_then(is_clear):
                turn.do_break()
            if has_pause:
                builder.call(cgutils.get_or_insert_function(self.module, *_PAUSE), [])
        builder.store_atomic(_WORD(1), flag, "release", 4)
        super().restore_thread(state)

    def _flag(self) -> Any:
        return self.module.globals.get(_SYMBOL) or ir.GlobalVariable(self.module, _WORD, _SYMBOL)
