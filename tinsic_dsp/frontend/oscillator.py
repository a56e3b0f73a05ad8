"""Moving a signal in frequency."""

from collections.abc import Iterator

import numpy as np

from tinsic_dsp.arrays import Complexes
from tinsic_dsp.frames import Samples
from tinsic_dsp.frontend.stage import Stage

# A tone is built from pieces of this length, so that few exponentials are needed.
_PIECE = 64


def rotate(values: Complexes, frequency: float, drift: float = 0.0, first: float = 0) -> Complexes:
    """Multiply the last axis by exp(2πj (frequency t + drift t² / 2)), where t starts at `first`.

    The frequency is in cycles a sample, and the drift is its change from one sample to the next.
    """
    length = values.shape[-1]
    within = np.arange(_PIECE)
    starts = first + np.arange(0, length, _PIECE)
    mean_frequency = frequency + drift * (first + length / 2)
    coarse = _phasor(starts * (frequency + drift * starts / 2))
    tone = np.outer(coarse, _phasor(mean_frequency * within))
    return values * tone.ravel()[:length]


def _phasor(cycles: np.ndarray) -> Complexes:
    return np.exp(2j * np.pi * (cycles % 1)).astype(np.complex64)


class Shifting(Stage):
    """Moves a stream up by `frequency` cycles a sample, which grows by `drift` each sample."""

    def __init__(self, frequency: float, drift: float = 0.0) -> None:
        super().__init__(batch=1 << 15)
        self.frequency, self.drift = frequency, drift

    def process(self, begin: int, end: int) -> Iterator[Samples]:
        begin, end = self.tape.clip(begin, end)
        shifted = rotate(self.tape.read(begin, end), self.frequency, self.drift, begin)
        yield from self.tape.label(shifted, begin, begin, removed=-self.frequency)
