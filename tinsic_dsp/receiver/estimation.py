"""Blind channel estimation: from residuals to hypotheses, by the search that fits their shape."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from tinsic_dsp.arrays import Complexes, Indices
from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Hypotheses, Slots
from tinsic_dsp.receiver.angles import propose_angles
from tinsic_dsp.receiver.directions import propose_directions
from tinsic_dsp.receiver.hop_pairing import propose_pairings

Covariance = Literal["full", "circular"]

MAX_HYPOTHESES = 4096
_HYPOTHESES_ON_A_CIRCLE = 32
_HYPOTHESES_IN_SPACE = 96


def estimate(slots: Slots, limit: int | None = None, covariance: Covariance = "full") -> Hypotheses:
    """Offer up to `limit` hypotheses for each open slot, and none where there is only noise."""
    if slots.layout.hops == 1 and slots.antennas == 1:
        return _search_angles(slots, limit or _HYPOTHESES_ON_A_CIRCLE, covariance)
    if covariance != "full":
        raise InputError('covariance "circular" needs one antenna and one hop; use "full"')
    search = _search_directions if slots.layout.hops == 1 else _search_pairings
    return search(slots, limit or _HYPOTHESES_IN_SPACE)


def _search_angles(slots: Slots, limit: int, covariance: Covariance) -> Hypotheses:
    weights, counts = _blank(slots, limit)
    noise, share, circular = _least_noise(slots), _needed_share(slots), covariance == "circular"
    propose_angles(slots.samples, noise, share, circular, weights, counts)
    return Hypotheses(slots, weights, counts)


def _search_directions(slots: Slots, limit: int) -> Hypotheses:
    weights, counts = _blank(slots, limit)
    noise, distinct = _least_noise(slots), np.zeros_like(counts)
    propose_directions(slots.samples, slots.stuck, noise, weights, counts, distinct)
    return Hypotheses(replace(slots, retry=(counts > 0) | (noise == 0)), weights, counts, distinct)


def _search_pairings(slots: Slots, limit: int) -> Hypotheses:
    weights, counts = _blank(slots, limit)
    noise = _least_noise(slots)
    propose_pairings(slots.samples, slots.stuck, noise, _needed_share(slots), weights, counts)
    return Hypotheses(replace(slots, retry=(counts > 0) | (noise == 0)), weights, counts)


def _blank(slots: Slots, limit: int) -> tuple[Complexes, Indices]:
    rows = len(slots.samples)
    weights = np.zeros((rows, limit, slots.layout.hops, slots.antennas), np.complex64)
    return weights, np.zeros(rows, np.int64)


def _least_noise(slots: Slots) -> float:
    """The real noise variance, lowered for the chance that it or a slot's power was misjudged."""
    spread = math.sqrt(1 / max(slots.idle.size, 1) + 2 / slots.layout.slot_symbols)
    return slots.noise / 2 * max(1 - 1.25 * spread, 0.0)


def _needed_share(slots: Slots) -> float:
    """SINR / (1 + SINR) at the Shannon limit of the payload's rate."""
    return float(1 - 4 ** (-slots.layout.payload_bits / slots.layout.slot_symbols))
