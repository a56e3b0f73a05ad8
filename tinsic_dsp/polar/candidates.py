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
    filled,
    first_lane,
    lane_numbers,
    smallest,
    where,
)
from tinsic_dsp.polar.lanes.memory import allocate_rows, read_lane, rows_in
from tinsic_dsp.polar.paths import DEAD, DEEPEST, WORD, walk_tree
from tinsic_dsp.polar.quantise import quantise
from tinsic_dsp.polar.schedule import flatten_tree
from tinsic_dsp.polar.signs import split_inversions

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
_MOST_CANDIDATES = 32


class Plan(NamedTuple):
    """All that the kernel needs to know of a code. Bits are packed 16 to a word, lowest first."""

    steps: NDArray[np.int32]
    checks: NDArray[np.uint16]  # (crc bits, words): the code bits that each CRC bit depends on
    offsets: NDArray[np.uint16]  # (offsets, words): also try each path with these bits inverted
    syndromes: NDArray[np.uint16]  # (offsets, crc words): what the checks give on such a path
    payload_positions: Indices
    sent: Indices  # (length,): the mother bit that each sent bit is


class Scratch(NamedTuple):
    """Working memory for one thread."""

    rows: NDArray[np.void]
    llrs: Reals
    levels: NDArray[np.int16]
    candidates: Bits  # (most candidates, at least the mother length)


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
        always_zero = np.zeros((len(rows), 1), np.uint8)  # a code may have no other check
        checks = np.hstack([code.crc.checksum(payloads) ^ crc, rows[:, sign_checks]])
        return checks if checks.size else always_zero

    of_each_bit = syndromes(polar_transform(np.eye(size, dtype=np.uint8)))
    checks = of_each_bit ^ syndromes(np.zeros((1, size), np.uint8))
    steps = flatten_tree(size, np.union1d(code.positions, sign_checks))
    packed = _pack(checks.T), _pack(polar_transform(inputs)), _pack(syndromes(inputs))
    return Plan(steps, *packed, code.positions[: code.payload_bits], matching.sent)


def thread_scratch(length: int, list_size: int) -> Scratch:
    """The calling thread's working memory for `find_candidates`, for lists up to `list_size`."""
    size = 1 << int(length - 1).bit_length()
    return _scratch(size, max(list_size, _FEWEST_LANES), threading.get_ident())


