"""The sum-product algorithm with a layered schedule (Hocevar, 2004), on 16 codewords at once.

For each check in turn, and each of its variables v with the belief L_v and the last message m_v:

    t_v = tanh((L_v - m_v)/2),    m'_v = 2·atanh(Π t_u over u ≠ v),    L_v += m'_v - m_v.

The kernel keeps exp(L) and tanh(m/2) instead of L and m. Every step is then a ratio of products,
so the exact algorithm needs no table and no transcendental function. A lane whose codeword is
finished takes the next one, without waiting for the others. `reference.py` is the plain form.
"""

import numpy as np

from tinsic_dsp.arrays import Flags, Indices, Reals
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.compiling.lanes import (
    LANES,
    Lanes,
    clip,
    in_every_lane,
    less,
    load,
    store,
    zero_rows,
)
from tinsic_dsp.ldpc.graph import Graph

# Both are derived from float32: a message stays under 14.6, and its products with a belief finite.
LARGEST_TANH = 1 - 2.0**-20
LARGEST_LLR = 60.0
_ALL_LANES = 2**LANES - 1
_IDLE = -1

# The beliefs, the messages, three rows for each edge of one check, and a row for each of _KEPT and
# _AGREEMENT.
Work = tuple[Reals, Reals, Reals, Reals]
_KEPT, _AGREEMENT = 0, 1


def make_work(graph: Graph) -> Work:
    """Memory for one call of `run`."""
    degree = int(np.diff(graph.starts).max())
    beliefs = zero_rows(graph.columns)
    beliefs += 1
    return beliefs, zero_rows(len(graph.variables)), zero_rows(3 * degree), zero_rows(2)


@kernel
def run(
    edges: tuple[Indices, Indices],
    ratios: Reals,
    limits: tuple[int, float],
    work: Work,
    results: tuple[Flags, Indices, Reals],
) -> None:
    """Replace the channel's likelihood ratios, (batch, columns), by the final beliefs.

    `results` start at zero, and become each row's success, iterations and agreement.
    """
    (starts, variables), (most_iterations, tolerance) = edges, limits
    (beliefs, _, _, state), (ok, iterations, agreement) = work, results
    row_in, ones = np.empty(LANES, np.int64), np.empty(len(beliefs), np.int64)
    row_in.fill(_IDLE)
    started = finished = 0
    while finished < len(ratios):
        for lane in range(LANES):
            state[_KEPT, lane] = row_in[lane] != _IDLE
            if row_in[lane] == _IDLE and started < len(ratios):
                for column in range(len(beliefs)):
                    beliefs[column, lane] = ratios[started, column]
                row_in[lane], started = started, started + 1
        _iterate(starts, variables, work)
        failing = _failing_lanes(starts, variables, beliefs, ones)
        for lane in range(LANES):
            row, latest = row_in[lane], state[_AGREEMENT, lane]
            if row == _IDLE:
                continue
            has_settled = abs(latest - agreement[row]) < tolerance * abs(latest)
            ok[row], agreement[row] = not failing >> lane & 1, latest
            iterations[row] += 1
            if ok[row] or has_settled or iterations[row] == most_iterations:
                for column in range(len(beliefs)):
                    ratios[row, column] = beliefs[column, lane]
                row_in[lane], finished = _IDLE, finished + 1


@subkernel
def _iterate(starts: Indices, variables: Indices, work: Work) -> None:
    """Update every check once. The messages of a lane that is not _KEPT are read as zero."""
    beliefs, messages, edge_rows, state = work
    one, kept, agreement = in_every_lane(1), load(state, _KEPT), in_every_lane(0)
    surest, largest = in_every_lane(LARGEST_TANH), in_every_lane(np.exp(LARGEST_LLR))
    smallest = one / largest
    for check in range(len(starts) - 1):
        first = starts[np.uint64(check)]
        degree, product = starts[np.uint64(check + 1)] - first, one
        for k in range(degree):
            old = kept * load(messages, first + k)
            zero_odds = load(beliefs, variables[np.uint64(first + k)]) * (one - old)
            one_odds = one + old
            tanh: Lanes = (zero_odds - one_odds) / (zero_odds + one_odds)
            store(edge_rows, 3 * k, zero_odds)
            store(edge_rows, 3 * k + 1, tanh)
            store(edge_rows, 3 * k + 2, product)
            product = product * tanh
        agreement, later = agreement + product, surest
        for k in range(degree - 1, -1, -1):
            new = load(edge_rows, 3 * k + 2) * later
            later = later * load(edge_rows, 3 * k + 1)
            one_odds = (one + kept * load(messages, first + k)) * (one - new)
            belief = load(edge_rows, 3 * k) * (one + new) / one_odds
            store(messages, first + k, new)
            store(beliefs, variables[np.uint64(first + k)], clip(belief, smallest, largest))
    store(state, _AGREEMENT, agreement / in_every_lane(len(starts) - 1))


@subkernel
def _failing_lanes(starts: Indices, variables: Indices, beliefs: Reals, ones: Indices) -> int:
    """A bit for each lane that has an undecided variable or an unsatisfied check."""
    even_odds, failing = in_every_lane(1), 0
    for column in range(len(beliefs)):
        belief = load(beliefs, column)
        ones[column] = less(belief, even_odds)
        failing |= _ALL_LANES ^ (ones[column] | less(even_odds, belief))
    for check in range(len(starts) - 1):
        parity = 0
        for edge in range(starts[check], starts[check + 1]):
            parity ^= ones[variables[edge]]
        failing |= parity
        if failing == _ALL_LANES:
            break
    return failing
