"""Bookkeeping of the codewords found in a frame, for kernels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.arrays import Bits, Flags, Indices
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.compiling.memory import copy_into


@kernel
def is_listed(slot: Indices, payloads: Bits, place: int, payload: Bits) -> bool:
    """Whether `payload` is among the first `len(slot)` of `payloads`, in the slot `place`."""
    for other in range(len(slot)):
        if slot[other] == place:
            differences = 0
            for bit in range(len(payload)):
                differences |= payloads[other, bit] ^ payload[bit]
            if not differences:
                return True
    return False


@kernel
def extended(old: NDArray[Any], new: NDArray[Any], wanted: Flags) -> NDArray[Any]:
    """The rows of `old`, and then the `wanted` rows of `new`."""
    rows = np.empty((len(old) + count_of(wanted, True), *new.shape[1:]), new.dtype)
    copy_into(rows, old)
    end = len(old)
    for row in range(len(new)):
        if wanted[row]:
            copy_into(rows[end:], new[row : row + 1])
            end += 1
    return rows


@subkernel
def count_of(values: NDArray[Any], value: int) -> int:
    """How often `value` occurs."""
    total = 0
    for index in range(len(values)):
        total += values[index] == value
    return total
