"""The walk over a polar code's tree, flattened into a list of steps."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.arrays import Indices

# What a step does at a node. The two leaves are decided whole, with no walk below them.
LEFT = 0  # compute the left child's LLRs
RIGHT = 1  # compute the right child's LLRs, given the left child's bits
RIGHT_OF_FROZEN = 2  # the same, where the left child is all zeros on every path
MERGE = 3  # make the node's bits from its children's
MERGE_WITH_FROZEN = 4  # the same, where the left child is all zeros on every path
FROZEN_LEAF = 5  # no information bit
REPETITION_LEAF = 6  # one information bit, the last


def flatten_tree(length: int, info_positions: Indices) -> NDArray[np.int32]:
    """Rows of (action, node size, first position, depth) in the order of decoding."""
    is_info = np.zeros(length, bool)
    is_info[info_positions] = True

    def visit(start: int, size: int, depth: int) -> Iterator[tuple[int, int, int, int]]:
        node, half = (size, start, depth), size // 2
        if depth and not is_info[start : start + size - 1].any():
            yield (REPETITION_LEAF if is_info[start + size - 1] else FROZEN_LEAF, *node)
            return
        left_is_frozen = not is_info[start : start + half].any()
        # Before the first information bit there is one path, and its metric does not matter.
        if is_info[: start + half].any():
            yield (LEFT, *node)
            yield from visit(start, half, depth + 1)
        yield (RIGHT_OF_FROZEN if left_is_frozen else RIGHT, *node)
        yield from visit(start + half, half, depth + 1)
        yield (MERGE_WITH_FROZEN if left_is_frozen else MERGE, *node)

    return np.array(list(visit(0, length, 0)), np.int32)
