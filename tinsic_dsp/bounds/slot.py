"""Theorem 1 without p₀: the PUPE of TIN-SIC in one slot, at every Eb/N0 at once.

Step i decodes the i-th strongest user, with gain g, against the weaker ones' total gain I. It
fails when its SINR is under a threshold X drawn from p*, which happens below one critical power.
The share of draws whose critical power is higher than P is therefore E[p*] at power P.
"""

from functools import lru_cache

import numpy as np

from tinsic_dsp.arrays import Doubles
from tinsic_dsp.bounds.projection import decoding_thresholds
from tinsic_dsp.bounds.system import Form

_STEP_DB = 0.02
EBN0_GRID_DB = np.arange(-20, 60, _STEP_DB)

# The fading is integrated over about this many users at each collision order.
_USERS_DRAWN = 2**16
_FEWEST_DRAWS = 256


@lru_cache(maxsize=2048)
def slot_error(order: int, payload_bits: int, symbols: int, max_users: int, form: Form) -> Doubles:
    """Bound the PUPE of `order` users in a slot of `symbols`, at each of `EBN0_GRID_DB`."""
    steps = min(order, max_users)
    gains, weaker, quantiles = _draws(order, steps)
    table = decoding_thresholds(payload_bits, symbols)
    thresholds = table[(quantiles * len(table)).astype(np.intp)]
    critical = _critical_power(gains, weaker, thresholds, form)

    if form is Form.FIRST_FAILURE:
        critical, users_lost = np.maximum.accumulate(critical), np.ones(steps)
    else:
        users_lost = order - np.arange(steps, dtype=np.float64)
    critical_db = 10 * np.log10(critical * (symbols / payload_bits))
    lost: Doubles = _weight_above(critical_db, users_lost) / gains.shape[1]
    return np.minimum((lost + order - steps) / order, 1.0)


@lru_cache(maxsize=48)
def _draws(order: int, steps: int) -> tuple[Doubles, Doubles, Doubles]:
    """Each step's g, its I and the quantile of its X, all shaped (steps, draws)."""
    uniform = _even_points(order + steps, max(_FEWEST_DRAWS, _USERS_DRAWN // order))
    gains, weaker = _ordered_gains(uniform[:order])
    return gains[:steps].copy(), weaker[:steps].copy(), uniform[order:].copy()


def _ordered_gains(uniform: Doubles) -> tuple[Doubles, Doubles]:
    """Rayleigh power gains from the strongest down, and the sum of those after each.

    The gaps between sorted exponential variables are exponential too (Rényi), so nothing needs
    sorting. All arrays are shaped (users, draws).
    """
    rising = np.cumsum(-np.log(uniform) / np.arange(len(uniform), 0, -1)[:, None], axis=0)
    return rising[::-1], (np.cumsum(rising, axis=0) - rising)[::-1]


def _critical_power(gains: Doubles, weaker: Doubles, thresholds: Doubles, form: Form) -> Doubles:
    """The symbol power P at which each step's SINR meets its threshold; infinite if none does."""
    if form is Form.PRINTED:  # SINR = P g / (1 + I)
        return thresholds * (1 + weaker) / gains
    with np.errstate(divide="ignore"):  # SINR = P g / (1 + P I)
        return thresholds / np.maximum(gains - thresholds * weaker, 0.0)


def _weight_above(values_db: Doubles, row_weights: Doubles) -> Doubles:
    """For each point of the grid, the total weight of the values above it."""
    size = len(EBN0_GRID_DB)
    points_below = np.clip((values_db - EBN0_GRID_DB[0]) / _STEP_DB + 1, 0, size).astype(np.intp)
    weights = np.repeat(row_weights, values_db.shape[1])
    histogram = np.bincount(points_below.ravel(), weights, minlength=size + 1)
    return np.cumsum(histogram[:0:-1], dtype=np.float64)[::-1]


def _even_points(dimensions: int, count: int) -> Doubles:
    """Richtmyer's points in the unit cube, which fill it more evenly than random ones."""
    sieve = np.ones(16 * dimensions, bool)
    for factor in range(2, int(len(sieve) ** 0.5) + 1):
        sieve[factor * factor :: factor] = False
    primes = np.flatnonzero(sieve)[2 : 2 + dimensions]
    points: Doubles = np.sqrt(primes)[:, None] * np.arange(1, count + 1)
    return points - np.floor(points)
