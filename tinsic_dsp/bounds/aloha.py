"""T-fold ALOHA: from the error in a slot with r users to the error in a frame."""

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

_NEGLIGIBLE = 1e-6


def collision_weights(users: int, slots: int) -> dict[int, float]:
    """The chance that a user's slot holds r users in all, for each r that is not negligible.

    The frame's PUPE is the mean of the slot's PUPE under these weights.

    >>> {order: round(weight, 2) for order, weight in collision_weights(3, slots=2).items()}
    {1: 0.25, 2: 0.5, 3: 0.25}
    """
    others = np.arange(users)
    elsewhere = users - 1 - others
    ways = gammaln(users) - gammaln(others + 1) - gammaln(elsewhere + 1)
    weights = np.exp(ways + xlogy(others, 1 / slots) + xlog1py(elsewhere, -1 / slots))
    likely = np.flatnonzero(weights >= _NEGLIGIBLE)
    total = weights[likely].sum()
    return {int(count) + 1: float(weights[count] / total) for count in likely}
