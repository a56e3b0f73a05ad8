"""A bound with no genie on the paper's Algorithm 1, which cancels by projection.

Step i projects the codewords found so far out of y and out of the codebook, and takes the codeword
closest in angle. It stops unless the squared sine is at most γᵢ, where M·γᵢ^(n−i) = α. Let σᵢ be
that squared sine when the codebook holds only the sent codewords. Then

    PUPE ≤ (r − min(r, T))/r + (1/r)·Σᵢ (Pr[σⱼ > γⱼ for some j ≤ i] + (r − i + 1)·α)

The frame's list is not cut to the number of users. docs/bounds.md has the proof.
"""

import math
from functools import lru_cache

import numpy as np

from tinsic_dsp.arrays import Doubles
from tinsic_dsp.bounds.fading import (
    EBN0_GRID_DB,
    Grams,
    on_fine_grid,
    sampled_amplitudes,
    slot_grams,
)
from tinsic_dsp.bounds.projection import widest_squared_sine
from tinsic_dsp.compiling import kernel

# The work grows with the cube of the collision order. A slot with more users counts as lost.
MOST_ORDER = 64
# Chosen for about 0.1 s of CPU for each collision order, and an error under 0.1 dB.
_USERS_DRAWN = 2**15


@lru_cache(maxsize=1024)
def greedy_error(
    order: int, payload_bits: int, symbols: int, max_users: int, false_alarm: float
) -> Doubles:
    """Bound the PUPE of `order` users in a slot, at each of `EBN0_GRID_DB`. α is `false_alarm`."""
    if order > MOST_ORDER or order + 1 >= symbols:
        return np.ones_like(EBN0_GRID_DB)
    steps = min(order, max_users)
    grams = slot_grams(order, symbols, _USERS_DRAWN // order)
    sines = squared_sines(grams, sampled_amplitudes(payload_bits, symbols), steps)
    limits = [widest_squared_sine(payload_bits, symbols - i, false_alarm) for i in range(steps)]
    stopped = np.logical_or.accumulate(sines > limits, axis=2)
    lost = stopped.mean(axis=0).sum(axis=1) + false_alarm * np.sum(order - np.arange(steps))
    return on_fine_grid((lost + order - steps) / order)


@kernel
def squared_sines(grams: Grams, amplitudes: Doubles, steps: int) -> Doubles:
    """σᵢ, shaped (draws, amplitudes, steps), by a Cholesky factorisation with greedy pivots."""
    order = grams.shape[1] - 2
    sines = np.empty((len(grams), len(amplitudes), steps))
    factor = np.empty((steps, order), np.complex128)
    products, norms = np.empty(order, np.complex128), np.empty(order)  # ⟨x, y⟩ and ‖x‖²
    for draw in range(len(grams)):
        gram = grams[draw]
        for level in range(len(amplitudes)):
            scale = amplitudes[level]
            energy = (scale**2 * gram[-2, -2] + 2 * scale * gram[-2, -1] + gram[-1, -1]).real
            for user in range(order):
                products[user] = scale * gram[user, -2] + gram[user, -1]
                norms[user] = gram[user, user].real
            for step in range(steps):
                best, captured = 0, 0.0
                for user in range(order):
                    part = (products[user].real ** 2 + products[user].imag ** 2) / norms[user]
                    if part > captured:
                        best, captured = user, part
                sines[draw, level, step] = 1 - captured / energy
                energy -= captured
                inverse_length = 1 / math.sqrt(norms[best])
                along = products[best] * inverse_length
                for user in range(order):
                    overlap = gram[user, best]
                    for earlier in range(step):
                        overlap -= factor[earlier, user] * factor[earlier, best].conjugate()
                    overlap *= inverse_length
                    factor[step, user] = overlap
                    products[user] -= overlap * along
                    norms[user] -= overlap.real**2 + overlap.imag**2
                norms[best] = math.inf  # so that it is never taken again
    return sines
