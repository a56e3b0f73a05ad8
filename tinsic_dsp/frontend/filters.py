"""Filter design, and filtering at whole and fractional positions."""

import math
from collections.abc import Callable

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Reals
from tinsic_dsp.compiling import kernel

# Rounding a position to one of this many phases leaves an error near -65 dB.
_PHASES = 1024
_KAISER_BETA = 6.2  # a stop band of 65 dB
_KAISER_WIDTH = 4.0  # that window's length times the width of its transition band
_VECTOR = 8  # taps come in multiples of this, so that sums over them vectorise


def root_raised_cosine(time: Doubles, rolloff: float) -> Doubles:
    """The pulse of unit energy at `time`, in symbols."""
    # As a sum of sincs, the pulse has none of the 0/0 points of its usual form.
    flat = (1 - rolloff) * np.sinc((1 - rolloff) * time)
    early = np.cos(np.pi * (time + 0.25)) * np.sinc(rolloff * time + 0.25)
    late = np.cos(np.pi * (time - 0.25)) * np.sinc(rolloff * time - 0.25)
    return flat + rolloff * (early + late)


def pulse_reach(rolloff: float) -> int:
    """The symbols on either side past which the pulse adds less than -50 dB of interference."""
    return math.ceil(3.5 / rolloff)


def pulse_bank(rolloff: float) -> Reals:
    """The `interpolate` bank that turns symbols into a train of pulses."""
    return _bank(lambda time: root_raised_cosine(time, rolloff), pulse_reach(rolloff), 2 * _PHASES)


def lowpass_bank(cutoff: float, transition: float) -> Reals:
    """An `interpolate` bank that is half way down at `cutoff`. Both are in cycles a sample."""
    reach = _whole_vectors(_KAISER_WIDTH / transition / 2)

    def response(time: Doubles) -> Doubles:
        window = np.i0(_KAISER_BETA * np.sqrt(1 - (time / reach) ** 2)) / np.i0(_KAISER_BETA)
        return 2 * cutoff * np.sinc(2 * cutoff * time) * window

    return _bank(response, reach, math.ceil(2 * cutoff * _PHASES))


def _whole_vectors(reach: float) -> int:
    return math.ceil(2 * reach / _VECTOR) * _VECTOR // 2


def _bank(response: Callable[[Doubles], Doubles], reach: int, phases: int) -> Reals:
    """Row p holds the taps for a position p / phases past a sample: (phases + 1, taps)."""
    reach = _whole_vectors(reach)
    time = np.arange(phases + 1)[:, None] / phases + np.arange(reach - 1, -reach - 1, -1)
    return response(time).astype(np.float32)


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
    """Slide real `taps` along `values`, (antennas, length), wherever they overlap in full."""
    result = np.zeros((len(values), values.shape[1] - len(taps) + 1), np.complex64)
    stretch = 2048  # of the result, which stays in the first cache while every tap adds to it
    for antenna in range(len(values)):
        source, target = values[antenna].view(np.float32), result[antenna].view(np.float32)
        for begin in range(0, len(target), stretch):
            sums = target[begin : begin + stretch]
            for index, tap in enumerate(taps):
                shifted = source[begin + 2 * index :]
                for place in range(len(sums)):
                    sums[place] += tap * shifted[place]
    return result
