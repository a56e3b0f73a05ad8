"""From LLRs of any scale to the small integers that the list decoder adds up."""

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.arrays import Reals
from tinsic_dsp.compiling import subkernel

# No LLR or metric in the tree can exceed the sum of the input magnitudes. Rounding adds at most
# one to each of 4,096 inputs, so with this sum nothing overflows int16.
_LARGEST_SUM = 28_000.0
_MEAN_MAGNITUDE = 32.0
_CERTAIN = 32.0  # a true LLR this large is wrong once in 10^14 times


@subkernel
def quantise(llrs: Reals, levels: NDArray[np.int16]) -> bool:
    """Scale `llrs` into `levels`. False if they hold a NaN or say nothing at all.

    A min-sum decoder ignores scale. An input that is not zero keeps its sign, however small.
    """
    ceiling = np.inf
    total = _clipped_sum(llrs, ceiling)
    if not total > 0:
        return False
    if total == np.inf or _drowned(llrs, total / len(llrs))[0] > len(llrs) // 16:
        ceiling = _ceiling(llrs)
        total = _clipped_sum(llrs, ceiling)
    scale = min(_MEAN_MAGNITUDE * len(llrs), _LARGEST_SUM) / total
    for i in range(len(llrs)):
        magnitude = np.int32(max(min(abs(np.float64(llrs[i])), ceiling) * scale + 0.5, 1.0))
        levels[i] = magnitude if llrs[i] > 0 else -magnitude if llrs[i] < 0 else 0
    return True


@subkernel
def _clipped_sum(llrs: Reals, ceiling: float) -> float:
    total = 0.0
    for i in range(len(llrs)):
        magnitude = abs(np.float64(llrs[i]))
        total += ceiling if magnitude > ceiling else magnitude  # noqa: FURB136 - min drops a NaN
    return total


@subkernel
def _drowned(llrs: Reals, mean: float) -> tuple[int, float]:
    """The number and sum of the magnitudes that would fall under one level at this mean."""
    number, total = 0, 0.0
    for i in range(len(llrs)):
        magnitude = abs(np.float64(llrs[i]))
        small = (magnitude > 0) & (magnitude < mean / _MEAN_MAGNITUDE)
        number += int(small)
        total += magnitude if small else 0.0
    return number, total


@subkernel
def _ceiling(llrs: Reals) -> float:
    """Where to clip saturated and infinite inputs so that they do not drown the ordinary ones."""
    number, total = _drowned(llrs, np.inf)
    ceiling = 8 * total / number if number else 1.0
    for _ in range(4):
        number, total = _drowned(llrs, _clipped_sum(llrs, ceiling) / len(llrs))
        if number <= len(llrs) // 16 or ceiling <= _CERTAIN:
            break
        ceiling = max(_CERTAIN, 8 * total / number)
    return ceiling
