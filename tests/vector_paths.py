"""The decoder's vector paths, each reached by a child process with another numba target."""

import os
import platform

from llvmlite.binding import get_host_cpu_features

# Name -> numba's target CPU, and a feature without which this machine cannot run that code.
_X86_TARGETS = {
    "avx512": ("skylake-avx512", "avx512bw"),
    "avx2": ("haswell", "avx2"),
}


def runnable_targets():
    """The environment that forces each path which this machine can run."""
    features = get_host_cpu_features() if platform.machine() in ("x86_64", "AMD64") else {}
    cpus = {path: cpu for path, (cpu, needed) in _X86_TARGETS.items() if features.get(needed)}
    return {
        path: os.environ | {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": ""}
        for path, cpu in (cpus | {"portable": "generic"}).items()
    }
