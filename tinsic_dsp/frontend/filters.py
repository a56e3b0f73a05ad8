"""Filter design, and filtering at whole and fractional positions."""

import math
from functools import lru_cache

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Reals
from tinsic_dsp.compiling import kernel
from tinsic_dsp.pulses import PHASES, tap_bank

_KAISER_BETA = 6.2  # a stop band of 65 dB
_KAISER_WIDTH = 4.0  # that window's length times the width of its transition band
_VECTOR = 8  # sums over a multiple of this many taps vectorise best
_CACHED = 2048  # sums that stay in the first cache while every tap adds to them


@lru_cache(maxsize=8)
def lowpass_bank(cutoff: float, transition: float) -> Reals:
    """An `interpolate` bank that is half way down at `cutoff`. Both are in cycles per sample."""
    reach = math.ceil(_KAISER_WIDTH / transition / _VECTOR) * _VECTOR // 2

    def response(time: Doubles) -> Doubles:
        window = np.i0(_KAISER_BETA * np.sqrt(1 - (time / reach) ** 2)) / np.i0(_KAISER_BETA)
        return 2 * cutoff * np.sinc(2 * cutoff * time) * window

    return tap_bank(response, reach, math.ceil(2 * cutoff * PHASES))


def bank_reach(bank: Reals) -> int:
    """The samples that `interpolate` may read on either side of a position."""
    return int(bank.shape[1]) // 2 + 1


@kernel
def interpolate(values: Complexes, positions: Doubles, bank: Reals) -> Complexes:
    """The filtered `values`, (antennas, length), at fractional `positions` along them.

    Every position must lie at least `bank_reach(bank)` from both ends.
    """
    phases, taps = bank.shape[0] - 1, bank.shape[1]
    result = np.empty((len(values), len(positions)), np.complex64)
    for antenna in range(len(values)):
        real, imag = values[antenna].real.copy(), values[antenna].imag.copy()
        for index, position in enumerate(positions):
            whole = int(position)
            phase = np.uint64((position - whole) * phases + 0.5)
            first = np.uint64(whole + 1 - taps // 2)
            real_sum = imag_sum = np.float32(0)
            for tap in range(np.uint64(taps)):
                real_sum += bank[phase, tap] * real[first + tap]
                imag_sum += bank[phase, tap] * imag[first + tap]
            result[antenna, index] = complex(real_sum, imag_sum)
    return result


@kernel
def correlate(values: Complexes, taps: Reals) -> Complexes:
    """Slide symmetric `taps` along `values`, (antennas, length), wherever they overlap in full.

    There are 4k + 1 taps, so that each pass over the sums can add two pairs of equal ones.
    """
    result = np.empty((len(values), values.shape[1] - len(taps) + 1), np.complex64)
    middle = len(taps) // 2
    for antenna in range(len(values)):
        source, target = values[antenna].view(np.float32), result[antenna].view(np.float32)
        for begin in range(0, len(target), _CACHED):
            sums, centre = target[begin : begin + _CACHED], begin + 2 * middle
            sums[:] = taps[middle] * source[centre : centre + len(sums)]
            for lag in range(1, middle, 2):
                near, far = taps[middle + lag], taps[middle + lag + 1]
                early, late = source[centre - 2 * lag - 2 :], source[centre + 2 * lag :]
                for place in range(len(sums)):
                    inner, outer = early[place + 2] + late[place], early[place] + late[place + 2]
                    sums[place] += near * inner + far * outer
    return result
