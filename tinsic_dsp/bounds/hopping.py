"""A converse that holds for hopping, for power levels and for the sum rate.

It is the larger of two bounds on the mean energy E of a user, over N0, with K users and PUPE ε.

One user alone, whose receiver knows the gains. If a codeword arrives with energy e, its LLR against
noise is N(e, 2e), and N(−e, 2e) if it was not sent. For every γ, the meta-converse gives

    1 − ε − e^γ·K/M  ≤  mean of g(e),     g(e) = Φ((e − γ)/√(2e)) − e^γ·Φ(−(e + γ)/√(2e))

and the mean over fading and power levels is at most a concave envelope, taken at E.

All users together, by Fano's inequality with a list of K messages in a frame of n symbols:

    K·((1 − ε)·ln(M/K) − h(ε))  ≤  n·ln(1 + K·E/n)
"""

import math

import numpy as np
from scipy.special import entr, gammaincinv, log_ndtr, ndtr

from tinsic_dsp.arrays import Doubles
from tinsic_dsp.bounds.system import System, check_users
from tinsic_dsp.errors import InputError

_PAPER = System()
_FADE_QUANTILES = 4096
# Every γ gives a bound. The best has e^γ·K/M near one of these fractions of ε.
_SPENT_ON_GUESSING = (0.003, 0.01, 0.03, 0.1, 0.3)
# The energies at which the envelope is found, as multiples of ln(M/K).
_ENERGIES = np.geomspace(1e-3, 1e4, 3000)


def hopping_converse_db(users: int, system: System = _PAPER, hops: int | None = None) -> float:
    """The least mean Eb/N0 that any code needs; minus infinity for payloads of a few bits.

    A codeword spreads its energy evenly over `hops` Rayleigh fades. None allows any spreading, and
    any fading of mean power 1 that the users do not know.
    """
    check_users(users)
    if hops is not None and hops < 1:
        raise InputError(f"`hops` must be at least 1, not {hops}")
    nats = system.payload_bits * math.log(2) - math.log(users)
    if nats <= 0:
        return -math.inf
    energy = max(_alone(nats, system.pupe, hops), _together(nats, users, system))
    return 10 * math.log10(energy / system.payload_bits) if energy > 0 else -math.inf


def _together(nats: float, users: int, system: System) -> float:
    pupe, symbols = system.pupe, system.frame_symbols
    rate = users * ((1 - pupe) * nats - entr(pupe) - entr(1 - pupe)) / symbols
    with np.errstate(over="ignore"):
        return float(np.expm1(rate) * symbols / users)


def _alone(nats: float, pupe: float, hops: int | None) -> float:
    energies = nats * _ENERGIES
    least = 0.0
    for fraction in _SPENT_ON_GUESSING:
        gamma = nats + math.log(fraction * pupe)
        if gamma <= 0:  # then g(0) > 0, which the envelope below does not allow for
            continue
        deviation = np.sqrt(2 * energies)
        success = ndtr((energies - gamma) / deviation)
        success -= np.exp(gamma + log_ndtr(-(energies + gamma) / deviation))
        if hops is not None:
            success = _faded(success, hops)
        least = max(least, _envelope_reaches(energies, success, 1 - pupe * (1 + fraction)))
    return least


def _faded(success: Doubles, hops: int) -> Doubles:
    """The mean of `success` under a Gamma gain, which on a logarithmic grid is a convolution."""
    gains = gammaincinv(hops, (np.arange(_FADE_QUANTILES) + 0.5) / _FADE_QUANTILES) / hops
    shifts = np.rint(np.log(gains) / math.log(_ENERGIES[1] / _ENERGIES[0])).astype(np.intp)
    weights = np.bincount(shifts - shifts[0]) / len(shifts)
    padded = np.pad(success, (-shifts[0], shifts[-1]), mode="edge")
    return np.correlate(padded, weights)


def _envelope_reaches(energies: Doubles, success: Doubles, wanted: float) -> float:
    """Where the concave envelope of an S-shaped curve through the origin reaches `wanted`."""
    tangent = int(np.argmax(success / energies))
    if wanted <= success[tangent]:  # it pays to stay silent part of the time
        return float(energies[tangent] * wanted / success[tangent])
    return float(np.interp(wanted, np.maximum.accumulate(success), energies))
