"""Settings of Linux that suit the workers. Where one is refused, they only run a little slower."""

import contextlib
import ctypes
import os
import platform
import struct
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h
_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}  # most C libraries have no function for it
_SCHED_ATTR = struct.Struct("IIQiIQQQ")  # size, policy, flags, nice, priority, and three times
_SLICE_NANOSECONDS = 30_000_000  # enough for a batch of frames. Linux heeds it from 6.12 on.


def tune_for_throughput() -> None:
    """Tune this process, and those that it forks."""
    if sys.platform == "linux":
        library = ctypes.CDLL(None)
        _take_long_turns(library)
        _keep_freed_memory(library)


def _take_long_turns(library: ctypes.CDLL) -> None:
    """A worker that is woken waits for its turn, so that each runs longer on warm caches."""
    if sys.platform != "linux" or os.sched_getscheduler(0) not in (os.SCHED_OTHER, os.SCHED_BATCH):
        return
    with contextlib.suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    if (call := _SCHED_SETATTR.get(platform.machine())) and sys.maxsize > 1 << 32:
        settings = _SCHED_ATTR.size, os.SCHED_BATCH, 0, os.nice(0), 0, _SLICE_NANOSECONDS, 0, 0
        library.syscall(call, 0, _SCHED_ATTR.pack(*settings), 0)


def _keep_freed_memory(library: ctypes.CDLL) -> None:
    """Glibc would give each large array back to the system, and fault its pages in again."""
    if mallopt := getattr(library, "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)
