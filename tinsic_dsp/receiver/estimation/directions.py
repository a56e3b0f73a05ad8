"""Hypotheses for several antennas: many short EM runs, each of which may find another user.

Each run starts at a random direction in the signal subspace and climbs the likelihood of EM's
mixture. It stops after a few steps: at these SNRs the summit mostly fits the noise.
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

_SAME_USER = 0.975  # the cosine above which two runs have found the same
_QUIET = 1.05  # the strongest axis over the noise's edge, under which nobody can be decoded
_STRIDE = 4.0  # over EM's own step, which crawls when the residual is nearly Gaussian
_WORTH_OF_STRENGTH = 0.1  # in ranking: a direction's room for a user, against its BPSK-likeness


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
        counts[row], distinct[row] = len(means), min(len(means), means.shape[1] // 4)
        for guess in range(len(means)):
            mean = means[guess]
            _scale(mean, sharpness(energy(mean)))
            store_weights(white, mean, weights[row, guess, 0])
    return weights, counts, distinct


@kernel
def find_users(white: Whitened, noise: float, limit: int, thorough: bool) -> Doubles:
    """Up to `limit` different means of EM's mixture, the likeliest first: (means, signal axes)."""
    shares = _signal_shares(white, noise)
    axes = len(shares)
    runs = min(limit, int(1 + 24 * (axes - 1) ** 0.7) if thorough else 2 * axes) if axes else 0
    units, scores = np.empty((runs, axes)), np.empty(runs)
    soft = np.empty(white.rows.shape[1], np.float32)
    # Starts depend on the residual alone, so every runner draws the same.
    found, draw = 0, np.uint64(1e6 * abs(white.rows[0, 0])) + np.uint64(thorough)
    for run in range(runs):
        unit = units[found]
        for axis in range(axes):
            draw = mix(draw + np.uint64(1))
            unit[axis] = shares[axis] * _bell(draw) if run else axis == 0
        likeness = _climb(white.rows, unit, shares, soft)
        if not _repeats(unit, units[:found]):
            scores[found] = likeness + _WORTH_OF_STRENGTH * _largest_share(unit, shares)
            found += 1
    means = np.empty((found, axes))
    for rank in range(found):
        best = np.argmax(scores[:found])
        scores[best] = -np.inf
        amplitude = np.sqrt(0.8 * _largest_share(units[best], shares))
        for axis in range(axes):
            means[rank, axis] = amplitude * units[best, axis]
    return means


@subkernel
def _signal_shares(white: Whitened, noise: float) -> Doubles:
    """The share of each strong axis's variance that comes from users.

    Noise alone spreads the sample variances up to the Marchenko-Pastur edge, and tilts the axes;
    the spiked covariance model corrects for both.
    """
    dimensions, symbols = white.rows.shape
    ratio, noise = dimensions / symbols, max(noise, 1e-5 * white.powers[0])
    edge = (1 + np.sqrt(ratio)) ** 2
    shares, axes = np.empty(dimensions), 0
    if white.powers[0] > _QUIET * edge * noise:
        while axes < dimensions and white.powers[axes] > edge * noise:
            power = white.powers[axes] / noise
            excess = power - 1 - ratio
            spike = (excess + np.sqrt(max(excess**2 - 4 * ratio, 0))) / 2
            shares[axes] = max(spike * (1 - ratio / spike**2) / (1 + ratio / spike) / power, 1e-3)
            axes += 1
    return shares[:axes]


@subkernel
def _climb(rows: Reals, unit: Doubles, shares: Doubles, soft: Reals) -> float:
    """Turn a vector by a few EM steps, and normalise it. Returns how much like BPSK it looked."""
    gradient, along = np.empty(len(unit)), 0.0
    _scale(unit, 1 / np.sqrt(energy(unit)))
    for _ in range(3 + min(len(unit) // 7, 9)):
        project(rows, unit, 1.0, soft)
        for t in range(len(soft)):
            soft[t] = tanh(soft[t])
        along = 0.0
        for axis in range(len(unit)):
            gradient[axis] = dot(soft, rows[axis]) / len(soft)
            along += gradient[axis] * unit[axis]
        for axis in range(len(unit)):
            stride = _STRIDE * np.sqrt(shares[axis] / shares[0])
            unit[axis] += stride * (gradient[axis] - along * unit[axis])
        _scale(unit, 1 / np.sqrt(energy(unit)))
    return along - 1 + dot(soft, soft) / len(soft)  # 0 for a Gaussian, by Stein's lemma


@subkernel
def _largest_share(unit: Doubles, shares: Doubles) -> float:
    """The most of the variance along `unit` that one user can have."""
    inverse = 0.0
    for axis in range(len(unit)):
        inverse += unit[axis] ** 2 / shares[axis]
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
def _bell(bits: np.uint64) -> float:
    """A roughly Gaussian number made of random bits."""
    total = 0.0
    for shift in (0, 16, 32, 48):
        total += np.float64((bits >> np.uint64(shift)) & np.uint64(0xFFFF)) - 32767.5
    return total / 32768


@subkernel
def _scale(vector: Doubles, factor: float) -> None:
    for axis in range(len(vector)):
        vector[axis] *= factor
