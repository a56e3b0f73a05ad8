"""Hypotheses for a codeword that spans several hops.

Nothing tells which user of one hop is which of the next. So users are drawn, hop by hop, from
tables of where they may be. Those that would be strong enough to decode are gathered in clusters,
and the centres of the heaviest clusters are the hypotheses.
"""

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Flags, Indices, Reals
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.receiver.estimation.em import sharpness
from tinsic_dsp.receiver.estimation.hop_users import TABLE_ROWS, users_in_plane, users_in_space
from tinsic_dsp.receiver.estimation.whitening import (
    Whitened,
    assumed_noise,
    no_hypotheses,
    store_weights,
    whiten,
)
from tinsic_dsp.receiver.linear import add_scaled, dot, energy

# Multiples of these, modulo 1, fill the unit cube evenly.
_STRIDES = np.sqrt(np.array([2.0, 3.0, 5.0, 7.0, 11.0, 13.0, 17.0, 19.0])) % 1
_DRAWS_PER_GUESS = 12
_QUICK_FRACTION = 8  # a first search offers one guess in so many, from wider clusters
_RADIUS, _QUICK_RADIUS = 0.008, 0.02  # of a cluster, as 1 - cosine for each degree of freedom
_MARGIN = 1.07  # how far over the Shannon limit a user decodes half of the time


@kernel
def propose_pairings(
    samples: Complexes, stuck: Flags, noise: float, needed_share: float, limit: int, hops: int
) -> tuple[Complexes, Indices]:
    """The weights, (open, limit, hops, antennas), and counts of the hypotheses for residuals."""
    weights, counts = no_hypotheses(samples, limit, hops)
    antennas = samples.shape[1]
    needed = -np.log(1 - needed_share)
    directions = np.empty((hops, TABLE_ROWS, 2 * antennas), np.float32)
    capacities = np.empty((hops, TABLE_ROWS))
    for row in range(len(samples)):
        whites = [whiten(samples[row], hop, hops) for hop in range(hops)]
        if not _most_capacity(whites, noise) >= needed:
            continue
        thorough = stuck[row] or not noise
        for hop in range(hops):
            level = assumed_noise(whites[hop], noise, stuck[row])
            if antennas == 1:
                means = users_in_plane(whites[hop], level, 0.9 * needed_share)
            else:
                means = users_in_space(whites[hop], level, thorough)
            _tabulate(means, needed, directions[hop], capacities[hop])
        guesses = limit if thorough else -(-limit // _QUICK_FRACTION)
        radius = (2 * hops - 1) * (_RADIUS if thorough else _QUICK_RADIUS)
        centres = _cluster(directions, capacities, _MARGIN * needed, guesses, 1 - radius)
        counts[row] = len(centres)
        for guess in range(len(centres)):
            for hop in range(hops):
                store_weights(whites[hop], centres[guess, hop], weights[row, guess, hop])
    return weights, counts


@subkernel
def _most_capacity(whites: list[Whitened], noise: float) -> float:
    """The mean ln(1 + SNR) of a user who had every hop to itself; NaN if a hop is broken."""
    total = 0.0
    for white in whites:
        total += np.log(max(white.powers[0] / noise, 1)) if white.powers[0] else np.nan
    return total / len(whites)


@subkernel
def _tabulate(means: Doubles, needed: float, directions: Reals, capacities: Doubles) -> None:
    """For each mean, the direction of half its LLR and ln(1 + SINR), held to what BPSK can use."""
    for row in range(len(means)):
        factor = sharpness(energy(means[row]))
        capacities[row] = min(np.log(factor), 4 * needed)
        for axis in range(means.shape[1]):
            directions[row, axis] = factor * means[row, axis]


@subkernel
def _cluster(
    directions: Reals, capacities: Doubles, needed: float, guesses: int, least_cosine: float
) -> Doubles:
    """Draw users, and return up to `guesses` cluster centres: (centres, hops, axes)."""
    hops, _, axes = directions.shape
    room = 2 * guesses
    sums, masses = np.zeros((room, hops, axes), np.float32), np.zeros(room)
    centres = np.zeros((hops, axes, room), np.float32)  # clusters last, so that they vectorise
    user, work = np.empty((hops, axes), np.float32), np.empty((2, room), np.float32)
    clusters = 0
    for draw in range(_DRAWS_PER_GUESS * max(guesses, 8)):
        capacity = _draw_user(directions, capacities, draw, user)
        chance = min(0.5 + 3 * (capacity / needed - 1), 1)
        if chance < 0.1:
            continue
        nearest, cosine = _nearest(centres, user, work[0, :clusters], work[1, :clusters])
        if cosine < least_cosine:
            if clusters == room:
                continue
            nearest, clusters = clusters, clusters + 1
        masses[nearest] += chance
        _join(sums[nearest], user, chance, centres, nearest)
    heaviest = np.empty((min(clusters, guesses), hops, axes))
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
    capacity, length = 0.0, 1e-30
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
