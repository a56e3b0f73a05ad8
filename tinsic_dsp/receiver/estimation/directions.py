"""Hypotheses for several antennas: many short EM runs, each of which may find another user.

Each run starts at a random unit vector u in the signal subspace of the whitened samples z. It
climbs the likelihood of EM's mixture along the unit sphere:

    g = the mean of z·tanh(u·z),    u  ←  u + step·(g - (g·u)·u),    and u is normalised.

It stops after a few steps, because at these SNRs the maximum mostly fits the noise.
"""

import numpy as np

from tinsic_dsp.access import mix
from tinsic_dsp.arrays import Complexes, Doubles, Flags, Indices, Reals
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.receiver.estimation.em import sharpness, tanh
from tinsic_dsp.receiver.estimation.whitening import (
    Whitened,
    assumed_noise,
    no_hypotheses,
    store_weights,
    whiten,
)
from tinsic_dsp.receiver.linear import dot, energy, project

# These were tuned on the PUPE and the speed of `paper` with 8 antennas.
_SAME_USER = 0.975  # the cosine above which two runs have found the same user
_QUIET = 1.05  # nobody decodes unless the strongest axis is this far over the edge of the noise
_STEP = 4.0  # as a multiple of EM's own step, which is tiny when the residual is nearly Gaussian
_WORTH_OF_STRENGTH = 0.1  # of a direction's power in the ranking, against its similarity to BPSK
_TYPICAL_FRACTION = 0.8  # of the most that one user could have along a direction
_QUICK_RUNS_PER_AXIS = 2
_THOROUGH_RUNS, _THOROUGH_GROWTH = 24, 0.7  # 1 + 24·(axes - 1)^0.7 runs
_FEWEST_STEPS, _MOST_STEPS, _AXES_PER_STEP = 3, 12, 7  # a run takes one more step per 7 axes
_AXES_PER_USER = 4  # a pass tries for one more user per 4 axes

_DYNAMIC_RANGE = 1e-5  # an axis 50 dB under the strongest is left for a later pass
_LEAST_FRACTION = 1e-3  # avoids a division by zero for an axis at the edge of the noise
_SEED_SCALE = 1e6  # turns the digits of a whitened sample into a seed


