"""Filter design, and filtering at whole and fractional positions."""

import math
from functools import lru_cache

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Reals
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.compiling.lanes import LANES, in_every_lane, load, store
from tinsic_dsp.frontend.vectors import SAMPLES, add_products, sum_of
from tinsic_dsp.pulses import PHASES, tap_bank

_KAISER_BETA = 6.2  # a stop band of 65 dB
_KAISER_WIDTH = 4.0  # that window's length times the width of its transition band
_RUN = 4 * LANES  # the sums that `correlate` keeps in registers


@lru_cache(maxsize=8)
def lowpass_bank(cutoff: float, transition: float) -> Reals:
    """An `interpolate` bank that is half way down at `cutoff`. Both are in cycles per sample."""
    reach = math.ceil(_KAISER_WIDTH / transition / SAMPLES) * SAMPLES // 2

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
    result, taps = np.empty((len(values), len(positions)), np.complex64), bank.shape[1]
    for antenna in range(len(values)):
        # The usual lengths are compiled for themselves, and so have no loop over the taps.
        if taps == SAMPLES:
            _interpolate_row(values[antenna], positions, bank, SAMPLES, result[antenna])
        elif taps == 2 * SAMPLES:
            _interpolate_row(values[antenna], positions, bank, 2 * SAMPLES, result[antenna])
        else:
            _interpolate_row(values[antenna], positions, bank, taps, result[antenna])
    return result


@subkernel
def _interpolate_row(
    source: Complexes, positions: Doubles, bank: Reals, taps: int, target: Complexes
) -> None:
    phases, in_vectors = len(bank) - 1, taps - taps % SAMPLES
    for index in range(len(positions)):
        whole = int(positions[index])
        phase = int((positions[index] - whole) * phases + 0.5)
        first, sums = whole + 1 - taps // 2, in_every_lane(0.0)
        for tap in range(0, in_vectors, SAMPLES):
            sums = add_products(sums, source, first + tap, bank, phase * taps + tap)
        total = sum_of(sums)
        for tap in range(in_vectors, taps):
            total += source[np.uint64(first + tap)] * bank[np.uint64(phase), np.uint64(tap)]
        target[index] = total


@kernel
def correlate(values: Complexes, taps: Reals) -> Complexes:
    """Slide `taps` along `values`, (antennas, length), wherever they overlap in full."""
    result = np.empty((len(values), values.shape[1] - len(taps) + 1), np.complex64)
    for antenna in range(len(values)):
        source, target = values[antenna].view(np.float32), result[antenna].view(np.float32)
        in_runs = len(target) - len(target) % _RUN
        for begin in range(0, in_runs, _RUN):
            a = b = c = d = in_every_lane(0.0)
            # Taps that lie a vector apart need the same samples, so each is loaded once for four.
            for lag in range(min(SAMPLES, len(taps))):
                run = source[np.uint64(begin + 2 * lag) :]
                w, x, y = load(run, 0), load(run, 1), load(run, 2)
                for row in range((len(taps) - lag + SAMPLES - 1) // SAMPLES):
                    tap, z = in_every_lane(taps[np.uint64(lag + SAMPLES * row)]), load(run, row + 3)
                    a, b, c, d = a + tap * w, b + tap * x, c + tap * y, d + tap * z
                    w, x, y = x, y, z
            for row, sums in enumerate((a, b, c, d)):
                store(target, begin // LANES + row, sums)
        for place in range(in_runs, len(target)):
            target[place] = 0
            for lag in range(len(taps)):
                target[place] += taps[lag] * source[place + 2 * lag]
    return result
