"""Removing interference of which only the power is known: impulses, and a keyed carrier's noise.

Let the users and the steady noise have the covariance R, and the interference Λ. Its Wiener
estimate from the samples y is

    Λ·(R + Λ)⁻¹·y,

which conjugate gradients find. At one sample per symbol this scales each sample by R/(R + Λ), the
weight that its LLR deserves. With more, the part of the band that holds no user shows what the
interference was. So does the carrier's phase, because its noise mostly lies in one direction:
across the carrier if it is phase noise, and along I or Q if the other is clipped.
"""

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Reals
from tinsic_dsp.frontend.interference.levels import Scales, level_of, power_of

_SPECTRUM_SYMBOLS = 25  # sets the resolution of R's spectrum, which is smooth
_LEAST_DENSITY = 0.02  # of its mean; a lower one would need more steps
_STEPS = 8  # more gain nothing on real captures
_LENGTH_UNIT = 1024  # transforms of a multiple of this are fast
_DIRECTIONS = (2, -2, 6)  # multiples of the carrier's phase at which the noise's square turns
_MOST_IMPROPER = 0.95
_LARGEST_RATIO = 4.0  # times the mean; higher powers are the impulses at the edges of pulses
_DEVIATIONS = 5.0
_FEWEST_SYMBOLS = 256  # with the carrier on, and with it off


def carrier_noise(row: Complexes, carrier: Complexes, scales: Scales) -> tuple[Reals, Complexes]:
    """The mean of |n|² and of n² at each sample, for the noise n that comes with a `carrier`."""
    on, squares = carrier != 0, np.zeros_like(row)
    off = ~on & (row != 0)
    symbols = min(on.sum(), off.sum()) / scales.samples_per_symbol
    if symbols < _FEWEST_SYMBOLS:
        return np.zeros(len(row), np.float32), squares
    level, powers = level_of(row, scales), power_of(row)
    ratios = powers / level
    ratios = ratios.clip(max=_LARGEST_RATIO * ratios[on].mean())
    excess = ratios[on] - ratios[off].mean()
    if excess.mean() < _DEVIATIONS * ratios[off].mean() / np.sqrt(symbols):
        return np.zeros(len(row), np.float32), squares
    weights = (level[on].min() / level[on]) ** 2
    power = np.float32(max(np.average(excess * level[on], weights=weights), 0))
    phasors = carrier[on] / np.abs(carrier[on])
    for order in _DIRECTIONS:
        turning = phasors**order
        squares[on] += turning * np.average(row[on] ** 2 * turning.conj(), weights=weights)
    squares *= np.minimum(_MOST_IMPROPER * power / (np.abs(squares) + 1e-30), 1)
    return power * on, squares


def subtract_noise(row: Complexes, powers: Reals, squares: Complexes, scales: Scales) -> Complexes:
    """`row` minus the estimate of noise n with these means of |n|² and n² at each sample."""
    if not powers.any():
        return row
    level, padding = level_of(row, scales), (0, -len(row) % _LENGTH_UNIT)
    rest, powers, squares = (
        np.pad(values, padding)
        for values in (row / np.sqrt(level), powers / level, squares / level)
    )
    scale = np.reciprocal(1 + powers)
    density = _density(rest * scale, scales).astype(np.float32)

    def noise_part(values: Complexes) -> Complexes:
        return np.asarray(powers * values + squares * values.conj(), np.complex64)

    solution, direction = np.zeros_like(rest), scale * rest
    size = np.vdot(rest, direction).real
    for _ in range(_STEPS):
        steady = np.fft.ifft(np.fft.fft(direction, norm="ortho") * density, norm="ortho")
        change = steady + noise_part(direction)
        step = size / (np.vdot(direction, change).real + 1e-30)
        solution, rest = solution + step * direction, rest - step * change
        former, size = size, np.vdot(rest, scale * rest).real
        direction = scale * rest + size / (former + 1e-30) * direction
    estimate = noise_part(solution)[: len(row)] * np.sqrt(level)
    return np.where(row != 0, row - estimate, 0).astype(np.complex64)


def _density(row: Complexes, scales: Scales) -> Doubles:
    """A smooth spectrum of mean 1, at each frequency of the row's transform."""
    size = min(scales.transform_size(_SPECTRUM_SYMBOLS), _LENGTH_UNIT)
    coarse = power_of(np.fft.fft(row.reshape(-1, size) * np.hanning(size + 1)[:-1])).mean(axis=0)
    coarse = (coarse / (coarse.mean() + 1e-30)).clip(_LEAST_DENSITY)
    bins = np.arange(len(row)) * (size / len(row))
    return np.asarray(np.interp(bins, np.arange(size + 1), np.append(coarse, coarse[0])))
