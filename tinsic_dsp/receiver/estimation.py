"""Blind channel estimation: from residuals to hypotheses, by the search that fits their shape."""

from typing import Literal

import numpy as np

from tinsic_dsp.frames import Hypotheses, Slots
from tinsic_dsp.receiver.angles import propose_angles

Covariance = Literal["full", "circular"]
MAX_HYPOTHESES = 4096


def estimate(slots: Slots, limit: int | None = None, covariance: Covariance = "full") -> Hypotheses:
    """Offer up to `limit` hypotheses for each open slot, and none where there is only noise."""
    rows, hops = len(slots.samples), slots.layout.hops
    weights = np.zeros((rows, limit or 32, hops, slots.antennas), np.complex64)
    counts = np.zeros(rows, np.int64)
    propose_angles(slots.samples, 1.25 * slots.noise / 2, covariance == "circular", weights, counts)
    return Hypotheses(slots, weights, counts)
