"""ALOHA + FBL: the PUPE of a joint decoder in one slot, at every Eb/N0 at once.

The decoder returns the K = min(r, T) codewords whose span holds the most energy of y. Let R(A) be
the energy left after projecting out the sent codewords A. With t false codewords, m = r − K + t
users are missed, and

    PUPE ≤ (r − K)/r + (1/r)·Σ_t m·p_t
    p_t  = min over v of  Pr[G_t ≥ v] + C(r, m)·C(M, t)·C(n−K+t−1, t−1)·v^(n−K)
    G_t  = max over |J| = K − t of  min over I ⊃ J, |I| = K of  R(I)/R(J)

After S. Kowshik, K. Andreev, A. Frolov and Y. Polyanskiy, arXiv:1907.09448.

Suppose that it returns the sent codewords J and t false ones F. Then R(J ∪ F) ≤ R(I) for every set
I ⊃ J of K sent codewords, so R(J ∪ F)/R(J) is at most G_t. F is independent of y and J, so that
ratio is Beta(n − K, t), and is under v with probability at most C(n−K+t−1, t−1)·v^(n−K). There are
C(r, m) sets J, and at most C(M, t) sets F. The distribution of G_t is sampled, and a slot with over
4,000 subsets counts as lost.
"""

import math
from functools import lru_cache

import numpy as np

from tinsic_dsp.arrays import Doubles, Reals
from tinsic_dsp.bounds.fading import (
    EBN0_GRID_DB,
    Grams,
    on_fine_grid,
    sampled_amplitudes,
    slot_grams,
)

# The work grows with the number of subsets of users. A slot with more than this counts as lost.
_MOST_SUBSETS = 4000
# Chosen for about 0.1 s of CPU for each collision order, and an error under 0.1 dB.
_SUBSETS_DRAWN = 2**17
_FEWEST_DRAWS, _MOST_DRAWS = 64, 8192

_Subset = tuple[int, ...]


def is_too_crowded(order: int, max_users: int) -> bool:
    """Whether a slot has too many subsets of users to visit, and so counts as lost."""
    return _subsets(order, max_users) > _MOST_SUBSETS


def _subsets(order: int, max_users: int) -> int:
    return sum(math.comb(order, size) for size in range(max_users + 1))


@lru_cache(maxsize=1024)
def joint_error(order: int, payload_bits: int, symbols: int, max_users: int) -> Doubles:
    """Bound the PUPE of `order` users in a slot of `symbols`, at each of `EBN0_GRID_DB`."""
    returned = min(order, max_users)
    if is_too_crowded(order, max_users) or order + 1 >= symbols:
        return np.ones_like(EBN0_GRID_DB)
    draws = min(max(_SUBSETS_DRAWN // _subsets(order, max_users), _FEWEST_DRAWS), _MOST_DRAWS)
    amplitudes = sampled_amplitudes(payload_bits, symbols)
    ratios = worst_ratios(slot_grams(order, symbols, draws), amplitudes, returned)

    freedom = symbols - returned
    lost = np.full(len(amplitudes), float(order - returned))
    for false in range(1, returned + 1):
        missed = order - returned + false
        ways = math.comb(order, missed) * math.comb(freedom + false - 1, false - 1)
        log_rivals = math.log(ways) + false * payload_bits * math.log(2) - math.lgamma(false + 1)
        lost += missed * _best_split(log_rivals + freedom * np.log(ratios[false - 1], dtype=float))
    return on_fine_grid(lost / order)


def worst_ratios(grams: Grams, amplitudes: Doubles, returned: int) -> Reals:
    """G_t for t from 1 to `returned`, shaped (returned, amplitudes, draws)."""
    powers = np.stack([amplitudes**2, 2 * amplitudes, np.ones_like(amplitudes)], axis=1)
    left: dict[_Subset, Reals] = {}

    def project_out(subset: _Subset, gram: Grams) -> None:
        """`gram` is of the later codewords, s and z, once `subset` has been projected out."""
        terms = np.stack([gram[-2, -2].real, gram[-2, -1].real, gram[-1, -1].real])
        left[subset] = (powers @ terms).astype(np.float32)
        for place in range(len(gram) - 2 if len(subset) < returned else 0):
            later = slice(place + 1 if len(subset) + 1 < returned else -2, None)
            row = gram[place, later]
            rest = gram[later, later] - (row.conj() / gram[place, place].real)[:, None] * row
            project_out((*subset, place + (subset[-1] + 1 if subset else 0)), rest)

    project_out((), np.ascontiguousarray(grams.transpose(1, 2, 0)))

    ratios = np.zeros((returned, len(amplitudes), len(grams)), np.float32)
    least = {subset: energy for subset, energy in left.items() if len(subset) == returned}
    for ratio in ratios:
        least = _least_of_supersets(least)
        for subset, energy in least.items():
            np.maximum(ratio, energy / left[subset], out=ratio)
    return ratios


def _least_of_supersets(values: dict[_Subset, Reals]) -> dict[_Subset, Reals]:
    """For each subset with one member fewer, the least value among those that contain it."""
    least: dict[_Subset, Reals] = {}
    for subset, value in values.items():
        for place in range(len(subset)):
            smaller = subset[:place] + subset[place + 1 :]
            least[smaller] = np.minimum(least.get(smaller, value), value)
    return least


def _best_split(log_unions: Doubles) -> Doubles:
    """The minimum over u of Pr[U > u] + u, from draws of ln U along the last axis."""
    falling = -np.sort(-log_unions, axis=-1)
    above = np.arange(falling.shape[-1]) / falling.shape[-1]
    return np.asarray((above + np.exp(np.minimum(falling, 0.0))).min(axis=-1))
