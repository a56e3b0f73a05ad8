"""From LLRs of any scale to the small integers that the list decoder adds up."""

from typing import Any

import numpy as np

from tinsic_dsp.compiling import subkernel

# No LLR or metric in the tree can exceed the sum of the input magnitudes. Rounding adds at most
# one to each of 4,096 inputs, so with this sum nothing overflows int16.
_LARGEST_SUM = 28_000.0
_MEAN_MAGNITUDE = 32.0  # in levels; rounding then adds noise 40 dB under the LLRs
_CERTAIN = 32.0  # a true LLR this large is wrong once in 10^14 times
_HEADROOM = 8.0  # a ceiling over the mean that it protects; Gaussian LLRs never reach it
_MOST_ATTEMPTS = 5  # each lowers the ceiling by a factor of 4 or more


@subkernel
def quantise(llrs: Any, size: int, levels: Any) -> bool:
    """Scale float32 at `llrs` into int16 at `levels`. False if they hold a NaN or only zeros.

    A min-sum decoder ignores scale. An input that is not zero keeps its sign, however small.
    """
    ceiling = np.inf
    for attempt in range(_MOST_ATTEMPTS + 1):
        total = 0.0
        for i in range(size):
            magnitude = abs(np.float64(llrs[i]))
            total += ceiling if magnitude > ceiling else magnitude  # noqa: FURB136 - min drops a NaN
        if not total > 0:
            return False

        # Saturated and infinite inputs are clipped until few others fall under one level.
        one_level, drowned, drowned_sum = total / size / _MEAN_MAGNITUDE, 0, 0.0
        for i in range(size):
            magnitude = abs(np.float64(llrs[i]))
            is_drowned = (magnitude > 0) & (magnitude < one_level)
            drowned += is_drowned  # type: ignore[assignment]
            drowned_sum += magnitude if is_drowned else 0.0
        if total == np.inf:
            ceiling = _HEADROOM * drowned_sum / drowned if drowned else 1.0
        elif drowned <= size >> 4 or ceiling <= _CERTAIN or attempt == _MOST_ATTEMPTS:
            break
        elif attempt:
            ceiling = max(_CERTAIN, _HEADROOM * drowned_sum / drowned)
        else:
            ceiling = _HEADROOM * total / size

    scale = min(_MEAN_MAGNITUDE * size, _LARGEST_SUM) / total
    for i in range(size):
        level = np.int32(max(min(abs(np.float64(llrs[i])), ceiling) * scale + 0.5, 1.0))
        levels[i] = level if llrs[i] > 0 else -level if llrs[i] < 0 else 0
    return True
