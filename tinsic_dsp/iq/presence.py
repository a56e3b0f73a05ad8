"""Whether a stretch of samples holds anything but noise.

Each function takes one antenna's samples, shaped (length,). A DC offset is not a signal, and each
threshold lies more than eight standard deviations above the figure for white noise.
"""

import numpy as np

from tinsic_dsp.arrays import Complexes

_BLOCK = 256
_FEWEST_BLOCKS = 16


def holds_signal(samples: Complexes) -> bool:
    """Whether power stands out in time or in frequency, as it does not in steady noise."""
    return holds_bursts(samples) or _holds_bands(samples)


def holds_bursts(samples: Complexes) -> bool:
    """Whether power stands out in time. This costs far less than a look at the spectrum."""
    blocks = _cut(samples)
    with np.errstate(all="ignore"):
        parts = (blocks - blocks.mean(axis=1, keepdims=True)).view(np.float32)
        power = np.einsum("bt,bt->b", parts, parts)
    power = power[np.isfinite(power)]
    return len(power) >= _FEWEST_BLOCKS and bool(power.max() > 1.8 * np.median(power))


def _holds_bands(samples: Complexes) -> bool:
    blocks = _cut(samples)
    blocks = blocks[np.isfinite(blocks).all(axis=1)].astype(np.complex128)
    if len(blocks) < _FEWEST_BLOCKS:
        return False
    power = np.mean(np.abs(np.fft.fft(blocks)[:, 1:]) ** 2, axis=0)
    return bool(power.max() > (1.5 + 12 / np.sqrt(len(blocks))) * np.median(power))


def _cut(samples: Complexes) -> Complexes:
    return np.asarray(samples[: len(samples) // _BLOCK * _BLOCK], np.complex64).reshape(-1, _BLOCK)
