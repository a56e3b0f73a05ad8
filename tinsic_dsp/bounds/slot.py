"""Theorem 1 without p₀: the PUPE of TIN-SIC in one slot, at every Eb/N0 at once.

Step i decodes the i-th strongest user, with gain g, against the weaker ones' total gain I. It
fails when its SINR is under a threshold X drawn from p*, which happens below one critical power.
The fraction of draws whose critical power is higher than P is therefore E[p*] at power P.
"""

from functools import lru_cache

import numpy as np

from tinsic_dsp.arrays import Doubles
from tinsic_dsp.bounds.fading import EBN0_GRID_DB, EBN0_STEP_DB, even_points, ordered_gains
from tinsic_dsp.bounds.projection import acceptance_thresholds, decoding_thresholds
from tinsic_dsp.bounds.system import Form

# The fading is integrated over about this many users at each collision order.
_USERS_DRAWN = 2**16
_FEWEST_DRAWS = 256
# Under this, a PUPE rests on fewer than 7 of those users, and may come out far too low.
LEAST_RESOLVED_PUPE = 1e-4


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
    lost = _mean_loss(critical * (symbols / payload_bits), users_lost)
    return np.minimum((lost + order - steps) / order, 1.0)


@lru_cache(maxsize=2048)
def projected_error(
    order: int, payload_bits: int, symbols: int, max_users: int, false_alarm: float
) -> Doubles:
    """The same with real cancellation, which costs each step one dimension.

    The decoder does not know `order`. It stops at a threshold on the angle that a false codeword
    passes with probability `false_alarm`.
    """
    steps = min(order, max_users, symbols - 1)
    gains, weaker, quantiles = _draws(order, steps)
    tables = [acceptance_thresholds(payload_bits, symbols - i, false_alarm) for i in range(steps)]
    thresholds = np.take_along_axis(np.array(tables), (quantiles * len(tables[0])).astype(int), 1)
    critical = _critical_power(gains, weaker, thresholds, Form.PROJECTED)
    users_lost = order - np.arange(steps, dtype=np.float64)
    lost = _mean_loss(critical * (symbols / payload_bits), users_lost)
    return np.asarray(
        np.minimum((lost + false_alarm * users_lost.sum() + order - steps) / order, 1)
    )


@lru_cache(maxsize=48)
def _draws(order: int, steps: int) -> tuple[Doubles, Doubles, Doubles]:
    """Each step's g, its I and the quantile of its X, all shaped (steps, draws)."""
    uniform = even_points(order + steps, max(_FEWEST_DRAWS, _USERS_DRAWN // order))
    gains, weaker = ordered_gains(uniform[:order])
    return gains[:steps].copy(), weaker[:steps].copy(), uniform[order:].copy()


def _critical_power(gains: Doubles, weaker: Doubles, thresholds: Doubles, form: Form) -> Doubles:
    """The symbol power P at which each step's SINR meets its threshold; infinite if none does."""
    if form is Form.PRINTED:  # SINR = P g / (1 + I)
        return thresholds * (1 + weaker) / gains
    with np.errstate(divide="ignore"):  # SINR = P g / (1 + P I)
        return thresholds / np.maximum(gains - thresholds * weaker, 0.0)


def _mean_loss(critical_ebn0: Doubles, users_lost: Doubles) -> Doubles:
    """At each Eb/N0 of the grid, the mean over draws of the users lost by steps that need more."""
    size = len(EBN0_GRID_DB)
    steps_up = (10 * np.log10(critical_ebn0) - EBN0_GRID_DB[0]) / EBN0_STEP_DB
    points_below = np.clip(steps_up + 1, 0, size).astype(np.intp)
    weights = np.repeat(users_lost / critical_ebn0.shape[1], critical_ebn0.shape[1])
    histogram = np.bincount(points_below.ravel(), weights, minlength=size + 1)
    return np.cumsum(histogram[:0:-1], dtype=np.float64)[::-1]
