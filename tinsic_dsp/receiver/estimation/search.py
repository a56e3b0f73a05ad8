"""Blind channel estimation: from residuals to hypotheses, by the search that fits their shape."""

import math
from dataclasses import replace
from typing import Literal

from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Hypotheses, Slots
from tinsic_dsp.receiver.estimation.angles import propose_angles
from tinsic_dsp.receiver.estimation.directions import propose_directions
from tinsic_dsp.receiver.estimation.hop_pairing import propose_pairings

Covariance = Literal["full", "circular"]

MAX_HYPOTHESES = 4096
_HYPOTHESES_ON_A_CIRCLE = 64
_HYPOTHESES_IN_SPACE = 96


def estimate(slots: Slots, limit: int | None = None, covariance: Covariance = "full") -> Hypotheses:
    """Offer up to `limit` hypotheses for each open slot, and none where there is only noise."""
    samples, hops = slots.samples, slots.layout.hops
    noise, share = _least_noise(slots), _needed_share(slots)
    if hops == 1 and slots.antennas == 1:
        limit, circular = limit or _HYPOTHESES_ON_A_CIRCLE, covariance == "circular"
        return Hypotheses(slots, *propose_angles(samples, noise, share, limit, circular))
    if covariance != "full":
        raise InputError('covariance "circular" needs one antenna and one hop; use "full"')
    limit, distinct = limit or _HYPOTHESES_IN_SPACE, None
    if hops == 1:
        weights, counts, distinct = propose_directions(samples, slots.stuck, noise, limit)
    else:
        weights, counts = propose_pairings(samples, slots.stuck, noise, share, limit, hops)
    retry = (counts > 0) | (noise == 0)
    return Hypotheses(replace(slots, retry=retry), weights, counts, distinct)


def _least_noise(slots: Slots) -> float:
    """The real noise variance, lowered for the chance that it or a slot's power was misjudged."""
    spread = math.sqrt(1 / max(slots.idle.size, 1) + 2 / slots.layout.slot_symbols)
    return slots.noise / 2 * max(1 - 1.25 * spread, 0.0)


def _needed_share(slots: Slots) -> float:
    """SINR / (1 + SINR) at the Shannon limit of the payload's rate."""
    return float(1 - 4 ** (-slots.layout.payload_bits / slots.layout.slot_symbols))
