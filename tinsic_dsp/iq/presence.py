"""Whether a stretch of samples holds anything but noise."""

import numpy as np

from tinsic_dsp.arrays import Complexes

_BLOCK = 256
_FEWEST_BLOCKS = 16


def holds_signal(samples: Complexes) -> bool:
    """Whether power stands out in time or in frequency, as it does not in steady noise.

    `samples` is one antenna's, shaped (length,). A DC offset is not a signal. Each threshold lies
    more than eight standard deviations above the figure for white noise.
    """
    blocks = samples[: len(samples) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    blocks = blocks[np.isfinite(blocks).all(axis=1)].astype(np.complex128)
    if len(blocks) < _FEWEST_BLOCKS:
        return False
    power = np.abs(np.fft.fft(blocks)[:, 1:]) ** 2
    over_time, over_frequency = power.mean(axis=1), power.mean(axis=0)
    bursts = over_time.max() > 1.8 * np.median(over_time)
    bands = over_frequency.max() > (1.5 + 12 / np.sqrt(len(blocks))) * np.median(over_frequency)
    return bool(bursts or bands)
