"""A frame's PUPE from that of each collision order, for users who pick their slots at random."""

import math
from collections.abc import Mapping

from flowgraphs.experiments.estimates.points import Estimate
from tinsic_dsp.bounds.aloha import collision_weights
from tinsic_dsp.scoring import Score

_WORTH_MEASURING = 1e-4


def likely_orders(users: int, slots: int) -> dict[int, float]:
    """The collision orders that a mixture needs, and the chance that a user meets each."""
    weights = collision_weights(users, slots).items()
    return {order: weight for order, weight in weights if weight >= _WORTH_MEASURING}


def mix(users: int, slots: int, by_order: Mapping[int, Score]) -> Estimate:
    """Average independent scores of all the `likely_orders`.

    The distances to the orders' interval ends add in squares (the method of variance estimates
    recovery). The upper end also counts every user at a rarer order as missed.
    """
    weights = likely_orders(users, slots)
    parts = [(weight, Estimate.of(by_order[order])) for order, weight in weights.items()]
    pupe = sum(weight * part.pupe for weight, part in parts)
    below = math.hypot(*(weight * (part.pupe - part.low) for weight, part in parts))
    above = math.hypot(*(weight * (part.high - part.pupe) for weight, part in parts))
    unmeasured = max(0.0, 1 - sum(weights.values()))
    return Estimate(
        pupe,
        low=max(0.0, pupe - below),
        high=min(1.0, pupe + above + unmeasured),
        sent=sum(part.sent for _, part in parts),
        false_alarm_rate=sum(weight * part.false_alarm_rate for weight, part in parts),
    )
