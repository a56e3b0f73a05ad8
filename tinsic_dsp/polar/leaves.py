"""Nodes that are decided whole, after Hashemi, Condo and Gross's fast simplified list decoder.

A path's metric gains |LLR| for each bit that it decides against the LLR's sign. With min-sum
updates this keeps the same paths as deciding bit by bit. Each decision writes the node's bits, and
returns the new metrics and the lane that each path came from.

The word of `bits` that is being filled follows a fork at once. Finished words wait for their merge.
"""

from typing import Any

from tinsic_dsp.compiling import subkernel
from tinsic_dsp.polar.lanes.arithmetic import (
    add_saturating,
    filled,
    lane_numbers,
    maximum,
    minimum,
    unsigned_minimum,
    where,
)
from tinsic_dsp.polar.lanes.shuffles import pair_lanes, permute_lanes
from tinsic_dsp.polar.schedule import WORD
from tinsic_dsp.polar.survivors import DEAD, best_branches, contested_range

# A key is an LLR's magnitude above its index in the node. A path that pays this much, 64 times the
# mean input, is lost whatever the exact figure.
_LARGEST_MAGNITUDE = DEAD // WORD


@subkernel
def left_llr(a: Any, b: Any) -> Any:
    """The min-sum rule, sign(a)·sign(b)·min(|a|, |b|), with no sign taken."""
    return maximum(minimum(a, b), 0 - maximum(a, b))


@subkernel
def penalties(node: Any, size: int, from_parent: int) -> tuple[Any, Any]:
    """What each path's metric gains if the node is all zeros, and if it is all ones."""
    against_one = total = filled(node, 0)
    for i in range(size):
        llr = left_llr(node[size + i], node[2 * size + i]) if from_parent else node[i]
        against_one, total = against_one + maximum(llr, 0), total + llr
    return against_one - total, against_one


@subkernel
def decide_repetition(
    costs: Any, size: int, bits: Any, start: int, metric: Any, paths: int, list_size: int
) -> tuple[Any, Any]:
    """All zeros or all ones, given their `penalties`. The list doubles until it is full."""
    (against_zero, against_one), lanes = costs, lane_numbers(metric)
    kept = add_saturating(metric, minimum(against_zero, against_one))
    flipped = add_saturating(metric, maximum(against_zero, against_one))
    if paths < list_size:
        branches = lanes < paths
        freed = ~branches & (lanes < 2 * paths)
    else:
        low, high = contested_range(kept, flipped)
        freed, branches = best_branches(kept, flipped, low, high, paths)
    origin = pair_lanes(freed, branches)

    word, ones = bits + (start >> 4), ((1 << min(size, WORD)) - 1) << (start & 15)
    likely, stays = word[0] | where(against_one < against_zero, ones, 0), origin == lanes
    decided = where(stays, likely, permute_lanes(likely ^ ones, origin))
    metric = where(stays, kept, permute_lanes(flipped, origin))
    for i in range((size + 15) >> 4):
        word[i] = decided
    return metric, origin


@subkernel
def decide_by_flips(
    node: Any, size: int, bits: Any, start: int, metric: Any, paths: int, has_parity: int
) -> tuple[Any, Any]:
    """Any bits, or any with even parity, for a full list. The node's LLRs are used up.

    Each path takes the signs of its LLRs, and then forks on flipping one bit after another, the
    weakest first. Once no flip survives, no later one can. To keep the parity even, the weakest bit
    of all does not fork, and flips along with each other one.
    """
    word, shift = bits + (start >> 4), start & 15
    decided, signs, key = word[0], filled(node, 0), filled(node, DEAD)
    for i in range(size):
        llr = node[i]
        decided, signs = where(llr < 0, decided + (1 << (shift + i)), decided), signs ^ llr
        node[i] = own = (minimum(maximum(llr, 0 - llr), _LARGEST_MAGNITUDE) << 4) | (shift + i)
        key = minimum(key, own)

    partner, partner_cost = has_parity << (key & 15), (key >> 4) & -has_parity
    odd = 0 - (signs >> 15)  # all ones where the signs break the parity
    decided, metric = decided ^ (partner & odd), add_saturating(metric, partner_cost & odd)
    partner_cost = (partner_cost ^ odd) - odd  # a partner that is flipped back returns its cost

    origin = lanes = lane_numbers(metric)
    for rank in range(has_parity, size):
        if rank:  # the keys that have had their turn wrap around, and become the largest
            floor, gap = key + 1, filled(node, -1)
            for i in range(size):
                gap = unsigned_minimum(gap, node[i] - floor)
            key = floor + gap
        own = permute_lanes(key, origin)
        flipped = add_saturating(metric, (own >> 4) + partner_cost)
        low, high = contested_range(metric, flipped)
        if low >= high:
            break
        source = pair_lanes(*best_branches(metric, flipped, low, high, paths))
        stays, changed = source == lanes, decided ^ partner ^ (1 << (own & 15))
        metric = where(stays, metric, permute_lanes(flipped, source))
        decided = where(stays, decided, permute_lanes(changed, source))
        partner_cost = where(stays, partner_cost, 0 - permute_lanes(partner_cost, source))
        partner, origin = permute_lanes(partner, source), permute_lanes(origin, source)
    word[0] = decided
    return metric, origin
