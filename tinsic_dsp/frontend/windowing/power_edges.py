"""Where frames may begin, from the power alone, since the users share neither carrier nor clock.

The power changes at each edge between hops. With P the mean power of each side, the evidence is

    G(t) = n·(2·ln P(both) - ln P(before) - ln P(after)),

for n samples on either side. A frame start scores the sum of G over its edges, minus a penalty if
its idle symbols are louder than the quietest stretch. The result is good to some symbols.
"""

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles
from tinsic_dsp.layout import Layout

# In nats. Past this, an edge's evidence grows as its logarithm, so that one strong user or one
# interferer does not outweigh all the others, and yet each edge keeps its peak.
_STRONG_EDGE = 50.0
_LOUD_IDLE = 30.0
_QUIETEST_BIAS = 3.0  # standard errors by which the lowest of many powers lies under their mean
_DYNAMIC_RANGE = 1e-3  # below this fraction of the mean power, everything counts as silence


def reach_for(layout: Layout) -> int:
    """The symbols that `start_scores` needs on either side of a frame's length."""
    return max(layout.hop_symbols // 2, layout.idle_symbols)


def start_scores(samples: Complexes, oversampling: int, layout: Layout) -> Doubles:
    """The score of each frame start, modulo the frame's length, from one length of the stream."""
    period, reach, side = layout.frame_symbols, reach_for(layout), layout.hop_symbols // 2
    parts = samples.view(np.float32).reshape(len(samples), -1, 2 * oversampling)
    powers = np.einsum("atp,atp->at", parts, parts, dtype=np.float64)
    heard = np.cumsum(np.append(0, powers.any(axis=0)))  # zeros lie beyond the recording's ends
    sums = np.cumsum(np.pad(powers + _DYNAMIC_RANGE * powers.mean() + 1e-300, ((0, 0), (1, 0))), 1)

    def total(values: Doubles, first: int, length: int) -> Doubles:
        return (
            values[..., reach + first + length :][..., :period]
            - values[..., reach + first :][..., :period]
        )

    before, after = total(sums, -side, side), total(sums, 0, side)
    ratio = (before + after) / (4 * before) * ((before + after) / after)
    edges = side * oversampling * np.log(ratio).sum(axis=0)
    is_inside = (total(heard, -side, 2 * side) == 2 * side) | (heard[-1] < period / 2)
    edges = np.tile(_STRONG_EDGE * np.log1p(edges * is_inside / _STRONG_EDGE), 2)
    scores = np.zeros(period)
    for edge in np.unique(np.arange(0, layout.busy_symbols + 1, layout.hop_symbols) % period):
        scores += edges[edge : edge + period]
    if idle := layout.idle_symbols:
        power, terms = total(sums, 0, idle).sum(axis=0), idle * oversampling * len(samples)
        is_whole = total(heard, 0, idle) == idle
        noise = power[is_whole].min(initial=np.inf) * (1 + _QUIETEST_BIAS / terms**0.5)
        excess = np.maximum(power / noise - 1, 0)
        scores -= np.roll(np.minimum(terms * excess**2 / 2, _LOUD_IDLE), -layout.busy_symbols)
    return scores


def best_starts(scores: Doubles, apart: int, nats: float, most: int) -> list[int]:
    """The highest peaks that are `apart` from one another and within `nats` of the best."""
    left, least = scores.copy(), scores.max() - nats
    peaks: list[int] = []
    while len(peaks) < most and left[peak := int(left.argmax())] > least:
        peaks.append(peak)
        left[np.arange(peak - apart, peak + apart + 1) % len(left)] = -np.inf
    return peaks
