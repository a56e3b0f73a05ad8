"""The complex envelope of a carrier, as straight pieces with silence between them.

For samples z with weights w, the pieces maximise

    Σ w·(|z|² - |z - envelope|²)  -  cost·(pieces)  -  SLOPE_COST·(pieces with a slope),

by optimal partitioning (Jackson and others, 2005). A spur is one piece, a keyed carrier has one for
each pulse, and a wandering offset has as many as it needs. With weights that are the inverse of the
noise's spectral density, the sum is a log-likelihood ratio in nats.
"""

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Indices, Reals
from tinsic_dsp.compiling import kernel, subkernel

SLOPE_COST = 3.0  # a little more than the error that fitting one more number adds

# A beginning is dropped once its age exceeds this many times the largest power of two that divides
# it, unless it has been the best one lately. That leaves about two for each octave of age.
_THINNING = 4
_MOST_BEGINNINGS = 128


# Rows of the table of beginnings that are still in the running. Sums are weighted, and t is the
# time since the beginning.
_BEFORE, _SCORE, _AGE, _EXPIRY, _SUM, _SUM_T, _SUM_TT, _REAL, _IMAG, _REAL_T, _IMAG_T = range(11)
_ROWS = 11


@kernel
def find_pieces(values: Complexes, weights: Reals, cost: float) -> Indices:
    """The first sample and the end of each piece, last piece first: (pieces, 2)."""
    count = len(values)
    lengths = np.zeros(count + 1, np.int64)  # of the piece that ends here on the best path
    table, held, best = np.zeros((_ROWS, _MOST_BEGINNINGS)), 0, 0.0
    for time in range(count):
        place = min(held, _MOST_BEGINNINGS - 1)
        held = place + 1
        for row in range(_ROWS):
            table[row, place] = 0
        table[_BEFORE, place] = best
        table[_EXPIRY, place] = time + _THINNING * (time & -time) if time else count
        leader = _extend(table, held, values[time], np.float64(weights[time]))
        score, age = table[_SCORE, leader] - cost, table[_AGE, leader]
        if score > best:
            best, lengths[time + 1] = score, int(age)
        table[_EXPIRY, leader] = max(table[_EXPIRY, leader], time + age)
        if time % _THINNING == 0:
            held = _prune(table, held, time, best)
    pieces, found, end = np.empty((count, 2), np.int64), 0, count
    while end:
        if lengths[end]:
            pieces[found, 0], pieces[found, 1] = end - lengths[end], end
            found += 1
        end -= max(lengths[end], 1)
    return pieces[:found]


@subkernel
def _extend(table: Doubles, held: int, value: complex, weight: float) -> int:
    """Add a sample to the piece from each beginning, and say which then scores best."""
    x, y = weight * value.real, weight * value.imag
    flat = table.ravel()  # constant offsets show the compiler that the rows do not overlap
    for k in range(np.uint64(held)):
        t = _add(flat, _AGE, k, 1.0) - 1
        total = _add(flat, _SUM, k, weight)
        first, second = _add(flat, _SUM_T, k, weight * t), _add(flat, _SUM_TT, k, weight * t * t)
        real, imag = _add(flat, _REAL, k, x), _add(flat, _IMAG, k, y)
        real_t, imag_t = _add(flat, _REAL_T, k, x * t), _add(flat, _IMAG_T, k, y * t)
        inverse = 1 / (total + 1e-300)
        middle = first * inverse
        tilt = (real_t - middle * real) ** 2 + (imag_t - middle * imag) ** 2
        tilt /= second * (1 + 1e-9) - middle * first + 1e-300
        gain = (real**2 + imag**2) * inverse + max(tilt - SLOPE_COST, 0.0)
        flat[np.uint64(_SCORE * _MOST_BEGINNINGS) + k] = _add(flat, _BEFORE, k, 0.0) + gain
    leader, highest = 0, -np.inf
    for k in range(held):
        if table[_SCORE, k] > highest:
            leader, highest = k, table[_SCORE, k]
    return leader


@subkernel
def _add(flat: Doubles, row: int, column: int, amount: float) -> float:
    place = np.uint64(row * _MOST_BEGINNINGS) + column
    flat[place] += amount
    return float(flat[place])


@subkernel
def _prune(table: Doubles, held: int, time: int, best: float) -> int:
    """Drop the expired beginnings, and those too far behind to lead (Killick and others, 2012)."""
    for k in range(held - 1, -1, -1):
        if table[_EXPIRY, k] <= time or table[_SCORE, k] + SLOPE_COST < best:
            held -= 1
            for row in range(_ROWS):
                table[row, k] = table[row, held]
    return held


@kernel
def fit_pieces(
    values: Complexes, weights: Reals, pieces: Indices, least_power: Reals, cost: float
) -> tuple[Complexes, float, Doubles]:
    """The envelope, its score, and each piece's middle, frequency and weight: (3, pieces).

    Frequencies are in radians per sample, and a weight is the nats that an error of one costs.
    A piece that is weaker than the mean of `least_power` is left out.
    """
    envelope = np.zeros(len(values), np.complex64)
    score, turning = 0.0, np.zeros((3, len(pieces)))
    for index in range(len(pieces)):
        low, high = pieces[index, 0], pieces[index, 1]
        total, first, least, mean = 1e-300, 0.0, 0.0, 0j
        for time in range(low, high):
            w = np.float64(weights[time])
            total, first, least = total + w, first + w * time, least + w * least_power[time]
            mean += w * values[time]
        middle, mean = first / total, mean * (1 / total)
        spread, slope = 1e-9 * total, 0j
        for time in range(low, high):
            spread += weights[time] * (time - middle) ** 2
            slope += weights[time] * (time - middle) * values[time]
        slope *= 1 / spread
        level, tilt = (
            (mean.real**2 + mean.imag**2) * total,
            (slope.real**2 + slope.imag**2) * spread,
        )
        if level + tilt < least:
            continue
        turning[0, index], turning[2, index] = middle, level / total * spread
        turning[1, index] = (slope * mean.conjugate()).imag * total / (level + 1e-300)
        score += level + max(tilt - SLOPE_COST, 0.0) - cost
        if tilt < SLOPE_COST:
            slope = 0j
        for time in range(low, high):
            envelope[time] = mean + slope * (time - middle)
    return envelope, score, turning
