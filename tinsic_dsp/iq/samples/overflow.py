"""Samples so large that filtering them would overflow, as when integers are read as floats."""

from dataclasses import replace

import numpy as np

from tinsic_dsp.frames import Samples

# float32 ends at 3.4e38, and a filter or a transform may add up about 2^16 values.
LARGEST = 5e33


def without_overflow(chunk: Samples) -> Samples:
    """The chunk with NaN for each such sample, since the receiver knows what to do with that."""
    values = chunk.samples.view(np.float32)
    if values.min(initial=0) >= -LARGEST and values.max(initial=0) <= LARGEST:
        return chunk
    with np.errstate(invalid="ignore"):
        sound = (np.abs(chunk.samples.real) <= LARGEST) & (np.abs(chunk.samples.imag) <= LARGEST)
    return replace(chunk, samples=np.where(sound, chunk.samples, np.complex64(np.nan)))
