"""Where slots may begin, from the change of the antennas' covariance between slots.

The squared norm ‖Σ yyᴴ‖² over a slot's length is largest if the window holds one set of users. As
the window slides, it has a sharp peak at each slot's start, whatever the carrier offset is.
"""

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles
from tinsic_dsp.receiver.hermitian import normalised

_FLANK = 1 / 16  # of a slot: a peak is measured against the values this far to each side
_CLEAR = 4.0  # standard deviations; noise seldom reaches it


def likely_starts(samples: Complexes, length: int, most: int) -> list[int]:
    """Up to `most` places in (antennas, symbols) at which a slot may begin, the likeliest first."""
    flank = max(round(_FLANK * length), 1)
    if samples.shape[1] < 2 * (length + flank):
        return []
    norms = _sliding_norms(normalised(np.where(np.isfinite(samples), samples, 0))[0], length)
    peaks = 2 * norms[flank:-flank] - norms[: -2 * flank] - norms[2 * flank :]
    by_phase = np.pad(peaks, (0, -len(peaks) % length)).reshape(-1, length)
    totals = by_phase.sum(axis=0)
    excess = totals - np.median(totals)
    deviation = 1.48 * np.median(np.abs(excess))  # as for a normal distribution
    if not excess.max() > _CLEAR * deviation:
        return []
    phases = np.argsort(-totals, kind="stable")[:most]
    return [int(flank + phase + length * by_phase[:, phase].argmax()) for phase in phases]


def _sliding_norms(samples: Complexes, length: int) -> Doubles:
    """Σ |yₜᴴyᵤ|² over t < u in each window of `length`, minus that of the first window."""
    count = samples.shape[1]
    forward, backward = np.zeros(count), np.zeros(count)
    lags = np.arange(2 * length) - np.arange(length)[:, None]
    near = (lags > 0) & (lags < length)
    for begin in range(0, count, length):
        part = samples[:, begin : begin + 2 * length]
        products = part[:, :length].conj().T @ part
        squares = (products.real**2 + products.imag**2) * near[: len(products), : part.shape[1]]
        forward[begin : begin + length] = squares.sum(axis=1, dtype=np.float64)
        backward[begin : begin + 2 * length] += squares.sum(axis=0, dtype=np.float64)
    return np.append(0.0, np.cumsum(backward[length:] - forward[:-length]))
