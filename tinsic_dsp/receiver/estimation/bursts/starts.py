"""How likely it is that a burst begins at each instant of a cell, given its frequency and beam.

Let x + jq be a whitened sample, turned so that the user lies along x, and let σ² = (1 - ρ) / 2.
Against circular noise of power 1, a data symbol has the log-likelihood ratio

    ℓ = ln cosh(√ρ·x / σ²) - ρ / (2σ²) - (x² + q²)·(1 / (2σ²) - 1) - ln(2σ²).

A pilot c is known, and has c·√ρ·x / σ² in place of the ln cosh. A start's score is the sum.
"""

import math

import numpy as np

from tinsic_dsp.arrays import Complexes, Indices, Reals
from tinsic_dsp.compiling import kernel
from tinsic_dsp.receiver.estimation.bursts.cells import TIMINGS
from tinsic_dsp.receiver.estimation.em import log_cosh, tanh
from tinsic_dsp.receiver.linear import dot

_LARGEST_FRACTION = 0.9  # a sharper model would punish the smallest error in frequency
_SLOPE, _STEP, _STEPS = 1.7, 5.0, 8  # of `refine_beam`; tuned with 8 antennas at -4 dB


@kernel
def project(cell: Reals, beam: Complexes, tone: Reals, turned: Reals) -> None:
    """turned = beamᴴ·z·tone, (TIMINGS, 2, span), for one hop's `cell` and a tone (2, span)."""
    turned.fill(0)
    for timing in range(TIMINGS):
        x, q = turned[timing, 0], turned[timing, 1]
        for axis in range(len(beam)):
            real, imaginary = cell[timing, axis, 0], cell[timing, axis, 1]
            a, b = beam[axis].real, beam[axis].imag
            for t in range(len(x)):
                x[t] += a * real[t] + b * imaginary[t]
                q[t] += a * imaginary[t] - b * real[t]
        for t in range(len(x)):
            x[t], q[t] = (
                x[t] * tone[0, t] - q[t] * tone[1, t],
                x[t] * tone[1, t] + q[t] * tone[0, t],
            )


@kernel
def line_of(turned: Reals, first: int, symbols: int) -> complex:
    """The mean of (x + jq)² over all timings, whose angle is twice the phase that is left."""
    real = imaginary = np.float32(0)
    for timing in range(TIMINGS):
        x, q = turned[timing, 0, first:], turned[timing, 1, first:]
        for t in range(symbols):
            real, imaginary = real + x[t] * x[t] - q[t] * q[t], imaginary + x[t] * q[t]
    return complex(real, 2 * imaginary) / (TIMINGS * symbols)


@kernel
def add_scores(
    turned: Reals,
    fraction: float,
    symbols: int,
    pilots: tuple[Indices, Reals],
    first: int,
    scores: Reals,
) -> None:
    """Add one hop's part to `scores`, (2, starts): the whole score, and the pilots' part of it.

    The starts are a timing apart, from the timing numbered `first` on.
    """
    fraction = min(fraction, _LARGEST_FRACTION)
    variance = (1 - fraction) / 2
    slope, square = np.float32(math.sqrt(fraction) / variance), np.float32(1 / (2 * variance) - 1)
    constant = np.float32(fraction / (2 * variance) + math.log(2 * variance))
    span, (positions, signs) = turned.shape[2], pilots
    work = np.empty((4, span), np.float32)
    unknown, ratios, matched, replaced = work[0], work[1], work[2], work[3]
    for start in range(min(TIMINGS, scores.shape[1])):
        lead, timing = divmod(first + start, TIMINGS)
        count = (scores.shape[1] - start + TIMINGS - 1) // TIMINGS
        x, q = turned[timing, 0, lead:], turned[timing, 1, lead:]
        for t in range(symbols + count - 1):
            unknown[t] = log_cosh(slope * x[t])
            ratios[t] = unknown[t] - constant - square * (x[t] * x[t] + q[t] * q[t])
        matched[:count].fill(0)
        replaced[:count].fill(0)
        for pilot in range(len(positions)):
            sign, heard, as_data = signs[pilot], x[positions[pilot] :], unknown[positions[pilot] :]
            for shift in range(count):
                matched[shift] += sign * heard[shift]
                replaced[shift] += as_data[shift]
        total = np.float32(0)
        for t in range(symbols - 1):
            total += ratios[t]
        for shift in range(count):
            total += ratios[symbols - 1 + shift]
            gain = slope * abs(matched[shift]) - replaced[shift]
            scores[0, start + TIMINGS * shift] += total + gain
            scores[1, start + TIMINGS * shift] += gain
            total -= ratios[shift]


@kernel
def refine_beam(samples: Reals, tone: Reals, first: int, symbols: int, beam: Complexes) -> None:
    """Move a beam towards one user, on one timing's `samples`, (axes, 2, span).

    With the soft symbols s = tanh(slope·x / RMS of x), scaled to fit x, it climbs to the filter
    whose output is closest to them: u ← u + step·mean of z·tone·(s - x), scaled to length 1.
    """
    x, soft = np.empty(symbols, np.float32), np.empty((2, symbols), np.float32)
    cosine, sine = tone[0, first:], tone[1, first:]
    for _ in range(_STEPS):
        x.fill(0)
        for axis in range(len(beam)):
            real, imaginary = samples[axis, 0, first:], samples[axis, 1, first:]
            a, b = beam[axis].real, beam[axis].imag
            for t in range(symbols):
                along, across = a * real[t] + b * imaginary[t], a * imaginary[t] - b * real[t]
                x[t] += along * cosine[t] - across * sine[t]
        power = dot(x, x) + 1e-30
        slope = np.float32(_SLOPE * math.sqrt(symbols / power))
        for t in range(symbols):
            soft[0, t] = tanh(slope * x[t])
        scale = np.float32(power / (dot(x, soft[0]) + 1e-30))
        for t in range(symbols):
            error = np.float32(_STEP / symbols) * (scale * soft[0, t] - x[t])
            soft[0, t], soft[1, t] = error * cosine[t], error * sine[t]
        length = 1e-30
        for axis in range(len(beam)):
            real, imaginary = samples[axis, 0, first:], samples[axis, 1, first:]
            a = b = np.float32(0)
            for t in range(symbols):
                a += real[t] * soft[0, t] - imaginary[t] * soft[1, t]
                b += real[t] * soft[1, t] + imaginary[t] * soft[0, t]
            beam[axis] += complex(a, b)
            length += abs(beam[axis]) ** 2
        for axis in range(len(beam)):
            beam[axis] /= math.sqrt(length)
