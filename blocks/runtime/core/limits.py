"""What a run may hold: bytes in each queue, and open files."""

import dataclasses
import errno
import os
import sys
from collections import deque

import numpy as np

QUEUE_BYTES = 128 << 20
_SPARE_DESCRIPTORS = 12  # for the files that blocks and imports open


class Backlog:
    """The sizes of the values in a queue, oldest first."""

    def __init__(self, most_values: int) -> None:
        self.peak = 0
        self._most_values = most_values
        self._sizes: deque[int] = deque()

    def __len__(self) -> int:
        return len(self._sizes)

    @property
    def is_full(self) -> bool:
        """An empty queue takes a value of any size, so the last one may overshoot the bytes."""
        return len(self._sizes) >= self._most_values or sum(self._sizes.copy()) >= QUEUE_BYTES

    def add(self, size: int) -> None:
        self._sizes.append(size)
        self.peak = max(self.peak, len(self._sizes))

    def remove(self) -> None:
        self._sizes.popleft()


def size_of(value: object, depth: int = 6) -> int:
    """About how many bytes the arrays and strings in a message take."""
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, bytes | bytearray | str):
        return len(value)
    if isinstance(value, dict):
        value = list(value.values())
    elif dataclasses.is_dataclass(type(value)):
        value = [getattr(value, name, None) for name in value.__dataclass_fields__]  # type: ignore[attr-defined]
    if depth and isinstance(value, list | tuple):
        return sum(size_of(item, depth - 1) for item in value if item is not None)
    return 0


def reserve_descriptors(count: int) -> None:
    """See that `count` more files can be opened: ZeroMQ aborts the program when they run out."""
    if sys.platform == "win32":
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    in_use = len(os.listdir("/dev/fd")) if os.path.isdir("/dev/fd") else 0
    needed = in_use + count + _SPARE_DESCRIPTORS
    if soft == resource.RLIM_INFINITY or needed <= soft:
        return
    try:
        resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))
    except (ValueError, OSError):
        raise OSError(
            errno.EMFILE,
            f"the run needs more than the {soft} open files that are allowed; "
            "raise the limit with `ulimit -n`, or use fewer `workers` or `runner` inline",
        ) from None
