"""Soft detection of T BPSK users with unknown gains, by expectation-maximisation (EM).

A whitened symbol is z = H·s + noise, with signs s in {±1}^T, real gains H and a noise covariance C.
Given each user's prior LLR L, the 2^T patterns of signs have the posterior

    ln Pr[s | z] = sᵀ(HᵀC⁻¹z + L/2) - sᵀHᵀC⁻¹Hs/2 + constant,

and EM sets H = E[z·sᵀ]·E[s·sᵀ]⁻¹ and C = I - H·E[s·zᵀ]. Any further users are part of C.
"""

from functools import cache
from itertools import product

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Reals

# Derived from float32: a smaller variance, or a less likely pattern, would be lost in rounding.
_LEAST_VARIANCE = 1e-4
_LEAST_LOG_PROBABILITY = -60.0
_LEAST_POWER = 1e-10  # of an axis of the samples, relative to the strongest


def whiten_slots(samples: Complexes) -> tuple[Reals, Doubles]:
    """Slots, (count, antennas, length), as z with the second moment I, and each A in y = A·z.

    The axes of y are the real parts of the antennas, and then their imaginary parts.
    """
    parts = np.concatenate([samples.real, samples.imag], axis=1, dtype=np.float64)
    powers, axes = np.linalg.eigh(parts @ parts.swapaxes(1, 2) / parts.shape[2])
    scales = np.sqrt(np.maximum(powers, _LEAST_POWER * powers[:, -1:]))
    white = axes.swapaxes(1, 2) @ parts / scales[:, :, None]
    return white.astype(np.float32), axes * scales[:, None]


def unexplained(gains: Doubles) -> Doubles:
    """The covariance C that independent users with these gains leave of whitened samples."""
    return np.asarray(np.eye(gains.shape[1]) - gains @ gains.swapaxes(1, 2))


def pattern_posteriors(white: Reals, gains: Doubles, covariance: Doubles, priors: Reals) -> Reals:
    """Pr[s | z], (count, 2^T, length), for gains (count, axes, T) and priors (count, T, length)."""
    patterns = sign_patterns(gains.shape[2])
    filters = np.linalg.solve(covariance, gains).swapaxes(1, 2)
    energies = ((patterns @ filters @ gains) * patterns).sum(axis=2, keepdims=True)
    logs: Reals = patterns @ (filters.astype(np.float32) @ white + priors / 2)
    logs -= (energies / 2).astype(np.float32)
    logs -= logs.max(axis=1, keepdims=True)
    np.exp(np.maximum(logs, _LEAST_LOG_PROBABILITY, out=logs), out=logs)
    logs /= logs.sum(axis=1, keepdims=True)
    return logs


def refit(white: Reals, posteriors: Reals) -> tuple[Doubles, Doubles]:
    """EM's new gains and noise covariance."""
    (_, axes, length), users = white.shape, _users_of(posteriors)
    patterns = sign_patterns(users)
    cross = ((patterns.T @ posteriors) @ white.swapaxes(1, 2)).astype(np.float64) / length
    fractions = posteriors.sum(axis=2).astype(np.float64) / length
    # The ridge keeps the fit finite when two branches follow the same user.
    moments = (patterns.T * fractions[:, None]) @ patterns + _LEAST_VARIANCE * np.eye(users)
    gains = np.linalg.solve(moments, cross).swapaxes(1, 2)
    return gains, (1 + _LEAST_VARIANCE) * np.eye(axes) - gains @ cross


def posterior_llrs(posteriors: Reals) -> Reals:
    """Each user's LLRs, (count, T, length). They include the priors."""
    is_plus = (1 + sign_patterns(_users_of(posteriors)).T) / 2
    return np.asarray(np.log((is_plus @ posteriors) / ((1 - is_plus) @ posteriors)))


@cache
def sign_patterns(users: int) -> Reals:
    """Every s: (2^users, users)."""
    return np.array(list(product((1, -1), repeat=users)), np.float32)


def _users_of(posteriors: Reals) -> int:
    return int(posteriors.shape[1]).bit_length() - 1
