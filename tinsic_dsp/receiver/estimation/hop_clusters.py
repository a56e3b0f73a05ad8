"""Clusters of the users that a slot with several hops may hold.

A user is one row of each hop's table. With d its direction over all hops, of length 1, and C its
mean capacity, it weighs as much as its chance to be decoded, ½ + slope·(C / needed - 1). It joins
the nearest centre c, if  Σ |d·c|  over the hops is large enough, and otherwise starts a cluster.
"""

import numpy as np

from tinsic_dsp.arrays import Doubles, Reals
from tinsic_dsp.compiling import subkernel
from tinsic_dsp.receiver.estimation.hop_users import TABLE_ROWS
from tinsic_dsp.receiver.linear import add_scaled, dot

# Multiples of the square roots of primes, modulo 1, fill the unit cube evenly.
_STRIDES = np.sqrt(np.array([2.0, 3.0, 5.0, 7.0, 11.0, 13.0, 17.0, 19.0])) % 1
# A user's chance to be decoded grows by this much per relative change of its capacity. That is the
# normal density at 0, over the capacity's relative deviation of 0.14 at 100 bits.
_SLOPE = 3

# These were tuned on the PUPE and the speed of `hop`.
_DRAWS_PER_HYPOTHESIS, _FEWEST_DRAWS = 12, 96
_AMPLE_DRAWS, _DRAWS_BEYOND = 1024, 3  # a long search needs fewer draws per hypothesis
_CLUSTERS_PER_HYPOTHESIS = 2
_LEAST_CHANCE = 0.1  # of a user who is worth a place in a cluster

_TINY = 1e-30  # keeps the length of a zero vector from being 0


@subkernel
def heaviest_clusters(
    directions: Reals, capacities: Doubles, needed: float, count: int, least_cosine: float
) -> Doubles:
    """Draw users, and return up to `count` cluster centres: (centres, hops, axes)."""
    hops, _, axes = directions.shape
    room = _CLUSTERS_PER_HYPOTHESIS * count
    sums, masses = np.zeros((room, hops, axes), np.float32), np.zeros(room)
    centres = np.zeros((hops, axes, room), np.float32)  # clusters last, so that they vectorise
    user, work = np.empty((hops, axes), np.float32), np.empty((2, room), np.float32)
    clusters, most_draws = 0, _AMPLE_DRAWS + _DRAWS_BEYOND * count
    for draw in range(min(max(_DRAWS_PER_HYPOTHESIS * count, _FEWEST_DRAWS), most_draws)):
        capacity = _draw_user(directions, capacities, draw, user)
        chance = min(0.5 + _SLOPE * (capacity / needed - 1), 1)
        if chance < _LEAST_CHANCE:
            continue
        nearest, cosine = _nearest(centres, user, work[0, :clusters], work[1, :clusters])
        if cosine < least_cosine:
            if clusters == room:
                continue
            nearest, clusters = clusters, clusters + 1
        masses[nearest] += chance
        _join(sums[nearest], user, chance, centres, nearest)
    heaviest = np.empty((min(clusters, count), hops, axes))
    for rank in range(len(heaviest)):
        best = np.argmax(masses)
        for hop in range(hops):
            for axis in range(axes):
                heaviest[rank, hop, axis] = sums[best, hop, axis] / masses[best]
        masses[best] = 0
    return heaviest


@subkernel
def _draw_user(directions: Reals, capacities: Doubles, draw: int, user: Reals) -> float:
    """Write the direction of a user's LLRs, of length 1; return its mean capacity over the hops."""
    hops, _, axes = directions.shape
    capacity, length = 0.0, _TINY
    for hop in range(hops):
        row = int((draw + 0.5) * _STRIDES[hop] * TABLE_ROWS) % TABLE_ROWS
        capacity += float(capacities[hop, row])
        for axis in range(axes):
            user[hop, axis] = directions[hop, row, axis]
            length += user[hop, axis] ** 2
    scale = np.float32(1 / np.sqrt(length))
    for hop in range(hops):
        for axis in range(axes):
            user[hop, axis] *= scale
    return capacity / len(user)


@subkernel
def _nearest(centres: Reals, user: Reals, cosines: Reals, part: Reals) -> tuple[int, float]:
    """The closest of the first `len(cosines)` centres, with each hop's sign at its best."""
    cosines.fill(0)
    for hop in range(len(user)):
        part.fill(0)
        for axis in range(user.shape[1]):
            add_scaled(part, user[hop, axis], centres[hop, axis])
        for cluster in range(len(cosines)):
            cosines[cluster] += abs(part[cluster])
    # Floats that are not negative sort as their bits do, and a maximum of integers vectorises.
    keys, best = cosines.view(np.int32), 0
    for cluster in range(len(keys)):
        best = max(best, int(np.int64(keys[cluster]) << 32 | cluster))
    return best & 0xFFFFFFFF, cosines[best & 0xFFFFFFFF] if len(keys) else 0.0


@subkernel
def _join(total: Reals, user: Reals, chance: float, centres: Reals, cluster: int) -> None:
    """Add a user to a cluster's sum, and move the cluster's centre."""
    length = 0.0
    for hop in range(len(user)):
        add_scaled(total[hop], np.copysign(chance, dot(total[hop], user[hop])), user[hop])
        length += dot(total[hop], total[hop])
    scale = np.float32(1 / np.sqrt(length))
    for hop in range(len(user)):
        for axis in range(user.shape[1]):
            centres[hop, axis, cluster] = scale * total[hop, axis]
