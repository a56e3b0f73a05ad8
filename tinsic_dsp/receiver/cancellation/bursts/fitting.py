"""Fitting one decoded burst to a residual, and subtracting it.

The symbols are known, so the fit maximises |Σ w·s(t - start)·r(t)·exp(-2πj·carrier·t)|², where s is
the pulse train and w is one over the local power. The sums are kept block by block. The carrier
then follows from the blocks' phases, and the start and the clock by Gauss-Newton steps along the
slope s' of the train. At last `tracking.py` lets the gain move.
"""

import math

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Reals
from tinsic_dsp.bursts import (
    CARRIER,
    CLOCK,
    START,
    add_shaped,
    first_period,
    phasor_of,
    read_periods,
    shape,
)
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.receiver.cancellation.bursts.tracking import smooth
from tinsic_dsp.receiver.local_power import inverse_powers

_MOST_STEPS = 6
_SETTLED = 0.5  # nats: a step that gains less than this is not taken
_LONGEST_STEP = 0.3  # symbols; beyond it the slope no longer points the way
_CLOCK_DOUBT = 3e-5  # the standard deviation of a clock error, a priori
_CARRIER_STEPS = 3


@kernel
def fit_and_subtract(
    window: tuple[Complexes, int, Reals, Reals, float],
    symbols: Reals,
    offsets: Doubles,
    track: Complexes,
    again: bool,
) -> None:
    """Improve `offsets` and `track` in place, and take the burst out of the samples.

    `window` holds the samples, the oversampling, the two pulse banks and the common clock error.
    A burst that is fitted `again` is first put back as `track` describes it.
    """
    samples, oversampling, bank, slope_bank, common_clock = window
    blocks = track.shape[1]
    train = shape(symbols, offsets, oversampling, bank)
    if again:
        add_shaped(samples, oversampling, bank, train, offsets, track, 1.0)
    measured, slopes = np.empty_like(track), np.empty_like(track)
    sums, weights = np.empty((3, blocks)), np.empty(blocks)
    for step in range(_MOST_STEPS):
        first, middle = first_period(offsets[START], bank), offsets[START] + len(symbols) / 2
        rows = read_periods(samples, oversampling, first, train.shape[1], offsets[CARRIER], middle)
        slope = shape(symbols, offsets, oversampling, slope_bank)
        noise = _correlate(rows, (train, slope), len(symbols), (measured, slopes), sums, weights)
        offsets[CARRIER] += _remove_turn(measured, slopes, weights) * blocks / len(symbols)
        prior = (offsets[CLOCK] - common_clock) * len(symbols), _CLOCK_DOUBT * len(symbols)
        delay, stretch, gain = _timing_step(measured, slopes, sums, weights, noise, prior)
        if not gain > _SETTLED or step == _MOST_STEPS - 1:
            break
        offsets[START] += delay - stretch / 2
        offsets[CLOCK] += stretch / len(symbols)
        train = shape(symbols, offsets, oversampling, bank)
    smooth(measured, weights, track)
    add_shaped(samples, oversampling, bank, train, offsets, track, -1.0)


