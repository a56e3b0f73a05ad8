"""Moving a signal in frequency."""

import math
from collections.abc import Iterator

import numpy as np

from tinsic_dsp.arrays import Complexes
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.frames import Samples
from tinsic_dsp.frontend.stage import Stage

# A tone is built from pieces of this length, so that few exponentials are needed.
_PIECE = 128


def rotate(values: Complexes, frequency: float, drift: float = 0.0, first: float = 0) -> Complexes:
    """Multiply (antennas, length) by exp(2πj (frequency t + drift t² / 2)), from t = `first` on.

    The frequency is in cycles per sample, and the drift is its change from one sample to the next.
    """
    return _rotate(np.ascontiguousarray(values), float(frequency), float(drift), float(first))


@kernel
def _rotate(values: Complexes, frequency: float, drift: float, first: float) -> Complexes:
    length = values.shape[1]
    mean_frequency = frequency + drift * (first + length / 2)
    tone = np.empty(_PIECE, np.complex64)
    for index in range(_PIECE):
        tone[index] = _phasor(mean_frequency * index)
    result = np.empty_like(values)
    for begin in range(0, length, _PIECE):
        time = first + begin
        turn = np.complex64(_phasor(time * (frequency + drift * time / 2)))
        for antenna in range(len(values)):
            source, target = values[antenna, begin:], result[antenna, begin : begin + _PIECE]
            for index in range(len(target)):
                target[index] = source[index] * (tone[index] * turn)
    return result


@subkernel
def _phasor(cycles: float) -> complex:
    angle = 2 * math.pi * (cycles - math.floor(cycles))
    return complex(math.cos(angle), math.sin(angle))


class Shifting(Stage):
    """Moves a stream up by `frequency` cycles per sample, which grows by `drift` each sample."""

    def __init__(self, frequency: float, drift: float = 0.0) -> None:
        super().__init__(batch=1 << 15)
        self.frequency, self.drift = frequency, drift

    def process(self, begin: int, end: int) -> Iterator[Samples]:
        begin, end = self.buffer.clip(begin, end)
        shifted = rotate(self.buffer.read(begin, end), self.frequency, self.drift, begin)
        yield from self.buffer.label(shifted, begin, begin, removed=-self.frequency)
