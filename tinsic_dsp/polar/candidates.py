"""One list decode from LLRs to the codewords that pass the CRC, for use inside kernels.

LLRs, inversions and codewords are those of the bits that are sent. The rest is of the mother code.
"""

import threading
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.arrays import Bits, Indices, Reals
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.errors import InputError
from tinsic_dsp.polar.code import PolarCode, inputs_of, polar_transform
from tinsic_dsp.polar.lanes.arithmetic import (
    count,
    count_ones,
    filled,
    first_lane,
    lane_numbers,
    smallest,
    where,
)
from tinsic_dsp.polar.lanes.memory import allocate_rows, keep_scalar, pointer_to, read_lane, rows_in
from tinsic_dsp.polar.paths import DEEPEST, walk_tree
from tinsic_dsp.polar.quantise import quantise
from tinsic_dsp.polar.schedule import WORD, flatten_tree
from tinsic_dsp.polar.signs import split_inversions
from tinsic_dsp.polar.survivors import DEAD

__all__ = [
    "Plan",
    "Scratch",
    "find_candidates",
    "make_plan",
    "read_candidate",
    "split_inversions",
    "thread_scratch",
]

LIST_SIZES = tuple(2**power for power in range(9))
_FEWEST_LANES = 32  # one AVX-512 register; shorter lists leave lanes empty
_MOST_CANDIDATES = 32  # only a CRC of a few bits, or none, lets more through
# The checks run in groups until no path is left. After the first 11, that is so for 31 in 32 lists
# of 64 wrong paths.
_CHECKS_IN_A_GROUP = 11


class Plan(NamedTuple):
    """All that the kernel needs to know of a code. Bits are packed 16 to a `WORD`, lowest first."""

    steps: Indices
    checks: NDArray[np.uint16]  # (checks, words): the code bits that each parity check covers
    offsets: NDArray[np.uint16]  # (offsets, words): also try each path with these bits inverted
    syndromes: NDArray[np.uint16]  # (offsets, groups): what the checks give on such a path
    payload_positions: Indices
    sent: Indices  # (length,): the mother bit that each sent bit is


class Scratch(NamedTuple):
    """Working memory for one thread."""

    rows: NDArray[np.void]  # the paths' bits, their metrics, and then room for the walk
    llrs: Reals
    levels: NDArray[np.int16]  # the quantised LLRs, with room for the walk
    candidates: Indices  # (most candidates, 2): a lane and an offset


def require_list_size(list_size: int) -> None:
    """Refuse a list size that the decoder does not support."""
    if list_size not in LIST_SIZES:
        raise InputError(f"list_size must be a power of two from 1 to 256, not {list_size}")


def make_plan(code: PolarCode, offsets: Bits | None = None) -> Plan:
    """Plan the decoding of `code` under each of the `offsets` that `split_inversions` gave.

    A frozen input that an offset sets is decoded like an information bit, and checked at the end.
    """
    matching, size = code.matching, code.matching.mother_length
    offsets = np.zeros((1, code.length), np.uint8) if offsets is None else offsets
    inputs = inputs_of(matching, offsets)
    sign_checks = np.setdiff1d(np.flatnonzero(inputs.any(axis=0)), code.positions)

    def syndromes(rows: Bits) -> Bits:
        payloads, crc = np.hsplit(rows[:, code.positions], [code.payload_bits])
        return np.hstack([code.crc.checksum(payloads) ^ crc, rows[:, sign_checks]])

    of_each_bit = syndromes(polar_transform(np.eye(size, dtype=np.uint8)))
    checks = of_each_bit ^ syndromes(np.zeros((1, size), np.uint8))
    steps = flatten_tree(size, np.union1d(code.positions, sign_checks))
    packed = (
        _pack(checks.T),
        _pack(polar_transform(inputs)),
        _pack(syndromes(inputs), _CHECKS_IN_A_GROUP),
    )
    return Plan(steps, *packed, code.positions[: code.payload_bits], matching.sent)


def thread_scratch(length: int, list_size: int) -> Scratch:
    """The calling thread's working memory for `find_candidates`, for lists up to `list_size`."""
    size = 1 << int(length - 1).bit_length()
    return _scratch(size, max(list_size, _FEWEST_LANES), threading.get_ident())


