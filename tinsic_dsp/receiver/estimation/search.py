"""Blind channel estimation: from residuals to hypotheses, by the search that fits their shape.

k payload bits in n real symbols need (n/2)·log₂(1 + SINR) ≥ k. So a user must explain at least

    SINR / (1 + SINR) = 1 - 4^(-k/n)

of the variance along its direction. Where the noise leaves less than that, nothing is tried.
"""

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
# These were tuned on PUPE against speed, each on the kind of frame that it serves.
_HYPOTHESES_ON_A_CIRCLE = 64
_HYPOTHESES_IN_SPACE = 96
# With one antenna, by the number of hops: for any slot, and for a crowded one. Eight hops take 16
# decodes per hypothesis, so a longer search would cost them much time and more false alarms.
_HYPOTHESES_OVER_HOPS = {2: (96, 1024), 4: (384, 1024)}
# In standard errors. It overstates the noise in about one slot in ten, and then only a little.
_NOISE_MARGIN = 1.25


def estimate(slots: Slots, limit: int | None = None, covariance: Covariance = "full") -> Hypotheses:
    """Offer up to `limit` hypotheses for each open slot, and none where there is only noise."""
    samples, hops = slots.samples, slots.layout.hops
    noise, needed = _least_noise(slots), _needed_fraction(slots)
    if hops == 1 and slots.antennas == 1:
        limit, circular = limit or _HYPOTHESES_ON_A_CIRCLE, covariance == "circular"
        return Hypotheses(slots, *propose_angles(samples, noise, needed, limit, circular))
    if covariance != "full":
        raise InputError('covariance "circular" needs one antenna and one hop; use "full"')
    limits, distinct = (limit, limit) if limit else _default_limits(hops, slots.antennas), None
    if hops == 1:
        weights, counts, distinct = propose_directions(samples, slots.stuck, noise, limits[0])
    else:
        weights, counts = propose_pairings(samples, slots.stuck, noise, needed, limits, hops)
        weights = weights[:, : max([limits[0], *counts.tolist()])]
    retry = (counts > 0) | (noise == 0)
    return Hypotheses(replace(slots, retry=retry), weights, counts, distinct)


def _default_limits(hops: int, antennas: int) -> tuple[int, int]:
    """The most hypotheses for any slot, and for a crowded one."""
    if antennas == 1 and hops in _HYPOTHESES_OVER_HOPS:
        return _HYPOTHESES_OVER_HOPS[hops]
    return _HYPOTHESES_IN_SPACE, _HYPOTHESES_IN_SPACE


def _least_noise(slots: Slots) -> float:
    """The real noise variance, lowered in case it or a slot's power was misjudged."""
    error = math.sqrt(1 / max(slots.idle.size, 1) + 2 / slots.layout.slot_symbols)
    return slots.noise / 2 * max(1 - _NOISE_MARGIN * error, 0.0)


def _needed_fraction(slots: Slots) -> float:
    return float(1 - 4 ** (-slots.layout.payload_bits / slots.layout.slot_symbols))
