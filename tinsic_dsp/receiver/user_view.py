"""A window as one user's own filter sees it, for the final checks and for the genie."""

import math

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Reals
from tinsic_dsp.bursts import CARRIER, START, read_periods
from tinsic_dsp.compiling import kernel
from tinsic_dsp.receiver.local_power import BLOCK, inverse_powers
from tinsic_dsp.receiver.receive_filter import combine, filter_all


@kernel
def residual_along(
    window: tuple[Complexes, int, Reals], offsets: Doubles, gain: Complexes, symbols: int
) -> tuple[Reals, float]:
    """What a user's filter sees, gᴴy / |g|² as (2, symbols), and its power |y|² / |g|²."""
    samples, oversampling, banks = window
    reach = banks.shape[2] // 2 + 1
    first, middle = math.floor(offsets[START]) - reach, offsets[START] + symbols / 2
    periods = symbols + 2 * reach + 1
    rows = read_periods(samples, oversampling, first, periods, offsets[CARRIER], middle)
    outputs = filter_all(rows, offsets[START] - first, banks, symbols)
    filtered, size = np.empty((len(gain), 2, symbols), np.float32), 1e-70
    combine(outputs, 0, filtered)
    for value in gain:
        size += np.float64(value.real) ** 2 + np.float64(value.imag) ** 2
    along, total = np.zeros((2, symbols), np.float32), 0.0
    for antenna in range(len(gain)):
        matched, x, y = outputs[antenna, 0], filtered[antenna, 0], filtered[antenna, 1]
        a = np.float32(gain[antenna].real / (size * oversampling))
        b = np.float32(gain[antenna].imag / (size * oversampling))
        for t in range(symbols):
            along[0, t] += a * x[t] + b * y[t]
            along[1, t] += a * y[t] - b * x[t]
            total += np.float64(matched[0, t]) ** 2 + np.float64(matched[1, t]) ** 2
    return along, total / (size * symbols * oversampling**2)


@kernel
def write_llrs(along: Reals, llrs: Reals) -> None:
    """The user's LLRs: Re(gᴴy) / |g|², which is `along`, over its slowly varying power."""
    symbols = along.shape[1]
    powers = np.zeros(max(symbols // BLOCK, 1), np.float32)
    for block in range(len(powers)):
        real, imaginary = along[0, BLOCK * block :], along[1, BLOCK * block :]
        for t in range(min(BLOCK, symbols)):
            powers[block] += (real[t] ** 2 + imaginary[t] ** 2) / np.float32(4 * BLOCK)
    weights = inverse_powers(powers)
    for t in range(symbols):
        llrs[t] = along[0, t] * weights[min(t // BLOCK, len(weights) - 1)]
