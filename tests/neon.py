"""The decoder's NEON path on a machine without it: cross-compiled, linked and run under qemu."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from unittest.mock import patch

import numba
import numpy as np
from llvmlite import binding

from tinsic_dsp.compiling import subkernel
from tinsic_dsp.polar.candidates import (
    Scratch,
    find_candidates,
    make_plan,
    read_candidate,
    thread_scratch,
)
from tinsic_dsp.polar.lanes import target

TRIPLE = "aarch64-unknown-linux-gnu"
QEMU = shutil.which("qemu-aarch64") or shutil.which("qemu-aarch64-static")
ASSEMBLER, LINKER = (shutil.which(f"aarch64-linux-gnu-{tool}") for tool in ("as", "ld"))
HAS_TOOLS = bool(QEMU and ASSEMBLER and LINKER)
_BUFFER_BYTES = 2**21

# With no C library, the program brings its own entry point and the two functions that LLVM calls.
_START = """
.text
.globl _start, memset, memcpy
_start: sub sp, sp, 32; mov x0, sp; add x1, sp, 16
    ldr x2, =buffers; ldr x7, ={size}
    add x3, x2, x7; add x4, x3, x7; add x5, x4, x7; add x6, x5, x7
    bl {kernel}
    mov x0, 1; ldr x1, =buffers; ldr x2, ={output_bytes}; mov x8, 64; svc 0  // write
    mov x0, 0; mov x8, 93; svc 0  // exit
memset: cbz x2, 1f; sub x2, x2, 1; strb w1, [x0, x2]; b memset
memcpy: cbz x2, 1f; sub x2, x2, 1; ldrb w3, [x1, x2]; strb w3, [x0, x2]; b memcpy
1: ret
.comm buffers, 5 * {size}, 64
"""


def decode_with_neon(code, llrs, list_size):
    """The payloads and `ok` of `ListDecoder.decode`.

    Call it in a process of its own, since numba keeps the parts that it compiled for ARM.
    """
    shape = len(llrs), 1 + code.payload_bits
    with patch.object(target, "_target", lambda: (TRIPLE, "generic", "")):
        module, kernel = _compile(make_plan(code), llrs, list_size, shape)
    assert "llvm.aarch64.neon.tbl" in str(module)
    module.get_function(kernel).linkage = "external"
    compiled = _retarget(module).emit_object(module)
    start = _START.format(size=_BUFFER_BYTES, kernel=kernel, output_bytes=np.prod(shape))
    with tempfile.TemporaryDirectory() as folder:
        first, second, linked, output = (Path(folder, name) for name in ("1.o", "2.o", "a", "out"))
        subprocess.run([ASSEMBLER, "-o", first], input=start.encode(), check=True)
        second.write_bytes(compiled)
        subprocess.run([LINKER, first, second, "-o", linked], check=True)
        with output.open("wb") as file:
            subprocess.run([QEMU, linked], stdout=file, check=True)
        results = np.fromfile(output, np.uint8).reshape(shape)
    return results[:, 1:], results[:, 0] > 0


def _compile(plan, llrs, list_size, shape):
    """LLVM code, with the inputs as constants, and the name of its function."""
    like = thread_scratch(llrs.shape[1], list_size)
    row_type, shapes = like.rows.dtype, tuple(array.shape for array in like)

    @subkernel
    def decode(output, rows, mother, levels, candidates):
        results = numba.carray(output, shape, np.uint8)
        scratch = Scratch(
            numba.carray(rows, shapes[0], row_type),
            numba.carray(mother, shapes[1], np.float32),
            numba.carray(levels, shapes[2], np.int16),
            numba.carray(candidates, shapes[3], np.int64),
        )
        for row in range(len(llrs)):
            results[row, 0] = find_candidates(llrs[row], plan, list_size, scratch)
            read_candidate(scratch, 0, plan, results[row, :0], results[row, 1:])

    decode.compile(5 * (numba.types.voidptr,))
    (result,) = decode.overloads.values()
    code = str(result.library._get_module_for_linking())
    # No array here owns its memory, and numba's counting of references is already x86 code.
    code = re.sub(r"call void @NRT_(incref|decref)\(.*", "call void @llvm.donothing()", code)
    return binding.parse_assembly(code), result.fndesc.llvm_func_name


def _retarget(module):
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    machine = binding.Target.from_triple(TRIPLE).create_target_machine(opt=3, codemodel="small")
    module.triple, module.data_layout = TRIPLE, str(machine.target_data)
    builder = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(3))
    builder.getModulePassManager().run(module, builder)
    return machine
