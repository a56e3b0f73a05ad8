"""p*: the error of one user under the projection decoder, which needs no channel knowledge.

After W. Yang, G. Durisi, T. Koch and Y. Polyanskiy, "Quasi-static SIMO fading channels at finite
blocklength", ISIT 2013.

It picks the codeword closest in angle. With M codewords of n symbols at the SINR x,

    p*(x) = min over γ of Pr[s > γ] + M·γ^(n−1),

where s is the squared sine of the angle to the codeword sent. (n − 1)(1 − s)/s is noncentral F with
2 and 2(n − 1) degrees of freedom and the noncentrality 2nx.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, ncfdtr, ndtri

from tinsic_dsp.arrays import Doubles
from tinsic_dsp.bounds.fading import even_points

_GOLDEN = (math.sqrt(5) - 1) / 2
# Where the search for ln(M γ^(n-1)) begins, and so the smallest p* that can be returned.
_LEAST_LOG_CONFUSION = -40.0
_THRESHOLDS = 4096


def projection_error(payload_bits: int, symbols: int, sinr: ArrayLike) -> Doubles:
    """Bound the error of a random code of M = 2**payload_bits codewords at each received SINR.

    Let s be the squared sine of the angle between the received vector and the sent codeword.
    Then p* = min over γ of Pr[s > γ] + M γ^(n-1): the sent codeword lies outside a cone, or one
    of the others lies inside. (n - 1)(1 - s)/s has a noncentral F distribution.

    >>> projection_error(100, 512, [0.1, 0.15, 0.25]).round(2)
    array([1.  , 0.56, 0.  ])
    """
    noncentrality = 2 * symbols * np.asarray(sinr, np.float64)
    freedom = symbols - 1

    def error(log_confusion: Doubles) -> Doubles:
        cotangent_squared = np.expm1((payload_bits * math.log(2) - log_confusion) / freedom)
        outside = ncfdtr(2, 2 * freedom, noncentrality, freedom * cotangent_squared)
        # Far out in the tail, where the probability underflows, scipy returns NaN.
        return np.asarray(np.nan_to_num(outside) + np.exp(log_confusion))

    least = _minimum(error, np.full(noncentrality.shape, _LEAST_LOG_CONFUSION), 0.0)
    return np.minimum(least, 1.0)


@lru_cache(maxsize=256)
def decoding_thresholds(payload_bits: int, symbols: int) -> Doubles:
    """Equally likely values of a random threshold X such that p*(x) = Pr[X > x].

    p* falls from 1 to 0, so it is the tail of a distribution. An average of p* over the fading
    is then the chance that the SINR is under X, which is far quicker to find.
    """
    centre = math.expm1(payload_bits * math.log(2) / (symbols - 1))
    spread = math.sqrt((2 / centre + 1) / symbols)
    sinr = centre * np.exp(spread * np.linspace(-4, 6, 121))
    success = np.maximum.accumulate(1 - projection_error(payload_bits, symbols, sinr))
    return np.interp((np.arange(_THRESHOLDS) + 0.5) / _THRESHOLDS, success, sinr)


def widest_squared_sine(payload_bits: int, symbols: int, false_alarm: float) -> float:
    """The γ at which M γ^(n-1), the chance of some false codeword in the cone, is `false_alarm`."""
    return math.exp((math.log(false_alarm) - payload_bits * math.log(2)) / (symbols - 1))


@lru_cache(maxsize=1024)
def acceptance_thresholds(payload_bits: int, symbols: int, false_alarm: float) -> Doubles:
    """Like `decoding_thresholds`, for a Gaussian codeword to enter the cone of a fixed γ.

    At SINR x it does if |√(x·‖c‖²) + w|² ≥ A·(1 − γ)/γ. The noise along the codeword, w, is
    CN(0, 1); that across it, A, is Gamma(n − 1); and ‖c‖² is Gamma(n).
    """
    uniform = even_points(4, _THRESHOLDS)
    in_phase, quadrature = ndtri(uniform[:2]) / math.sqrt(2)
    across, energy = gammaincinv(symbols - 1, uniform[2]), gammaincinv(symbols, uniform[3])
    needed = across * (1 / widest_squared_sine(payload_bits, symbols, false_alarm) - 1)
    amplitude = np.sqrt(np.maximum(needed - quadrature**2, 0.0)) - in_phase
    return np.asarray(np.sort(np.maximum(amplitude, 1e-9) ** 2 / energy))


def _minimum(function: Callable[[Doubles], Doubles], low: Doubles, end: float) -> Doubles:
    """Golden-section search between `low` and `end`, for many unimodal functions at once."""
    far = np.full_like(low, end)
    near = low
    best = near + _GOLDEN * (far - near)
    least = function(best)
    for _ in range(20):
        trial = far + _GOLDEN * (near - far)
        value = function(trial)
        better = value < least
        near, far = np.where(better, near, far), np.where(better, best, trial)
        best, least = np.where(better, trial, best), np.minimum(value, least)
    return least
