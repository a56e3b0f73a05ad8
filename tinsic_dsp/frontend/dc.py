"""Removing the constant that a receiver's own oscillator adds."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.arrays import Complexes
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
        self._offset = np.zeros(1, np.complex128)
        self._weight = np.zeros(1)  # the inverse of the offset's variance

    def process(self, begin: int, end: int) -> Iterator[Samples]:
        begin, end = self.tape.clip(begin, end)
        values = self.tape.read(begin, end)
        self._update(values)
        present = np.abs(self._offset) ** 2 * self._weight > _SIGNIFICANT
        if present.any():
            offset = (self._offset * present).astype(np.complex64)[:, None]
            values = np.where(_padding(values), values, values - offset)
        yield from self.tape.label(values, begin, begin)

    def _update(self, values: Complexes) -> None:
        """Pool the new estimate with the old, unless they differ by more than chance."""
        offset, weight = weighted_mean(values, math.ceil(_BLOCK_SYMBOLS * self.samples_per_symbol))
        weight /= self.samples_per_symbol  # neighbouring samples of a signal are alike
        symbols = values.shape[1] / self.samples_per_symbol
        old = self._weight * 0.5 ** (symbols / _HALF_LIFE_SYMBOLS)
        moved = np.abs(offset - self._offset) ** 2 * weight * old > _SIGNIFICANT * (weight + old)
        self._weight = weight + np.where(moved, 0, old)
        self._offset = self._offset + (offset - self._offset) * _ratio(weight, self._weight)


def weighted_mean(values: Complexes, block: int) -> tuple[NDArray[np.complex128], np.ndarray]:
    """Each antenna's mean over blocks weighted by their quietness, and its inverse variance.

    Blocks that hold only zeros, or a NaN or an infinity, do not count.
    """
    block = min(block, values.shape[1])
    count = values.shape[1] // block
    blocks = values[:, : count * block].reshape(len(values), count, block).astype(np.complex128)
    with np.errstate(invalid="ignore"):
        means = blocks.mean(axis=2)
        power = np.vecdot(blocks, blocks).real / block
        variance = np.maximum(power - np.abs(means) ** 2, 1e-12 * power)
    usable = np.isfinite(power) & (block >= _FEWEST_SAMPLES)
    weights = _ratio(block * usable, np.where(usable, variance, 0))
    total = weights.sum(axis=1)
    return _ratio((weights * np.where(usable, means, 0)).sum(axis=1), total), total


def _padding(values: Complexes) -> NDArray[np.bool_]:
    """Marks long runs of zeros, which a program put there and which carry no offset."""
    marks = np.zeros(values.shape, bool)
    whole = values.shape[1] - values.shape[1] % _BLOCK_SYMBOLS
    empty = ~values[:, :whole].reshape(len(values), -1, _BLOCK_SYMBOLS).any(axis=2)
    marks[:, :whole] = np.repeat(empty, _BLOCK_SYMBOLS, axis=1)
    return marks


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """The quotient, or zero where there is nothing to divide by."""
    return above / np.where(below > 0, below, np.inf)
