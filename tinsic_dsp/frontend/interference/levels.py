"""The local power of the users and the noise, against which interference is judged.

A user sends at constant power for a whole hop. So the level is a morphological opening of the
power: it follows every rise that lasts a hop, however high, and ignores the shorter ones.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tinsic_dsp.arrays import Complexes, Doubles, Reals
from tinsic_dsp.compiling import kernel
from tinsic_dsp.compiling.memory import viewed_as

_CELLS_PER_HOP = 16
_CELL_SYMBOLS = (8, 32)  # the fewest and the most; 32 measure a power to 18%
_OUTLIER = 2.5  # times the opening; a cell of 32 symbols is this high by chance once in 10⁴
_OF_THE_MEDIAN = 0.7  # the least level; a little under what the opening gives for steady power
_DYNAMIC_RANGE = 1e-7  # of float32 samples that have been through a filter

# A polar codeword of a constant or small payload repeats after one of these numbers of symbols.
_PERIODS = (64, 128)
_OTHER_LAGS = (37, 43, 51, 59, 71, 77)  # odd, so that no such codeword repeats after them
_PERIODIC_CELLS = 9


@dataclass(frozen=True)
class Scales:
    """The lengths, in samples, on which the users' signal is known to be steady."""

    samples_per_symbol: float
    hop_symbols: int

    @cached_property
    def cell(self) -> int:
        """The samples over which one power is measured."""
        fewest, most = _CELL_SYMBOLS
        return self.samples(min(max(self.hop_symbols / _CELLS_PER_HOP, fewest), most))

    @cached_property
    def span(self) -> int:
        """The cells that a hop surely fills, with one to spare."""
        return max(self.samples(self.hop_symbols) // self.cell - 2, 1)

    def samples(self, symbols: float) -> int:
        """The nearest count of samples, and at least one."""
        return max(round(symbols * self.samples_per_symbol), 1)

    def transform_size(self, symbols: float) -> int:
        """The power of two that is nearest to that many symbols."""
        return 1 << round(math.log2(self.samples(symbols)))


@kernel
def cell_powers(row: Complexes, cell: int) -> tuple[Doubles, Doubles]:
    """The mean and the highest power in each cell. The last cell is moved back to fit the row."""
    count = -(-len(row) // cell)
    means, peaks = np.empty(count), np.empty(count)
    parts, powers = viewed_as(row, np.float32), np.empty(min(cell, len(row)))
    for index in range(count):
        part = parts[2 * min(index * cell, len(row) - len(powers)) :]
        total = 0.0
        for place in range(len(powers)):
            powers[place] = np.float64(part[2 * place]) ** 2 + np.float64(part[2 * place + 1]) ** 2
            total += powers[place]
        peak = 0  # positive numbers are ordered as their bits are, and integers vectorise
        bits = viewed_as(powers, np.int64)
        for place in range(len(bits)):
            peak = max(peak, bits[place])
        bits[0] = peak
        means[index], peaks[index] = total / len(powers), powers[0]
    return means, peaks


@kernel
def steady_level(powers: Doubles, span: int, least_levels: Doubles) -> Doubles:
    """The level in each cell. A rise that touches an end of the row counts as a lasting one."""
    count = len(powers)
    opened, highest = least_levels.copy(), 1e-300
    for first in range(1 - span, count):
        low, high = max(first, 0), min(first + span, count)
        least = powers[low]
        for index in range(low, high):
            least = min(least, powers[index])
        # One more cell on each side holds the part of a burst that does not fill it.
        for index in range(max(low - 1, 0), min(high + 1, count)):
            opened[index] = max(opened[index], least)
        highest = max(highest, least)
    level = np.empty(count)
    for index in range(count):
        # The opening is a minimum, and so too low. A mean without the outliers is not.
        low, high, total = max(index - 2, 0), min(index + 3, count), 0.0
        for near in range(low, high):
            total += min(powers[near], _OUTLIER * opened[index])
        level[index] = max(total / (high - low), opened[index], _DYNAMIC_RANGE * highest)
    return level


def cell_levels(powers: Doubles, span: int) -> Doubles:
    """`steady_level`, which also bridges the nulls where users with one codeword beat."""
    around = sliding_window_view(np.pad(powers, span // 2, mode="edge"), span // 2 * 2 + 1)
    return steady_level(powers, span, _OF_THE_MEDIAN * np.sort(around)[:, span // 2])


def level_of(row: Complexes, scales: Scales) -> Reals:
    """The level at each sample."""
    level = cell_levels(cell_powers(row, scales.cell)[0], scales.span)
    return np.repeat(level.astype(np.float32), scales.cell)[: len(row)].clip(1e-30)


def power_of(values: np.ndarray) -> Reals:
    """The squared magnitudes."""
    return np.asarray(values.real**2 + values.imag**2)


def moving_mean(values: np.ndarray, reach: int) -> np.ndarray:
    """The mean within `reach` of each place along the first axis, with zeros beyond the ends."""
    wide = np.promote_types(values.dtype, np.float64)
    sums = np.zeros((len(values) + 2 * reach + 1, *values.shape[1:]), wide)
    np.cumsum(values, axis=0, dtype=wide, out=sums[reach + 1 : reach + 1 + len(values)])
    sums[reach + 1 + len(values) :] = sums[reach + len(values)]
    width = 2 * reach + 1
    return np.asarray((sums[width:] - sums[:-width]) / width, values.dtype)


def periodic_power(row: Complexes, scales: Scales) -> Reals:
    """The power, at each sample, of codewords that repeat themselves.

    Their spectrum is a comb of lines, none of which is a foreign carrier. They correlate with
    themselves after a period alone, while carriers do so after any lag.
    """
    cell = scales.samples(_CELL_SYMBOLS[1])
    count = -(-len(row) // cell)
    periods = (*_PERIODS, scales.hop_symbols)  # the last, if all users send the same
    lags = [scales.samples(symbols) for symbols in (*periods, *_OTHER_LAGS)]
    padded = np.pad(row, (max(lags), max(lags) + cell))
    sums = np.empty((count, len(lags)), np.complex64)
    for index, lag in enumerate(lags):
        early, late = (
            padded[first : first + count * cell].reshape(count, cell)
            for first in (max(lags) - lag // 2, max(lags) - lag // 2 + lag)
        )
        sums[:, index] = np.einsum("ct,ct->c", early.conj(), late)
    sizes = np.abs(moving_mean(sums, _PERIODIC_CELLS // 2)) / cell
    others = np.sqrt(np.mean(sizes[:, len(periods) :] ** 2, axis=1))
    excess = np.pad(
        (sizes[:, : len(periods)].max(axis=1) - 2 * others).clip(0), _PERIODIC_CELLS // 2
    )
    # The correlation fades towards the ends of a burst, so its highest value is spread over them.
    widest = sliding_window_view(excess, _PERIODIC_CELLS).max(axis=1)
    return np.repeat(widest, cell)[: len(row)]