@kernel
def propose_directions(
    samples: Complexes, stuck: Flags, noise: float, limit: int
) -> tuple[Complexes, Indices, Indices]:
    """The `weights`, `counts` and `distinct` of the hypotheses for residuals of one hop."""
    weights, counts = no_hypotheses(samples, limit, 1)
    distinct = np.zeros(len(samples), np.int64)
    for row in range(len(samples)):
        white = whiten(samples[row], 0, 1)
        level, thorough = assumed_noise(white, noise, stuck[row]), stuck[row] or not noise
        means = find_users(white, level, limit, thorough)
        counts[row], distinct[row] = len(means), min(len(means), means.shape[1] // _AXES_PER_USER)
        for hypothesis in range(len(means)):
            mean = means[hypothesis]
            _scale(mean, sharpness(energy(mean)))
            store_weights(white, mean, weights[row, hypothesis, 0])
    return weights, counts, distinct


@kernel
def find_users(white: Whitened, noise: float, limit: int, thorough: bool) -> Doubles:
    """Up to `limit` different means of EM's mixture, the likeliest first: (means, signal axes)."""
    fractions = _signal_fractions(white, noise)
    axes = len(fractions)
    runs = min(limit, _runs(axes, thorough))
    units, scores = np.empty((runs, axes)), np.empty(runs)
    soft = np.empty(white.rows.shape[1], np.float32)
    # Starts depend on the residual alone, so every runner draws the same.
    found, draw = 0, np.uint64(_SEED_SCALE * abs(white.rows[0, 0])) + np.uint64(thorough)
    for run in range(runs):
        unit = units[found]
        for axis in range(axes):
            draw = mix(draw + np.uint64(1))
            unit[axis] = fractions[axis] * _roughly_gaussian(draw) if run else axis == 0
        likeness = _climb(white.rows, unit, fractions, soft)
        if not _repeats(unit, units[:found]):
            scores[found] = likeness + _WORTH_OF_STRENGTH * _largest_fraction(unit, fractions)
            found += 1
    means = np.empty((found, axes))
    for rank in range(found):
        best = np.argmax(scores[:found])
        scores[best] = -np.inf
        amplitude = np.sqrt(_TYPICAL_FRACTION * _largest_fraction(units[best], fractions))
        for axis in range(axes):
            means[rank, axis] = amplitude * units[best, axis]
    return means


@subkernel
def _runs(axes: int, thorough: bool) -> int:
    if thorough and axes:
        return int(1 + _THOROUGH_RUNS * (axes - 1) ** _THOROUGH_GROWTH)
    return _QUICK_RUNS_PER_AXIS * axes


@subkernel
def _signal_fractions(white: Whitened, noise: float) -> Doubles:
    """The fraction of each strong axis's variance that comes from users.

    Noise alone spreads the sample variances up to the Marchenko-Pastur edge, and tilts the axes;
    the spiked covariance model corrects for both.
    """
    dimensions, symbols = white.rows.shape
    ratio, noise = dimensions / symbols, max(noise, _DYNAMIC_RANGE * white.powers[0])
    edge = (1 + np.sqrt(ratio)) ** 2
    fractions, axes = np.empty(dimensions), 0
    if white.powers[0] > _QUIET * edge * noise:
        while axes < dimensions and white.powers[axes] > edge * noise:
            power = white.powers[axes] / noise
            excess = power - 1 - ratio
            spike = (excess + np.sqrt(max(excess**2 - 4 * ratio, 0))) / 2
            alignment = (1 - ratio / spike**2) / (1 + ratio / spike)
            fractions[axes] = max(spike * alignment / power, _LEAST_FRACTION)
            axes += 1
    return fractions[:axes]


@subkernel
def _climb(rows: Reals, unit: Doubles, fractions: Doubles, soft: Reals) -> float:
    """Turn a vector by a few EM steps, and normalise it. Returns its likeness to BPSK."""
    gradient, along = np.empty(len(unit)), 0.0
    _scale(unit, 1 / np.sqrt(energy(unit)))
    for _ in range(min(_FEWEST_STEPS + len(unit) // _AXES_PER_STEP, _MOST_STEPS)):
        project(rows, unit, 1.0, soft)
        for t in range(len(soft)):
            soft[t] = tanh(soft[t])
        along = 0.0
        for axis in range(len(unit)):
            gradient[axis] = dot(soft, rows[axis]) / len(soft)
            along += gradient[axis] * unit[axis]
        for axis in range(len(unit)):
            step = _STEP * np.sqrt(fractions[axis] / fractions[0])
            unit[axis] += step * (gradient[axis] - along * unit[axis])
        _scale(unit, 1 / np.sqrt(energy(unit)))
    return along - 1 + dot(soft, soft) / len(soft)  # 0 for a Gaussian, by Stein's lemma


@subkernel
def _largest_fraction(unit: Doubles, fractions: Doubles) -> float:
    """The most of the variance along `unit` that one user can have."""
    inverse = 0.0
    for axis in range(len(unit)):
        inverse += unit[axis] ** 2 / fractions[axis]
    return 1 / inverse


@subkernel
def _repeats(unit: Doubles, others: Doubles) -> bool:
    for other in range(len(others)):
        cosine = 0.0
        for axis in range(len(unit)):
            cosine += unit[axis] * others[other, axis]
        if abs(cosine) > _SAME_USER:
            return True
    return False


@subkernel
def _roughly_gaussian(bits: np.uint64) -> float:
    """A roughly Gaussian number: the sum of the four uniform 16-bit parts of `bits`, centred."""
    total = 0.0
    for shift in (0, 16, 32, 48):
        total += np.float64((bits >> np.uint64(shift)) & np.uint64(0xFFFF)) - 32767.5
    return total / 32768


@subkernel
def _scale(vector: Doubles, factor: float) -> None:
    for axis in range(len(vector)):
        vector[axis] *= factor
