"""One list decode from LLRs to the codewords that pass the CRC, for use inside kernels."""

import threading
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.arrays import Bits, Indices, Reals
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.errors import InputError
from tinsic_dsp.polar.code import PolarCode, polar_transform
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


class Scratch(NamedTuple):
    """Working memory for one thread."""

    rows: NDArray[np.void]
    levels: NDArray[np.int16]  # (length,)
    candidates: Bits  # (most candidates, length)


def require_list_size(list_size: int) -> None:
    """Refuse a list size that the decoder does not support."""
    if list_size not in LIST_SIZES:
        raise InputError(f"list_size must be a power of two from 1 to 256, not {list_size}")


def make_plan(code: PolarCode, offsets: Bits | None = None) -> Plan:
    """Plan the decoding of `code`. `offsets`, (count, length), must be zero at frozen inputs.

    Inverting the LLRs of such a word only adds that word to every path, so one decode serves for
    all of them.
    """
    zero = np.zeros((1, code.length), np.uint8)
    offsets = zero if offsets is None else offsets
    checks = code.syndromes(np.eye(code.length, dtype=np.uint8)) ^ code.syndromes(zero)
    steps = flatten_tree(code.length, code.positions)
    packed = _pack(checks.T), _pack(offsets), _pack(code.syndromes(offsets))
    return Plan(steps, *packed, code.positions[: code.payload_bits])


def split_inversions(code: PolarCode, inversions: Bits) -> tuple[Bits, Indices]:
    """Sort patterns of inverted LLRs, (count, length), by whether one decode covers them.

    Returns the `offsets` for `make_plan`, and the rows that each need a decode of their own.
    """
    frozen = np.delete(polar_transform(inversions), code.positions, axis=1)
    _, trials = np.unique(frozen, axis=0, return_index=True)
    return inversions[~frozen.any(axis=1)], np.sort(trials)


def thread_scratch(length: int, list_size: int) -> Scratch:
    """The calling thread's working memory for `find_candidates`, for lists up to `list_size`."""
    return _scratch(length, max(list_size, _FEWEST_LANES), threading.get_ident())


@lru_cache(maxsize=64)
def _scratch(length: int, lanes: int, _thread: int) -> Scratch:
    rows = allocate_rows(length + length // WORD + DEEPEST, lanes)
    return Scratch(rows, np.empty(length, np.int16), np.empty((_MOST_CANDIDATES, length), np.uint8))


def _pack(bits: Bits) -> NDArray[np.uint16]:
    words = np.pad(bits, ((0, 0), (0, -bits.shape[1] % WORD))).reshape(len(bits), -1, WORD)
    return np.ascontiguousarray((words << np.arange(WORD)).sum(axis=2), np.uint16)


@kernel
def find_candidates(llrs: Reals, plan: Plan, list_size: int, scratch: Scratch) -> int:
    """Put the paths that pass the CRC in `scratch.candidates`, best first; return their number.

    If there is none, the first candidate is the best path, or zeros if the LLRs say nothing.
    """
    candidates = scratch.candidates
    if not quantise(llrs, scratch.levels):
        candidates[0] = 0
        return 0
    tree = rows_in(scratch.rows)
    bits = tree + len(llrs)
    metric = walk_tree(
        scratch.levels, plan.steps, list_size, (tree, bits, bits + len(llrs) // WORD)
    )

    syndrome = tree  # the tree's LLRs are spent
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
    bits = scratch.candidates[index]
    for position in range(len(codeword)):
        codeword[position] = bits[position]
    _transform_in_place(bits)
    for bit in range(len(payload)):
        payload[bit] = bits[plan.payload_positions[bit]]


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
