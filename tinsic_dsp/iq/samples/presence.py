"""Whether a stretch of samples holds anything but noise.

Each function takes one antenna's samples, shaped (length,). A DC offset is not a signal, and each
threshold lies more than eight standard deviations above the figure for white noise.
"""

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles
from tinsic_dsp.compiling import kernel

_BLOCK = 256
_FEWEST_BLOCKS = 16


def holds_signal(samples: Complexes) -> bool:
    """Whether power stands out in time or in frequency, as it does not in steady noise."""
    return holds_bursts(samples) or _holds_bands(samples)


def holds_bursts(samples: Complexes) -> bool:
    """Whether power stands out in time. This costs far less than a look at the spectrum."""
    power = sorted(_block_powers(np.require(_cut(samples), requirements=["C", "A", "W"])).tolist())
    return len(power) >= _FEWEST_BLOCKS and power[-1] > 1.8 * power[len(power) // 2]


@kernel
def _block_powers(blocks: Complexes) -> Doubles:
    """The variance of each block that is finite."""
    powers, found = np.empty(len(blocks)), 0
    for block in range(len(blocks)):
        parts = blocks[block].view(np.float32)
        real, imaginary, energy = 0.0, 0.0, 0.0
        for t in range(_BLOCK):
            x, y = np.float64(parts[2 * t] - parts[0]), np.float64(parts[2 * t + 1] - parts[1])
            real, imaginary, energy = real + x, imaginary + y, energy + x * x + y * y
        powers[found] = energy / _BLOCK - (real**2 + imaginary**2) / _BLOCK**2
        found += np.isfinite(powers[found])
    return powers[:found]


def _holds_bands(samples: Complexes) -> bool:
    blocks = _cut(samples)
    blocks = blocks[np.isfinite(blocks).all(axis=1)].astype(np.complex128)
    if len(blocks) < _FEWEST_BLOCKS:
        return False
    power = np.mean(np.abs(np.fft.fft(blocks)[:, 1:]) ** 2, axis=0)
    return bool(power.max() > (1.5 + 12 / np.sqrt(len(blocks))) * np.median(power))


def _cut(samples: Complexes) -> Complexes:
    return np.asarray(samples[: len(samples) // _BLOCK * _BLOCK], np.complex64).reshape(-1, _BLOCK)
