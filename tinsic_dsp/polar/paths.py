"""Successive-cancellation list decoding (Tal and Vardy), with one path in each vector lane.

    left child's LLR = sign(a)·sign(b)·min(|a|, |b|),    right child's LLR = b + (1 - 2·bit)·a

Every value is a row that holds all paths, so the algorithm reads as if it followed one. No path is
ever copied. A fork only notes each survivor's `origin`, the lane it came from, and older rows are
permuted by that when they are next read.

    llrs   the LLRs of the node of n bits now being decoded start at row n
    bits   row w holds bits 16w to 16w + 15 of each path's partial codeword
"""

from typing import Any

import numpy as np

from tinsic_dsp.arrays import Indices
from tinsic_dsp.compiling import subkernel
from tinsic_dsp.polar import schedule
from tinsic_dsp.polar.lanes.arithmetic import add_saturating, filled, lane_numbers, where
from tinsic_dsp.polar.lanes.shuffles import permute_lanes
from tinsic_dsp.polar.leaves import decide_by_flips, decide_repetition, left_llr, penalties
from tinsic_dsp.polar.schedule import WORD
from tinsic_dsp.polar.survivors import DEAD

DEEPEST = 12  # the levels of the longest code


@subkernel
def walk_tree(channel: Any, length: int, steps: Indices, list_size: int, memory: Any) -> Any:
    """Decode the quantised LLRs at the pointer `channel` into `bits`, which must be all zeros.

    Returns the metrics. `channel` is used up, and needs room for half as many again.
    """
    llrs, bits, left_origins = memory
    middle = length >> 1
    for i in range(middle):
        a, b = np.int64(channel[i]), np.int64(channel[middle + i])
        channel[i], channel[middle + i] = b + a, b - a
        channel[length + i] = max(min(a, b), -max(a, b))
    origin = lane_numbers(bits[0])
    metric = where(origin == 0, 0, DEAD)
    paths: Any = np.int64(1)  # numba would compile the leaves again for a plain 1

    for step in range(len(steps)):
        action, size, start, depth = steps[step, 0], steps[step, 1], steps[step, 2], steps[step, 3]
        half, node = size >> 1, llrs + size

        if action <= schedule.RIGHT_OF_FROZEN:
            left_origins[depth] = origin  # the merge reads what the right step leaves here
            if depth == 1:
                _descend_from_channel(channel, llrs + half, half, action, origin, bits, start)
            else:
                _descend(node, llrs + half, half, action, origin, bits, start)
        elif action == schedule.MERGE:
            _merge_bits(bits, start, half, origin)
            origin = permute_lanes(left_origins[depth], origin)
        elif action <= schedule.REPETITION_LEAF:
            costs = penalties(node, size, steps[step, 4])
            if action == schedule.FROZEN_LEAF:
                metric, origin = add_saturating(metric, costs[0]), lane_numbers(metric)
            else:
                metric, origin = decide_repetition(
                    costs, size, bits, start, metric, paths, list_size
                )
                paths = min(2 * paths, list_size)
        else:
            has_parity = 1 if action == schedule.PARITY_LEAF else 0
            metric, origin = decide_by_flips(node, size, bits, start, metric, paths, has_parity)

    return metric


@subkernel
def _descend(
    node: Any, child: Any, half: int, action: int, origin: Any, bits: Any, start: int
) -> None:
    if action == schedule.LEFT:
        for i in range(half):
            child[i] = left_llr(node[i], node[half + i])
    elif action == schedule.RIGHT_OF_FROZEN:
        for i in range(half):
            child[i] = node[i] + node[half + i]
    else:
        for first in range(0, half, WORD):
            left_bits, bit = bits[(start + first) >> 4], filled(bits, 1 << (start & 15))
            for i in range(first, min(first + WORD, half)):
                a, b = permute_lanes(node[i], origin), permute_lanes(node[half + i], origin)
                child[i], bit = _right_llr(a, b, left_bits, bit), bit + bit


@subkernel
def _descend_from_channel(
    channel: Any, child: Any, quarter: int, action: int, origin: Any, bits: Any, start: int
) -> None:
    """Compute a quarter of the tree from numbers that all paths share.

    `channel` holds the right half's LLRs for a left bit of 0, those for a left bit of 1, and the
    left half's. Rows for the halves would double the memory, and outgrow the first-level cache.
    """
    is_right = action == schedule.RIGHT
    moved = origin if is_right else lane_numbers(origin)
    for first in range(0, quarter, WORD):
        bits_a = permute_lanes(bits[first >> 4], moved)
        bits_b = permute_lanes(bits[(quarter + first) >> 4], moved) >> (quarter & 15)
        own_bits, bit = bits[(start + first) >> 4], filled(bits, 1)
        for i in range(first, min(first + WORD, quarter)):
            if start:
                a = where((bits_a & bit) == 0, channel[i], channel[2 * quarter + i])
                b = where((bits_b & bit) == 0, channel[quarter + i], channel[3 * quarter + i])
            else:
                a, b = (
                    filled(bits, channel[4 * quarter + i]),
                    filled(bits, channel[5 * quarter + i]),
                )
            child[i] = _right_llr(a, b, own_bits, bit) if is_right else left_llr(a, b)
            bit = bit + bit


@subkernel
def _right_llr(a: Any, b: Any, word: Any, bit: Any) -> Any:
    return where((word & bit) == 0, b + a, b - a)


@subkernel
def _merge_bits(bits: Any, start: int, half: int, right_origin: Any) -> None:
    """Turn a node's (left, right) into (left XOR right, right)."""
    left = bits + (start >> 4)
    if half < WORD:
        left[0] = left[0] ^ ((left[0] >> half) & (((1 << half) - 1) << (start & 15)))
    else:
        right = left + (half >> 4)
        for i in range(half >> 4):
            left[i] = permute_lanes(left[i], right_origin) ^ right[i]
