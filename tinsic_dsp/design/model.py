"""A model of the TIN-SIC receiver with no decoder in it, for one antenna.

In one hop, let R be the real covariance of the noise and of the users not yet cancelled. A user
with gain h explains the fraction q = hᵀR⁻¹h of its best projection, which is an SINR of q/(1 - q).
Let C be the capacity of BPSK, and n the dimensions that cancellation has left in a hop. The user is
decoded if

    n·Σ C(q)  ≥  (1 - g·c)·T + z·σ,    summed over the hops.

T is what a lone user needs, with the blind search, and σ·z is the luck of its noise, with z
standard normal. A crowd gets a longer search, which gains the fraction g·c, where c is the fraction
of the slot's signal that belongs to other users. Decoded users are removed until nobody passes.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import bdtr

from tinsic_dsp.arrays import Doubles, Indices, Reals
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.layout import Layout

_CAPACITY_STEPS = 4096


@dataclass(frozen=True)
class Threshold:
    """T and σ in nats, and g."""

    nats: float
    deviation: float
    crowd_gain: float


class SlotModel:
    """Random slots that hold about `messages` users in all. Every question meets the same draws."""

    def __init__(self, layout: Layout, users: int, messages: int, seed: int) -> None:
        self.layout = layout
        rng = np.random.default_rng(seed)
        crowds = _crowds(users, layout.slots, messages)
        self._ends = np.cumsum(crowds)
        count = int(self._ends[-1])
        # Each kind of draw has a stream of its own, so that layouts share what they can.
        ranks, luck, *fades = map(np.random.default_rng, rng.integers(2**63, size=2 + layout.hops))
        self._ranks = ranks.random(count)
        self._luck = luck.standard_normal(count, np.float32)
        self._gains = np.stack([fade.standard_normal((count, 2), np.float32).T for fade in fades])
        self._gains = np.ascontiguousarray(self._gains * np.float32(math.sqrt(0.5)))

    def pupe(self, threshold: Threshold, power_levels: Doubles, ebn0_db: Doubles) -> Doubles:
        """The PUPE at each of `ebn0_db`, which must be in increasing order."""
        layout, levels = self.layout, np.asarray(power_levels, np.float64)
        amplitudes = np.sqrt(levels / levels.mean()).astype(np.float32)
        gains = self._gains * amplitudes[(self._ranks * len(levels)).astype(np.intp)]
        noises = layout.slot_symbols / (2 * layout.payload_bits * 10 ** (np.asarray(ebn0_db) / 10))
        rule = threshold.nats, threshold.deviation, threshold.crowd_gain, layout.hop_symbols
        missed = _count_missed(gains, self._luck, self._ends, noises, rule, capacity_table())
        return missed / len(self._ranks)


@cache
def capacity_table() -> Reals:
    """C(q) in nats at the middle of even steps from 0 to 1, by Gauss-Hermite quadrature."""
    fractions = (np.arange(_CAPACITY_STEPS) + 0.5) / _CAPACITY_STEPS
    sinrs = (fractions / (1 - fractions))[:, None]
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    losses = np.logaddexp(0, -2 * sinrs - 2 * np.sqrt(sinrs) * nodes) @ weights / weights.sum()
    return np.asarray(math.log(2) - losses, np.float32)


def _crowds(users: int, slots: int, messages: int) -> Indices:
    """Even quantiles of the binomial number of users in a slot that is not empty."""
    cumulative = bdtr(np.arange(users + 1), users, 1 / slots)
    occupied = 1 - cumulative[0]
    count = math.ceil(messages * slots * occupied / users)
    quantiles = cumulative[0] + occupied * (np.arange(count) + 0.5) / count
    return np.asarray(np.searchsorted(cumulative, quantiles), np.int64)


@kernel
def _count_missed(
    gains: Reals,
    luck: Reals,
    ends: Indices,
    noises: Doubles,
    rule: tuple[float, float, float, int],
    table: Reals,
) -> Doubles:
    """Less noise only helps, so each level of noise goes on from the users that the last one left.

    A slot's waiting users are kept at the front of its part of `gains`, which is overwritten.
    """
    nats, deviation, crowd_gain, hop_symbols = rule
    missed, luck = np.zeros(len(noises)), luck.copy()
    capacities, fractions = np.empty(len(luck), np.float32), np.empty(len(luck), np.float32)
    for slot in range(len(ends)):
        first, end = ends[slot - 1] if slot else 0, ends[slot]
        for level in range(len(noises)):
            while end > first:
                signal = _weigh(gains, first, end, noises[level], table, capacities, fractions)
                dimensions, kept = hop_symbols - (ends[slot] - end), first
                for user in range(first, end):
                    others = 1 - fractions[user - first] / signal
                    needed = nats * (1 - crowd_gain * others) + deviation * luck[user]
                    if dimensions * capacities[user - first] < needed:
                        luck[kept] = luck[user]
                        for hop in range(len(gains)):
                            gains[hop, 0, kept] = gains[hop, 0, user]
                            gains[hop, 1, kept] = gains[hop, 1, user]
                        kept += 1
                if kept == end:
                    break
                end = kept
            missed[level] += end - first
    return missed


@subkernel
def _weigh(
    gains: Reals,
    first: int,
    end: int,
    noise: float,
    table: Reals,
    capacities: Reals,
    fractions: Reals,
) -> float:
    """Write each user's Σ C(q) and Σ q over the hops; return the total of all users' Σ q."""
    for user in range(end - first):
        capacities[user], fractions[user] = 0, 0
    total = 1e-30
    for hop in range(len(gains)):
        x, y = gains[hop, 0, first:end], gains[hop, 1, first:end]
        xx, xy, yy = noise, 0.0, noise
        for user in range(len(x)):
            a, b = np.float64(x[user]), np.float64(y[user])
            xx, xy, yy = xx + a * a, xy + a * b, yy + b * b
        scale = 1 / (xx * yy - xy * xy)
        for user in range(len(x)):
            a, b = np.float64(x[user]), np.float64(y[user])
            fraction = (yy * a * a - 2 * xy * a * b + xx * b * b) * scale
            fractions[user] += fraction
            capacities[user] += table[min(max(int(fraction * len(table)), 0), len(table) - 1)]
        total += 2 - noise * (xx + yy) * scale
    return total
