"""The unknown sign of a BPSK gain, as a polar code sees it.

A wrong sign inverts the bits of a hop, which adds a known pattern, an inversion, to the codeword.
If the pattern is zero at the frozen inputs, one decode finds the same paths under both signs, and
the CRC says which sign is right.

A code with no CRC freezes a few of the inputs that the inversions set, its sign checks. The
receiver decodes them as if they were information bits, and then reads the signs from them.
Decoding once for each sign would not do: under the wrong sign there is a wrong codeword only a few
bits away, and no CRC to reject it.
"""

import numpy as np

from tinsic_dsp.arrays import Bits, Indices, count_bits
from tinsic_dsp.errors import InputError
from tinsic_dsp.polar.code import PolarCode, codewords_of, inputs_of
from tinsic_dsp.polar.rate_matching import RateMatching


def sign_positions(code: PolarCode, inversions: Bits) -> tuple[int, ...]:
    """The reliable information positions that make `inversions`, (count, length), codewords."""
    used = np.flatnonzero(inputs_of(code.matching, inversions).any(axis=0))
    quadratic = count_bits(code.matching.mother_length - 1 - used) <= 2
    return tuple(used[quadratic].tolist())


def sign_checks(matching: RateMatching, inversions: Bits | None) -> list[int]:
    """Inputs on which all `inversions` differ, by Gaussian elimination. None means all ones."""
    inversions = np.ones((1, matching.length), np.uint8) if inversions is None else inversions
    rows, pivots = inputs_of(matching, inversions), []
    while rows.any():
        pivots.append(int(np.flatnonzero(rows.any(axis=0))[-1]))
        rows = rows ^ np.outer(rows[:, pivots[-1]], rows[rows[:, pivots[-1]].argmax()])
    return pivots


def split_inversions(code: PolarCode, inversions: Bits) -> tuple[Bits, Indices]:
    """Sort patterns of inverted LLRs, (count, length), by whether one decode covers them.

    Returns the `offsets` for `make_plan`, and the rows that each need a decode of their own.
    """
    decoded = code.info_positions
    if not code.crc.bits:
        _require_distinct(code, inversions[inversions.any(axis=1)])
        decoded += sign_positions(code, inversions)
    cosets = _cosets(code, decoded, inversions)
    _, trials = np.unique(cosets, axis=0, return_index=True)
    return inversions[~cosets.any(axis=1)], np.sort(trials)


def _cosets(code: PolarCode, positions: tuple[int, ...], patterns: Bits) -> Bits:
    """What is left of each pattern after the part that these inputs can make."""
    inputs = inputs_of(code.matching, patterns)
    inputs[:, ~np.isin(np.arange(inputs.shape[1]), positions)] = 0
    return patterns ^ codewords_of(code.matching, inputs)


def _require_distinct(code: PolarCode, inversions: Bits) -> None:
    if not _cosets(code, code.info_positions, inversions).any(axis=1).all():
        raise InputError(
            "the code has no CRC, and a wrong sign of a gain turns one codeword into another; add "
            "a CRC, or make the code with `design_by_approximation()`"
        )
