"""Bookkeeping of the codewords found in a frame, for kernels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.arrays import Bits, Flags, Indices
from tinsic_dsp.compiling import kernel, subkernel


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
    rows = np.empty((len(old) + np.count_nonzero(wanted), *new.shape[1:]), new.dtype)
    copy_into(rows, old)
    end = len(old)
    for row in range(len(new)):
        if wanted[row]:
            copy_into(rows[end:], new[row : row + 1])
            end += 1
    return rows


@subkernel
def copy_into(target: NDArray[Any], source: NDArray[Any]) -> None:
    """Copy one contiguous array to the start of another; numba's own assignment is far slower."""
    to, values = target.ravel(), source.ravel()
    for i in range(min(len(values), len(to))):
        to[i] = values[i]
