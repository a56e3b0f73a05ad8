"""Following a gain along a burst, through phase noise and Doppler.

Block b of the burst measures the gain as mᵦ = gᵦ + noise of variance σ²/wᵦ, and the gain is a
random walk whose steps have the variance q·σ². Kalman's filter gives the likelihood of each q, and
his smoother the track. So a weak or steady user gets a constant gain, and a strong one is followed.
"""

import math

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles
from tinsic_dsp.compiling import kernel, subkernel

# The values of q that are tried, from a gain that barely moves to one that is free in each block.
_WANDERS = (0.0, 0.01, 0.05, 0.25, 1.25, 6.25, 31.25)
_COST_OF_WANDERING = 2.0  # nats, so that noise alone chooses it for one burst in fifty


@kernel
def smooth(measured: Complexes, weights: Doubles, track: Complexes) -> None:
    """Write the track, (antennas, blocks), for measurements whose `weights` have the mean 1."""
    variances = np.empty(len(weights))
    best, highest = 0.0, -np.inf
    for wander in _WANDERS:
        likelihood = _filter(measured, weights, wander, track, variances)
        likelihood -= _COST_OF_WANDERING * (wander > 0)
        if likelihood > highest:
            best, highest = wander, likelihood
        elif likelihood < highest - 2 * _COST_OF_WANDERING:
            break
    _filter(measured, weights, best, track, variances)
    for block in range(len(weights) - 2, -1, -1):
        pull = np.float32(variances[block] / (variances[block] + best))
        for antenna in range(len(track)):
            track[antenna, block] += pull * (track[antenna, block + 1] - track[antenna, block])


@subkernel
def _filter(
    measured: Complexes, weights: Doubles, wander: float, track: Complexes, variances: Doubles
) -> float:
    """Filter forwards. Returns the log-likelihood, at the best σ²."""
    antennas, blocks = measured.shape
    variances[0], misfit, spread = 1 / weights[0], 1e-300, 0.0
    for antenna in range(antennas):
        track[antenna, 0] = measured[antenna, 0]
    for block in range(1, blocks):
        prior = variances[block - 1] + wander
        total = prior + 1 / weights[block]
        variances[block], spread = prior * (1 - prior / total), spread + math.log(total)
        for antenna in range(antennas):
            news = measured[antenna, block] - track[antenna, block - 1]
            track[antenna, block] = track[antenna, block - 1] + np.float32(prior / total) * news
            misfit += (np.float64(news.real) ** 2 + np.float64(news.imag) ** 2) / total
    return float(-antennas * ((blocks - 1) * math.log(misfit) + spread))
