"""The Eb/N0 below which no code works, if each codeword sees a single fade.

This is the meta-converse for one user who has the frame to itself, a receiver that knows the gain,
and a list as long as the number of users. With x = P|H|² and χ²(degrees, noncentrality), the
information density is

    S = n ln(1+x) + n - x / (2(1+x)) · χ²(2n, 2n/x)       if the codeword was sent,
    L = n ln(1+x) + n - x / 2 · χ²(2n, 2n(1+x)/x)         if it was not.

Choose γ so that Pr[S ≤ γ] is the target PUPE. Then ln M ≤ ln users - ln Pr[L ≥ γ].

Every codeword must have the same energy. For a payload only a few bits longer than log₂ users, the
bound gives no value.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtr

from tinsic_dsp.arrays import Doubles
from tinsic_dsp.bounds.system import System, check_users

_PAPER = System()
_NODES = 400
_LEAST_GAMMA = 1.0


def converse_db(users: int, system: System = _PAPER) -> float:
    """The least Eb/N0 that any code needs; minus infinity for payloads of a few bits."""
    check_users(users)
    needed_nats = system.payload_bits * math.log(2) - math.log(users)

    def spare_nats(gamma: float) -> float:
        return -_test_at(gamma, system)[1] - needed_nats

    if spare_nats(_LEAST_GAMMA) >= 0:
        return -math.inf
    # Pr[L ≥ γ] ≤ e^(-γ), so the root lies under `needed_nats`.
    gamma = brentq(spare_nats, _LEAST_GAMMA, needed_nats, xtol=1e-4)
    return system.ebn0_db(_test_at(gamma, system)[0])


def _test_at(gamma: float, system: System) -> tuple[float, float]:
    """The power P at which Pr[S ≤ γ] is the target, and ln Pr[L ≥ γ] at that power."""
    n = system.frame_symbols
    # Both probabilities come from gains whose capacity is within a few deviations of γ.
    reach = 14 * math.sqrt(2 * gamma) + 100
    roots = np.linspace(0, math.sqrt(gamma + reach), _NODES + 1)
    edges = np.expm1(np.minimum(roots**2 / n, 50))
    x = (edges[:-1] + edges[1:]) / 2
    headroom = n * np.log1p(x) + n - gamma
    missed = ndtr(-_normal_score(headroom * 2 * (1 + x) / x, 2 * n, 2 * n / x))
    log_accepted = log_ndtr(_normal_score(headroom * 2 / x, 2 * n, 2 * n * (1 + x) / x))

    def masses(log_power: float) -> Doubles:
        return -np.diff(np.exp(-edges * math.exp(-log_power)))

    middle = math.log(edges[_NODES // 2])
    log_power = brentq(lambda p: masses(p) @ missed - system.pupe, middle - 12, middle + 20)
    peak = log_accepted.max()
    return math.exp(log_power), peak + math.log(masses(log_power) @ np.exp(log_accepted - peak))


def _normal_score(value: Doubles, degrees: int, noncentrality: Doubles) -> Doubles:
    """The z with Φ(z) = Pr[χ² ≤ value], by Barndorff-Nielsen's saddlepoint formula.

    It keeps its relative accuracy far into the tails, where the exact series underflows.
    """
    value = np.maximum(value, 1e-9)
    stretch = 2 * value / (degrees + np.sqrt(degrees**2 + 4 * noncentrality * value)) - 1
    least = 1e-4 / np.sqrt(degrees + noncentrality)  # the formula is 0/0 at the mean
    stretch = np.where(np.abs(stretch) < least, least, stretch)
    w = stretch * np.sqrt(noncentrality + degrees * (stretch - np.log1p(stretch)) / stretch**2)
    u = stretch * np.sqrt(degrees / 2 + noncentrality * (1 + stretch))
    return np.asarray(w + np.log(u / w) / w)
