"""Successive-cancellation list decoding (Tal and Vardy), with one path in each vector lane.

Every value is a row that holds all paths, so the algorithm reads as if it followed one. No path is
ever copied. A fork only notes each survivor's `origin`, the lane it came from, and older rows are
permuted by that when they are next read.

    llrs   the LLRs of the node of n bits now being decoded start at row n
    bits   row w holds bits 16w to 16w + 15 of each path's partial codeword
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.compiling import subkernel
from tinsic_dsp.polar import schedule
from tinsic_dsp.polar.lanes.arithmetic import (
    add_saturating,
    count,
    filled,
    lane_numbers,
    largest,
    maximum,
    minimum,
    smallest,
    where,
)
from tinsic_dsp.polar.lanes.shuffles import lowest_lanes, pair_lanes, permute_lanes

WORD = 16
DEAD = 32767  # the metric of a lane that holds no path
DEEPEST = 12


@subkernel
def walk_tree(
    channel: NDArray[np.int16], steps: NDArray[np.int32], list_size: int, memory: Any
) -> Any:
    """Decode one word of quantised LLRs. Leaves the codewords in `bits`; returns the metrics."""
    llrs, bits, left_origins = memory
    for word in range(len(channel) // WORD):
        bits[word] = 0
    unmoved = lane_numbers(bits[0])
    origin = unmoved
    metric = where(unmoved == 0, 0, DEAD)
    paths = 1

    for step in range(len(steps)):
        action, size, start, depth = steps[step, 0], steps[step, 1], steps[step, 2], steps[step, 3]
        half = size >> 1
        node, child = llrs + size, llrs + half

        if action == schedule.LEFT:
            _descend_left(channel, node, child, half)
        elif action == schedule.REPETITION_LEAF:
            against_zero, against_one = _penalties(node, size)
            kept = add_saturating(metric, minimum(against_zero, against_one))
            flipped = add_saturating(metric, maximum(against_zero, against_one))
            metric, origin, is_flipped = _fork(kept, flipped, paths, list_size)
            paths = min(2 * paths, list_size)
            _repeat_bit(bits, start, size, against_one < against_zero, origin, is_flipped)
        elif action == schedule.RIGHT:
            left_origins[depth] = origin
            _descend_right(channel, node, child, half, origin, bits, start)
        elif action == schedule.MERGE:
            _merge_bits(bits, start, half, origin)
            origin = permute_lanes(left_origins[depth], origin)
        elif action == schedule.RIGHT_OF_FROZEN:
            _descend_past_frozen(channel, node, child, half)
        elif action == schedule.MERGE_WITH_FROZEN:
            _merge_bits(bits, start, half, origin)
        else:
            against_zero, _ = _penalties(node, size)
            metric, origin = add_saturating(metric, against_zero), unmoved

    return metric


# The root's LLRs are the same on every path, so they are read from `channel` and not from rows.


@subkernel
def _descend_left(channel: NDArray[np.int16], node: Any, child: Any, half: int) -> None:
    if 2 * half == len(channel):
        for i in range(half):
            child[i] = _left_llr(filled(child, channel[i]), channel[half + i])
    else:
        for i in range(half):
            child[i] = _left_llr(node[i], node[half + i])


@subkernel
def _descend_right(
    channel: NDArray[np.int16], node: Any, child: Any, half: int, origin: Any, bits: Any, start: int
) -> None:
    if 2 * half == len(channel):
        for i in range(half):
            child[i] = _right_llr(filled(child, channel[i]), channel[half + i], bits, i)
    else:
        for i in range(half):
            a, b = permute_lanes(node[i], origin), permute_lanes(node[half + i], origin)
            child[i] = _right_llr(a, b, bits, start + i)


@subkernel
def _descend_past_frozen(channel: NDArray[np.int16], node: Any, child: Any, half: int) -> None:
    if 2 * half == len(channel):
        for i in range(half):
            child[i] = channel[i] + channel[half + i]
    else:
        for i in range(half):
            child[i] = node[i] + node[half + i]


@subkernel
def _left_llr(a: Any, b: Any) -> Any:
    """The min-sum rule, sign(a)·sign(b)·min(|a|, |b|), with no sign taken."""
    return maximum(minimum(a, b), 0 - maximum(a, b))


@subkernel
def _right_llr(a: Any, b: Any, bits: Any, position: int) -> Any:
    left_is_zero = (bits[position >> 4] & (1 << (position & 15))) == 0
    return where(left_is_zero, b + a, b - a)


@subkernel
def _penalties(node: Any, size: int) -> tuple[Any, Any]:
    """What each path's metric gains if the node is all zeros, and if it is all ones."""
    against_one, total = filled(node, 0), filled(node, 0)
    for i in range(size):
        against_one, total = against_one + maximum(node[i], 0), total + node[i]
    return against_one - total, against_one


@subkernel
def _fork(kept: Any, flipped: Any, paths: int, list_size: int) -> tuple[Any, Any, Any]:
    """Choose the best branches, given each lane's metrics for its likelier bit and the other.

    Surviving kept branches stay in their lanes, and flipped ones take the freed lanes. Returns the
    new metrics, the origin of each lane, and the lanes that took a flipped branch.
    """
    lanes = lane_numbers(kept)
    if paths < list_size:
        stays = branches = kept < DEAD
    else:
        stays, branches = _best_branches(kept, flipped, list_size)
    freed = ~stays & (lanes < min(2 * paths, list_size))
    origin = pair_lanes(freed, branches)
    return where(freed, permute_lanes(flipped, origin), kept), origin, freed


@subkernel
def _best_branches(kept: Any, flipped: Any, list_size: int) -> tuple[Any, Any]:
    """The `list_size` best of a full list's branches, found by bisecting on the cut-off metric.

    Ties go to kept branches, then to low lanes.
    """
    high = largest(where(kept < DEAD, kept, 0))
    low = min(smallest(flipped), high)
    while low < high:
        middle = (low + high) >> 1
        enough = count(kept <= middle) + count(flipped <= middle) >= list_size
        low, high = (low, middle) if enough else (middle + 1, high)
    stays, branches = kept < high, flipped < high
    stays = stays | lowest_lanes(kept == high, list_size - count(stays) - count(branches))
    return stays, branches | lowest_lanes(
        flipped == high, list_size - count(stays) - count(branches)
    )


@subkernel
def _repeat_bit(
    bits: Any, start: int, size: int, likely_one: Any, origin: Any, is_flipped: Any
) -> None:
    """Write each path's decision over a repetition node.

    The word being filled follows the fork at once; finished words wait for their merge.
    """
    word, ones = bits + (start >> 4), ((1 << min(size, WORD)) - 1) << (start & 15)
    decided = permute_lanes(word[0] | where(likely_one, ones, 0), origin)
    word[0] = decided ^ where(is_flipped, ones, 0)
    for i in range(1, size >> 4):
        word[i] = word[0]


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
