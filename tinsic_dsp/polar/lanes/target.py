"""What numba's target CPU can do.

The target is a CPU name and a list of features that may override it and imply one another. Rather
than resolve that here, we compile a probe and look at the instructions that LLVM chose.
"""

import re
from functools import cache

from llvmlite import binding
from numba.core.registry import cpu_target

_PROBE = """
declare void @llvm.masked.compressstore.v64i8(<64 x i8>, ptr, <64 x i1>)

define i64 @probe(ptr %words, ptr %bytes, i64 %mask, i64 %shift) {
  %row = load <32 x i16>, ptr %words
  %product = mul <32 x i16> %row, %row
  store <32 x i16> %product, ptr %words
  %octets = load <64 x i8>, ptr %bytes
  %flags = bitcast i64 %mask to <64 x i1>
  call void @llvm.masked.compressstore.v64i8(<64 x i8> %octets, ptr %bytes, <64 x i1> %flags)
  %shifted = shl i64 %mask, %shift
  ret i64 %shifted
}
"""
_TELLTALES = {
    "avx512bw": r"vpmullw.*zmm",
    "avx2": r"vpmullw.*[yz]mm",
    "avx512vbmi2": r"vpcompressb",
    "bmi2": r"shlx",
}


def target_has(feature: str) -> bool:
    """Whether kernels may use one of the x86 extensions named in `_TELLTALES`."""
    return bool(re.search(_TELLTALES[feature], _probe_assembly()))


def vector_path() -> str:
    """The instructions that lanes are permuted with: "avx512", "avx2", "neon" or "portable"."""
    if _target()[0].startswith(("aarch64", "arm64")):  # every such CPU has NEON
        return "neon"
    return "avx512" if target_has("avx512bw") else "avx2" if target_has("avx2") else "portable"


def _target() -> tuple[str, str, str]:
    triple, cpu, features = cpu_target.target_context.codegen().magic_tuple()
    return triple, cpu, features


@cache
def _probe_assembly() -> str:
    triple, cpu, features = _target()
    if not triple.startswith("x86_64"):
        return ""
    machine = binding.Target.from_triple(triple).create_target_machine(cpu, features)
    return str(machine.emit_assembly(binding.parse_assembly(_PROBE)))