@lru_cache(maxsize=64)
def _scratch(size: int, lanes: int, _thread: int) -> Scratch:
    rows = allocate_rows(size + size // WORD + DEEPEST, lanes)
    candidates = np.empty((_MOST_CANDIDATES, size), np.uint8)
    return Scratch(rows, np.empty(size, np.float32), np.empty(size, np.int16), candidates)


def final_paths(scratch: Scratch, plan: Plan) -> Bits:
    """The sent bits of every path that the last `find_candidates` ended with, in no order."""
    words, rows = plan.offsets.shape[1], scratch.rows["lanes"]
    packed = rows[WORD * words :][:words, rows[0] < DEAD].T.astype("<i2", order="C")
    return np.unpackbits(packed.view(np.uint8), axis=1, bitorder="little")[:, plan.sent]


def _pack(bits: Bits) -> NDArray[np.uint16]:
    words = np.pad(bits, ((0, 0), (0, -bits.shape[1] % WORD))).reshape(len(bits), -1, WORD)
    return np.ascontiguousarray((words << np.arange(WORD)).sum(axis=2), np.uint16)


@kernel
def find_candidates(llrs: Reals, plan: Plan, list_size: int, scratch: Scratch) -> int:
    """Put the paths that pass the CRC in `scratch.candidates`, best first; return their number.

    If there is none, the first candidate is the best path, or zeros if the LLRs say nothing.
    """
    candidates, size = scratch.candidates, WORD * plan.offsets.shape[1]
    tree, levels = rows_in(scratch.rows), scratch.levels[:size]
    mother = llrs if len(llrs) == size else _mother_llrs(llrs, plan.sent, scratch.llrs[:size])
    if not quantise(mother, levels):
        candidates[0] = 0
        tree[0] = DEAD
        return 0
    bits = tree + size
    metric = walk_tree(levels, plan.steps, list_size, (tree, bits, bits + size // WORD))

    tree[0], syndrome = metric, tree + 1  # the tree's LLRs are spent
    _compute_syndrome(bits, plan.checks, syndrome)
    passing = _matches(syndrome, plan.syndromes, 0)
    for offset in range(1, len(plan.offsets)):
        passing = passing | _matches(syndrome, plan.syndromes, offset)
    passing = passing & (metric < DEAD)

    found = 0
    while count(passing) and found < len(candidates):
        lane = _best_lane(where(passing, metric, DEAD))
        chosen = lane_numbers(metric) == lane
        for offset in range(len(plan.offsets)):
            if count(chosen & _matches(syndrome, plan.syndromes, offset)) and found < len(
                candidates
            ):
                _unpack_path(bits, lane, plan.offsets[offset], candidates[found])
                found += 1
        passing = passing & ~chosen
    if not found:
        _unpack_path(bits, _best_lane(metric), plan.offsets[0], candidates[0])
    return found


@subkernel
def read_candidate(scratch: Scratch, index: int, plan: Plan, codeword: Bits, payload: Bits) -> None:
    """Write the bits that a candidate sends, and its payload. The candidate is used up."""
    bits = scratch.candidates[index, : WORD * plan.offsets.shape[1]]
    for position in range(len(codeword)):
        codeword[position] = bits[np.uint64(plan.sent[position])]
    _transform_in_place(bits)
    for bit in range(len(payload)):
        payload[bit] = bits[plan.payload_positions[bit]]


@subkernel
def _mother_llrs(llrs: Reals, sent: Indices, mother: Reals) -> Reals:
    for bit in range(len(mother)):
        mother[bit] = 0
    for bit in range(len(llrs)):
        mother[np.uint64(sent[bit])] += llrs[bit]
    return mother


@subkernel
def _transform_in_place(bits: Bits) -> None:
    """`polar_transform` of one word, eight bits at a time on a little-endian CPU."""
    octets = bits.view(np.uint64)
    for i in range(len(octets)):
        octets[i] ^= (octets[i] >> np.uint64(8)) & np.uint64(0x00FF00FF00FF00FF)
        octets[i] ^= (octets[i] >> np.uint64(16)) & np.uint64(0x0000FFFF0000FFFF)
        octets[i] ^= octets[i] >> np.uint64(32)
    span = 1
    while span < len(octets):
        for i in range(len(octets)):
            if not i & span:
                octets[i] ^= octets[i + span]
        span *= 2


@subkernel
def _best_lane(metric: Any) -> Any:
    return first_lane(metric == smallest(metric))


@subkernel
def _compute_syndrome(bits: Any, checks: NDArray[np.uint16], syndrome: Any) -> None:
    for word in range(-(-len(checks) // WORD)):
        syndrome[word] = 0
    for check in range(len(checks)):
        parity = filled(bits, 0)
        for word in range(checks.shape[1]):
            parity = parity ^ (bits[word] & checks[check, word])
        for shift in (8, 4, 2, 1):
            parity = parity ^ (parity >> shift)
        syndrome[check // WORD] = syndrome[check // WORD] | ((parity & 1) << (check % WORD))


@subkernel
def _matches(syndrome: Any, wanted: NDArray[np.uint16], offset: int) -> Any:
    lanes = syndrome[0] == wanted[offset, 0]
    for word in range(1, wanted.shape[1]):
        lanes = lanes & (syndrome[word] == wanted[offset, word])
    return lanes


@subkernel
def _unpack_path(bits: Any, lane: int, offset: NDArray[np.uint16], codeword: Bits) -> None:
    for word in range(len(offset)):
        packed = read_lane(bits, word, lane) ^ offset[word]
        for bit in range(WORD):
            codeword[WORD * word + bit] = (packed >> bit) & 1