@kernel
def _correlate(
    rows: Reals,
    trains: tuple[Reals, Reals],
    symbols: int,
    results: tuple[Complexes, Complexes],
    sums: Doubles,
    weights: Doubles,
) -> float:
    """Measure each block. Returns the power per sample that a block of weight 1 leaves unexplained.

    `results` get Σ s·r / Σ s² and Σ s'·r, and the rows of `sums` get Σ s², Σ s·s' and Σ s'².
    """
    (train, slope), (measured, slopes) = trains, results
    (antennas, oversampling, _, periods), blocks = rows.shape, len(weights)
    left, lead = np.empty(blocks), (periods - symbols - 1) // 2
    for block in range(blocks):
        begin = np.uint64(lead + block * symbols // blocks if block else 0)
        end = np.uint64(lead + (block + 1) * symbols // blocks if block < blocks - 1 else periods)
        energy = cross = steepness = np.float32(0)
        for residue in range(oversampling):
            for t in range(begin, end):
                s, ds = train[residue, t], slope[residue, t]
                energy, cross, steepness = energy + s * s, cross + s * ds, steepness + ds * ds
        sums[0, block], sums[1, block], sums[2, block], left[block] = energy, cross, steepness, 0
        for antenna in range(antennas):
            a = b = c = d = np.float32(0)
            power = 0.0
            for residue in range(oversampling):
                for t in range(begin, end):
                    x, y = rows[antenna, residue, 0, t], rows[antenna, residue, 1, t]
                    s, ds = train[residue, t], slope[residue, t]
                    a, b, c, d = a + s * x, b + s * y, c + ds * x, d + ds * y
                    power += np.float64(x) ** 2 + np.float64(y) ** 2
            measured[antenna, block], slopes[antenna, block] = complex(a, b) / energy, complex(c, d)
            rest = max(power - (np.float64(a) ** 2 + np.float64(b) ** 2) / energy, 1e-6 * power)
            left[block] += rest / (antennas * oversampling * (end - begin))
    return _weigh(left, weights)


@subkernel
def _weigh(left: Doubles, weights: Doubles) -> float:
    unit, total = 1e-300, 1e-30
    for power in left:
        unit = max(unit, power)
    relative = np.empty(len(left), np.float32)
    for block in range(len(left)):
        relative[block] = left[block] / unit
    inverse = inverse_powers(relative)
    for weight in inverse:
        total += weight / len(left)
    for block in range(len(left)):
        weights[block] = max(inverse[block] / total, 1e-9)
    return unit / total


@kernel
def _remove_turn(measured: Complexes, slopes: Complexes, weights: Doubles) -> float:
    """Find the steady turn of the blocks' phases, in cycles per block, and take it out of both."""
    (antennas, blocks), cycles = measured.shape, 0.0
    total = centre = variance = 0.0
    for block in range(blocks):
        total, centre = total + weights[block], centre + weights[block] * block
    for block in range(blocks):
        variance += weights[block] * (block - centre / total) ** 2
    for _ in range(_CARRIER_STEPS if blocks > 1 else 0):
        gradient, power = 0.0, 1e-300
        for antenna in range(antennas):
            mean = moment = 0j
            for block in range(blocks):
                value = weights[block] * measured[antenna, block]
                mean, moment = mean + value, moment + value * (block - centre / total)
            gradient += (moment * mean.conjugate()).imag
            power += mean.real**2 + mean.imag**2
        limit = 0.25 / blocks
        step = min(max(gradient * total / (2 * math.pi * power * variance), -limit), limit)
        turn, phasor = phasor_of(-step), phasor_of(step * (blocks - 1) / 2)
        for block in range(blocks):
            for antenna in range(antennas):
                measured[antenna, block] *= phasor
                slopes[antenna, block] *= phasor
            phasor *= turn
        cycles += step
    return cycles


@kernel
def _timing_step(
    measured: Complexes,
    slopes: Complexes,
    sums: Doubles,
    weights: Doubles,
    noise: float,
    prior: tuple[float, float],
) -> tuple[float, float, float]:
    """The symbols by which to delay the burst's middle and to stretch it, and the nats gained.

    `prior` holds the present stretch over the common one, and its standard deviation.
    Each step is the gradient of the log-likelihood over its curvature.
    """
    antennas, blocks = measured.shape
    by_delay, by_stretch = 0.0, -prior[0] / prior[1] ** 2
    delay_curvature, stretch_curvature = 1 / _LONGEST_STEP**2, 1 / prior[1] ** 2
    for antenna in range(antennas):
        gain = 0j
        for block in range(blocks):
            gain += weights[block] * measured[antenna, block] / blocks
        for block in range(blocks):
            place, weight = (block + 0.5) / blocks - 0.5, 2 * weights[block] / noise
            misfit = slopes[antenna, block] - measured[antenna, block] * sums[1, block]
            gradient = -weight * (gain.conjugate() * misfit).real
            curvature = weight * (gain.real**2 + gain.imag**2) * sums[2, block]
            by_delay, by_stretch = by_delay + gradient, by_stretch + gradient * place
            delay_curvature += curvature
            stretch_curvature += curvature * place**2
    delay = min(max(by_delay / delay_curvature, -_LONGEST_STEP), _LONGEST_STEP)
    stretch = min(max(by_stretch / stretch_curvature, -_LONGEST_STEP), _LONGEST_STEP)
    return delay, stretch, (by_delay * delay + by_stretch * stretch) / 2
