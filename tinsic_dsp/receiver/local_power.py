"""The power of the interference along a burst, which changes as other users come and go.

    wᵦ = 1 / Σⱼ triangle(j - b)·Pⱼ,    for blocks of the mean power Pⱼ

The numbers were tuned with `sensor`, from 100 to 600 users.
"""

import numpy as np

from tinsic_dsp.arrays import Reals
from tinsic_dsp.compiling import kernel

BLOCK = 16  # symbols that share one value
# The mean is a triangle over this many blocks on either side. Its scatter then costs 0.03 dB.
_REACH = 4
_OUTLIER = 2.0  # a block this far over its neighbours' mean holds a burst's edge or an impulse
_DYNAMIC_RANGE = 1e-4  # so that the silence beside a noise-free burst does not outweigh it


@kernel
def inverse_powers(powers: Reals) -> Reals:
    """One over the local mean of the blocks' powers, or zero where there are no samples."""
    blocks, highest = len(powers), 0.0
    for block in range(blocks):
        highest = max(highest, float(powers[block]))
    weights = np.zeros(blocks, np.float32)
    for block in range(blocks):
        total = count = 0.0
        for other in range(max(block - _REACH, 0), min(block + _REACH + 1, blocks)):
            nearness = (_REACH + 1 - abs(other - block)) * (powers[other] > 0)
            total, count = total + nearness * powers[other], count + nearness
        if 0 < powers[block] < np.inf:
            mean = max(total / count, _DYNAMIC_RANGE * highest)
            weights[block] = 1 / (powers[block] if powers[block] > _OUTLIER * mean else mean)
    return weights
