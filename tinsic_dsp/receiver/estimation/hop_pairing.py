"""Hypotheses for a codeword that spans several hops.

A user with the mean μ in a hop has half the LLR μ·z / (1 - |μ|²) there, and can be decoded if

    the mean over the hops of  -ln(1 - |μ|²)  ≥  margin · 2·ln 2 · payload bits / symbols.

Nothing tells which user of one hop is which of the next. So users are drawn, hop by hop, from
tables of where they may be. Those that would be strong enough to decode are gathered in clusters,
and the centres of the heaviest clusters are the hypotheses.

A crowded slot gets more and smaller clusters, since one success there often frees all its users.
"""

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Flags, Indices, Reals
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.receiver.estimation.em import sharpness
from tinsic_dsp.receiver.estimation.hop_clusters import heaviest_clusters
from tinsic_dsp.receiver.estimation.hop_users import TABLE_ROWS, users_in_plane, users_in_space
from tinsic_dsp.receiver.estimation.whitening import (
    Whitened,
    assumed_noise,
    no_hypotheses,
    store_weights,
    whiten,
)
from tinsic_dsp.receiver.linear import energy

# These were tuned on the PUPE and the speed of `hop`.
_QUICK_FRACTION = 8  # a first search offers 1/8 of the hypotheses, from wider clusters
_RADIUS, _QUICK_RADIUS = 0.008, 0.02  # of a cluster, as 1 - cosine for each degree of freedom
_MARGIN = 1.07  # this far over the Shannon limit, a user decodes half of the time
_TYPICAL_FRACTION = 0.9  # a user's mean fraction of the variance, over the fraction that it needs
_MOST_FROM_ONE_HOP = 4  # as a multiple of the mean that is needed; BPSK carries little more
# The signal's fraction of the variance on the weakest axis. Measured with 900 users: it ends under
# 0.3 in slots that were decoded, and over 0.6 in nearly all that are stuck.
_CROWDED, _FULL = 0.3, 0.6


@kernel
def propose_pairings(
    samples: Complexes,
    stuck: Flags,
    noise: float,
    needed_fraction: float,
    limits: tuple[int, int],
    hops: int,
) -> tuple[Complexes, Indices]:
    """The weights, (open, hypotheses, hops, antennas), and counts of the hypotheses for residuals.

    `limits` holds the most hypotheses for any slot, and for a crowded one.
    """
    limit, crowd_limit = limits
    weights, counts = no_hypotheses(samples, crowd_limit, hops)
    antennas = samples.shape[1]
    needed = -np.log(1 - needed_fraction)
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
                means = users_in_plane(whites[hop], level, _TYPICAL_FRACTION * needed_fraction)
            else:
                means = users_in_space(whites[hop], level, thorough)
            _tabulate(means, needed, directions[hop], capacities[hop])
        growth = (crowd_limit / limit) ** _crowding(whites, noise)
        count, radius = _search_size(limit, growth, thorough, 2 * hops - 1)
        centres = heaviest_clusters(directions, capacities, _MARGIN * needed, count, 1 - radius)
        counts[row] = len(centres)
        for hypothesis in range(len(centres)):
            for hop in range(hops):
                store_weights(whites[hop], centres[hypothesis, hop], weights[row, hypothesis, hop])
    return weights, counts


@subkernel
def _search_size(limit: int, growth: float, thorough: bool, freedom: int) -> tuple[int, float]:
    """The number and the radius of the clusters. However many, they cover the same volume."""
    if thorough:
        count, radius = limit, _RADIUS
    else:
        count, radius, growth = -(-limit // _QUICK_FRACTION), _QUICK_RADIUS, np.sqrt(growth)
    return round(count * growth), freedom * radius / growth ** (2 / freedom)


@subkernel
def _crowding(whites: list[Whitened], noise: float) -> float:
    """From 0 to 1. One user leaves the weakest axis to the noise, and a crowd fills it."""
    fraction = 0.0
    for white in whites:
        fraction += (1 - noise / white.powers[-1]) / len(whites)
    return min(max((fraction - _CROWDED) / (_FULL - _CROWDED), 0.0), 1.0) if noise else 0.0


@subkernel
def _most_capacity(whites: list[Whitened], noise: float) -> float:
    """The mean ln(1 + SNR) of a user who had every hop to itself; NaN if a hop is broken."""
    total = 0.0
    for white in whites:
        total += np.log(max(white.powers[0] / noise, 1)) if white.powers[0] else np.nan
    return total / len(whites)


@subkernel
def _tabulate(means: Doubles, needed: float, directions: Reals, capacities: Doubles) -> None:
    """For each mean, the direction of half its LLR, and ln(1 + SINR) up to what BPSK can use."""
    for row in range(len(means)):
        factor = sharpness(energy(means[row]))
        capacities[row] = min(np.log(factor), _MOST_FROM_ONE_HOP * needed)
        for axis in range(means.shape[1]):
            directions[row, axis] = factor * means[row, axis]
