"""EM for the mixture of two Gaussians at +μ and -μ: one BPSK user, with all else as noise.

This is the paper's Algorithm 2, on whitened samples z. Their covariance is the identity, so the
components' covariance is I - μμᵀ, and only μ is left to find. One iteration is

    μ  ←  the mean over all symbols of  z·tanh(μ·z / (1 - |μ|²)).

|μ|² is the fraction of the variance along μ that the user explains, which is SINR / (1 + SINR).
"""

from dataclasses import dataclass

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Reals
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.receiver.estimation.whitening import whiten
from tinsic_dsp.receiver.linear import dot, energy, project

# |μ| at the start. It is about √½, halfway between no user and a user with no noise.
FIRST_AMPLITUDE = 0.7
_LARGEST_FRACTION = 0.999  # the limit on |μ|², an SINR of 30 dB, which keeps LLRs finite
_ONE = np.float32(1)


@dataclass(frozen=True, eq=False)
class Mixture:
    """Two equally likely Gaussians at ±`gain`, with one covariance of (real, imaginary)."""

    gain: complex
    covariance: Doubles  # (2, 2)

    def ellipse(self) -> tuple[float, float, float]:
        """A component's major and minor standard deviation, and the former's angle in radians."""
        variances, directions = np.linalg.eigh(self.covariance)
        minor, major = np.sqrt(variances.clip(0)).tolist()
        return major, minor, float(np.arctan2(directions[1, 1], directions[0, 1]))


def fit_mixture(samples: Complexes, iterations: int = 100) -> Mixture:
    """Fit the mixture to one antenna's samples, (length,), starting from their principal axis."""
    white = whiten(np.array(samples, np.complex64, ndmin=2), 0, 1)
    mean = np.array([FIRST_AMPLITUDE, 0.0])
    run_em(white.rows, mean, iterations)
    colour = np.linalg.pinv(white.filters)
    covariance = colour @ (np.eye(2) - np.outer(mean, mean)) @ colour.T
    return Mixture(complex(*colour @ mean), covariance)


@kernel
def run_em(rows: Reals, mean: Doubles, iterations: int) -> None:
    """Improve `mean` in place, with a full covariance."""
    soft = np.empty(rows.shape[1], np.float32)
    for _ in range(iterations):
        project(rows, mean, sharpness(energy(mean)), soft)
        _update_mean(rows, soft, mean)


@kernel
def run_circular_em(rows: Reals, powers: Doubles, mean: Doubles, iterations: int) -> Doubles:
    """Like `run_em`, with a covariance that was circular before whitening.

    `powers` are the variances that whitening removed. Returns the direction of half the LLR.
    """
    soft, direction = np.empty(rows.shape[1], np.float32), np.empty(len(mean))
    for _ in range(iterations):
        rest = 0.0
        for axis in range(len(mean)):
            rest += powers[axis] * (1 - min(mean[axis] ** 2, _LARGEST_FRACTION)) / len(mean)
        for axis in range(len(mean)):
            direction[axis] = mean[axis] * powers[axis] / rest
        project(rows, direction, 1.0, soft)
        _update_mean(rows, soft, mean)
    return direction


@subkernel
def sharpness(fraction: float) -> float:
    """The factor that turns μ·z into half an LLR, when |μ|² = `fraction`."""
    return 1 / (1 - min(fraction, _LARGEST_FRACTION))


@subkernel
def log_likelihood(projection: Reals, amplitude: float) -> float:
    """How much better ±`amplitude` explains a projection of variance 1 than one Gaussian does."""
    fraction = min(amplitude**2, _LARGEST_FRACTION)
    factor, total = np.float32(amplitude * sharpness(fraction)), np.float32(0)
    for t in range(len(projection)):
        total += log_cosh(factor * projection[t])
    return float(
        total - len(projection) * (np.log(1 - fraction) / 2 + fraction * sharpness(fraction))
    )


@subkernel
def _update_mean(rows: Reals, half_llrs: Reals, mean: Doubles) -> None:
    for t in range(len(half_llrs)):
        half_llrs[t] = tanh(half_llrs[t])
    for axis in range(len(mean)):
        mean[axis] = dot(half_llrs, rows[axis]) / len(half_llrs)


# The library's tanh and log do not vectorise. These do, and are good to about 1e-4.
# The last coefficient of each series is raised a little, to stand in for the terms after it.
_LAST_OF_ATANH = np.float32(0.217)  # in place of 1/5
_LAST_OF_EXP = np.float32(0.047)  # in place of 1/24
_SATURATED = np.float32(16)  # beyond this, tanh is 1 in float32


@subkernel
def tanh(x: np.float32) -> np.float32:
    """The hyperbolic tangent."""
    odds = _exp_of_twice(abs(x))
    return np.float32(np.copysign((odds - _ONE) / (odds + _ONE), x))


@subkernel
def log_cosh(x: np.float32) -> np.float32:
    """The logarithm of the hyperbolic cosine."""
    s = _ONE / (_ONE + np.float32(2) * _exp_of_twice(abs(x)))  # ln(1 + e^-2|x|) = 2·atanh(s)
    series = _ONE + s * s * (np.float32(1 / 3) + s * s * _LAST_OF_ATANH)
    return abs(x) - np.float32(np.log(2)) + np.float32(2) * s * series


@subkernel
def _exp_of_twice(x: np.float32) -> np.float32:
    """e^2x for x ≥ 0, as the fourth power of a Taylor series at x/2."""
    y = min(x, _SATURATED) * np.float32(0.5)
    root = _ONE + y * (_ONE + y * (np.float32(0.5) + y * (np.float32(1 / 6) + y * _LAST_OF_EXP)))
    return (root * root) * (root * root)