@lru_cache(maxsize=64)
def _scratch(size: int, lanes: int, _thread: int) -> Scratch:
    rows = allocate_rows(size // WORD + 1 + DEEPEST + size // 2, lanes)
    candidates = np.empty((_MOST_CANDIDATES, 2), np.int64)
    return Scratch(
        rows, np.empty(size, np.float32), np.empty(size + size // 2, np.int16), candidates
    )


def final_paths(scratch: Scratch, plan: Plan) -> Bits:
    """The sent bits of every path that the last `find_candidates` ended with, in no order."""
    words, rows = plan.offsets.shape[1], scratch.rows["lanes"]
    packed = rows[:words, rows[words] < DEAD].T.astype("<i2", order="C")
    return np.unpackbits(packed.view(np.uint8), axis=1, bitorder="little")[:, plan.sent]


def _pack(bits: Bits, width: int = WORD) -> NDArray[np.uint16]:
    words = -(-bits.shape[1] // width)
    padded = np.pad(bits, ((0, 0), (0, -bits.shape[1] % width))).reshape(len(bits), words, width)
    return np.ascontiguousarray((padded << np.arange(width)).sum(axis=2), np.uint16)


@kernel
def find_candidates(llrs: Reals, plan: Plan, list_size: int, scratch: Scratch) -> int:
    """Decode, and count the paths that pass the CRC. `read_candidate` gives them, best first.

    If there is none, the first candidate is the best path, or zeros if the LLRs say nothing.
    """
    words, candidates = plan.offsets.shape[1], scratch.candidates
    bits, levels = rows_in(scratch.rows), pointer_to(scratch.levels)
    origins, tree = bits + words + 1, bits + words + 1 + DEEPEST
    for word in range(words):
        bits[word] = 0
    bits[words], candidates[0, 0], candidates[0, 1] = DEAD, 0, 0

    mother = pointer_to(llrs)
    if len(llrs) != WORD * words:
        mother = pointer_to(scratch.llrs)
        for bit in range(WORD * words):
            mother[bit] = 0
        for bit in range(len(llrs)):
            keep_scalar()
            mother[plan.sent[bit]] += llrs[bit]
    if not quantise(mother, WORD * words, levels):
        return 0
    bits[words] = metric = walk_tree(
        levels, WORD * words, plan.steps, list_size, (tree, bits, origins)
    )
    candidates[0, 0] = first_lane(metric == smallest(metric))

    syndromes, wanted, found = tree, plan.syndromes, 0  # the tree's LLRs are spent
    passing = _run_checks(bits, plan.checks, wanted, metric < DEAD, syndromes)
    while count(passing) and found < _MOST_CANDIDATES:
        lane = first_lane(passing & (metric == smallest(where(passing, metric, DEAD))))
        passing = passing & ~(lane_numbers(metric) == lane)
        for offset in range(len(wanted)):
            wrong = 0
            for group in range(wanted.shape[1]):
                keep_scalar()
                wrong |= read_lane(syndromes, group, lane) ^ wanted[offset, group]
            if not wrong and found < _MOST_CANDIDATES:
                candidates[found, 0], candidates[found, 1] = lane, offset
                found += 1
    return found


@subkernel
def read_candidate(scratch: Scratch, index: int, plan: Plan, codeword: Bits, payload: Bits) -> None:
    """Write the bits that a candidate sends, and its payload. `codeword` may be empty."""
    lane, offset = scratch.candidates[index, 0], scratch.candidates[index, 1]
    words, packed = plan.offsets.shape[1], pointer_to(scratch.levels)
    for word in range(words):
        keep_scalar()
        packed[word] = read_lane(rows_in(scratch.rows), word, lane) ^ plan.offsets[offset, word]
    _gather_bits(packed, plan.sent, codeword)

    # This is `polar_transform`: first within the words, and then between them.
    for word in range(words):
        value = packed[word] ^ ((packed[word] >> 1) & 0x5555)
        value ^= (value >> 2) & 0x3333
        value ^= (value >> 4) & 0x0F0F
        packed[word] = value ^ ((value >> 8) & 0x00FF)
    span = 1
    while span < words:
        for pair in range(words >> 1):
            keep_scalar()
            word = pair + (pair & -span)
            packed[word] ^= packed[word + span]
        span *= 2
    _gather_bits(packed, plan.payload_positions, payload)


@subkernel
def _gather_bits(packed: Any, positions: Indices, bits: Bits) -> None:
    for bit in range(len(bits)):
        keep_scalar()
        bits[bit] = (packed[positions[bit] >> 4] >> (positions[bit] & 15)) & 1


@subkernel
def _run_checks(
    bits: Any, checks: NDArray[np.uint16], wanted: NDArray[np.uint16], lanes: Any, syndromes: Any
) -> Any:
    """Write each group's syndromes, and return the `lanes` that give a `wanted` one in each."""
    for group in range(wanted.shape[1]):
        syndrome, first = filled(bits, 0), group * _CHECKS_IN_A_GROUP
        for check in range(first, min(first + _CHECKS_IN_A_GROUP, len(checks))):
            parity = filled(bits, 0)
            for word in range(checks.shape[1]):
                parity = parity ^ (bits[word] & checks[check, word])
            syndrome = syndrome | ((count_ones(parity) & 1) << (check - first))
        syndromes[group], failing = syndrome, lanes
        for offset in range(len(wanted)):
            keep_scalar()
            failing = failing & ~(syndrome == wanted[offset, group])
        lanes = lanes & ~failing
        if not count(lanes):
            break
    return lanes
