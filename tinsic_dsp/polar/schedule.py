"""The walk over a polar code's tree, flattened into a list of steps."""

import numpy as np

from tinsic_dsp.arrays import Flags, Indices

WORD = 16  # the bits that a lane holds

# What a step does at a node. A leaf is decided whole, with no walk below it.
LEFT = 0  # compute the left child's LLRs
RIGHT = 1  # compute the right child's LLRs, given the left child's bits
RIGHT_OF_FROZEN = 2  # the same, where the left child is all zeros on every path
MERGE = 3  # make the node's bits from its children's
FROZEN_LEAF = 4  # no information bit
REPETITION_LEAF = 5  # one information bit, the last
PARITY_LEAF = 6  # one frozen bit, the first
RATE_ONE_LEAF = 7  # no frozen bit

_BITS_TO_FILL_A_LIST = 8  # 2⁸ is the longest list


def flatten_tree(length: int, info_positions: Indices) -> Indices:
    """Rows of (action, node size, first position, depth, from_parent) in the order of decoding.

    A leaf with `from_parent` is a left child that computes its own LLRs, and never stores them.
    """
    is_info = np.zeros(length, bool)
    is_info[info_positions] = True
    steps: list[list[int]] = []

    def visit(start: int, size: int, depth: int) -> None:
        node, half = [size, start, depth], size // 2
        # The LLRs of the root and its children are not rows, so those nodes cannot be leaves.
        if depth > 1 and (leaf := _kind_of_leaf(is_info, start, size)):
            from_parent = depth > 2 and leaf <= REPETITION_LEAF and steps[-1][0] == LEFT
            if from_parent:
                steps.pop()
            steps.append([leaf, *node, from_parent])
            return
        # Before the first information bit there is one path, and its metric does not matter.
        if is_info[: start + half].any():
            if depth:
                steps.append([LEFT, *node, 0])
            visit(start, half, depth + 1)
        if depth:
            is_past_frozen = depth > 1 and not is_info[start : start + half].any()
            steps.append([RIGHT_OF_FROZEN if is_past_frozen else RIGHT, *node, 0])
        visit(start + half, half, depth + 1)
        steps.append([MERGE, *node, 0])

    visit(0, length, 0)
    return np.array(steps, np.int64)


def _kind_of_leaf(is_info: Flags, start: int, size: int) -> int | None:
    own = is_info[start : start + size]
    if not own[:-1].any():
        return REPETITION_LEAF if own[-1] else FROZEN_LEAF
    if size <= WORD and own[1:].all() and is_info[:start].sum() >= _BITS_TO_FILL_A_LIST:
        return RATE_ONE_LEAF if own[0] else PARITY_LEAF
    return None
