"""Removing the constant that a receiver's own oscillator adds."""

import math
from collections.abc import Iterator

import numpy as np

from tinsic_dsp.arrays import Complexes
from tinsic_dsp.compiling import kernel
from tinsic_dsp.frames import Samples
from tinsic_dsp.frontend.stage import Stage

_BLOCK_SYMBOLS = 128
_FEWEST_SAMPLES = 16  # in a block that counts
_HALF_LIFE_SYMBOLS = 30_000
_LONGEST_BATCH = 1 << 20
# The squared error of a mean exceeds this many times its variance once in 160,000.
_SIGNIFICANT = 12.0


class DcRemoval(Stage):
    """Subtracts each antenna's offset, and leaves samples that show none exactly as they are.

    The offset is a mean in which quiet stretches count most, because the users' own mean is not
    quite zero. It is updated once a frame, so that an aligned stream meets no added delay.
    """

    def __init__(self, frame_symbols: int, samples_per_symbol: float = 1.0) -> None:
        super().__init__(batch=min(round(frame_symbols * samples_per_symbol), _LONGEST_BATCH))
        self.samples_per_symbol = samples_per_symbol
        self._block = math.ceil(_BLOCK_SYMBOLS * samples_per_symbol)
        self._offset = np.zeros(1, np.complex128)
        self._weight = np.zeros(1)  # the inverse of the offset's variance

    def process(self, begin: int, end: int) -> Iterator[Samples]:
        begin, end = self.buffer.clip(begin, end)
        values = self.buffer.read(begin, end)
        self._update(values)
        for antenna in np.flatnonzero(np.abs(self._offset) ** 2 * self._weight > _SIGNIFICANT):
            _subtract(values[antenna], np.complex64(self._offset[antenna]), self._block)
        yield from self.buffer.label(values, begin, begin)

    def _update(self, values: Complexes) -> None:
        """Pool the new estimate with the old, unless they differ by more than chance."""
        offset, weight = map(
            np.array, zip(*(quiet_mean(row, self._block) for row in values), strict=True)
        )
        weight /= self.samples_per_symbol  # neighbouring samples of a signal are alike
        symbols = values.shape[1] / self.samples_per_symbol
        old = self._weight * 0.5 ** (symbols / _HALF_LIFE_SYMBOLS)
        moved = np.abs(offset - self._offset) ** 2 * weight * old > _SIGNIFICANT * (weight + old)
        self._weight = weight + np.where(moved, 0, old)
        fraction = weight / np.where(self._weight > 0, self._weight, 1)
        self._offset = self._offset + (offset - self._offset) * fraction


@kernel
def quiet_mean(row: Complexes, block: int) -> tuple[complex, float]:
    """The mean over blocks, each weighted by its quietness, and the inverse of its variance.

    Blocks that hold only zeros, or a NaN or an infinity, do not count.
    """
    block = min(block, max(len(row), _FEWEST_SAMPLES))
    total, weights = 0j, 0.0
    for begin in range(0, len(row) - block + 1, block):
        part = row[begin:]
        real = imag = energy = 0.0
        for place in range(block):
            i, q = np.float64(part[place].real), np.float64(part[place].imag)
            real, imag, energy = real + i, imag + q, energy + (i * i + q * q)
        if 0 < energy < math.inf:
            weight = block**2 / max(energy - (real**2 + imag**2) / block, 1e-12 * energy)
            total, weights = total + weight * complex(real, imag) / block, weights + weight
    return total / weights if weights else 0j, weights


@kernel
def _subtract(row: Complexes, offset: np.complex64, block: int) -> None:
    """Spare the blocks of zeros, which a program put there and which carry no offset."""
    for begin in range(0, len(row), block):
        part = row[begin : begin + block]
        for value in part:
            if value != 0:
                part -= offset
                break
