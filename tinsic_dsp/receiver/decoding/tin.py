"""Decoding a slot's strongest user with all others treated as noise, hypothesis by hypothesis."""

import math
from typing import Any, NamedTuple

import numpy as np

from tinsic_dsp.access import hashed_slot
from tinsic_dsp.arrays import Bits, Complexes, Indices, Reals, Signs
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.frames import Hypotheses, Words
from tinsic_dsp.polar.candidates import (
    Plan,
    Scratch,
    find_candidates,
    make_plan,
    require_list_size,
    thread_scratch,
)
from tinsic_dsp.polar.code import polar_transform
from tinsic_dsp.receiver.codewords import is_listed
from tinsic_dsp.receiver.decoding.evidence import surprise_in_llrs, surprise_in_samples
from tinsic_dsp.receiver.linear import parts_of
from tinsic_dsp.waveforms.waveform import Waveform

MIN_EVIDENCE = 3.5


class _Rules(NamedTuple):
    """What the kernel needs to know of the waveform, beyond the code's plan."""

    interleaver: Indices
    payload_positions: Indices
    sign_trials: Reals  # (trials, hops): the signs that need a decode of their own
    hashed_slots: int  # 0 where the slot says nothing of the payload
    min_surprise: float


class TinDecoder:
    """Tries a slot's hypotheses until a word passes the CRC, the slot check and `min_evidence`."""

    def __init__(
        self, waveform: Waveform, list_size: int = 64, min_evidence: float | None = MIN_EVIDENCE
    ) -> None:
        require_list_size(list_size)
        self._waveform, self._list_size = waveform, list_size
        free_inversions, sign_trials = _split_signs(waveform)
        self._plan = make_plan(waveform.code, free_inversions)
        hashed = waveform.slots if waveform.slot_choice == "hash" else 0
        log_words = waveform.payload_bits * math.log(2) - math.log(hashed or 1)
        self._rules = _Rules(
            waveform.interleaver,
            waveform.code.positions[: waveform.payload_bits],
            sign_trials,
            hashed,
            -math.inf if min_evidence is None else log_words + min_evidence,
        )

    def decode(self, hypotheses: Hypotheses) -> Words:
        """The words found in the open slots: at most one each, unless guesses are `distinct`."""
        slots, waveform = hypotheses.slots, self._waveform
        waveform.require_layout(slots.layout)
        distinct = hypotheses.distinct
        distinct = np.zeros(len(slots.samples), np.int64) if distinct is None else distinct
        room = len(distinct) + sum(distinct.tolist())
        slot = np.empty(room, np.int64)
        payloads = np.empty((room, waveform.payload_bits), np.uint8)
        symbols = np.empty((room, waveform.slot_symbols), np.int8)
        found = _decode_slots(
            (slots.samples, slots.index, hypotheses.weights, hypotheses.offered, distinct),
            tuple(self._plan),
            tuple(self._rules),
            self._list_size,
            tuple(thread_scratch(waveform.slot_symbols, self._list_size)),
            (slot, payloads, symbols),
        )
        return Words(slots, slot[:found], payloads[:found], symbols[:found])


def _split_signs(waveform: Waveform) -> tuple[Bits, Reals]:
    """Sort the hops' sign changes into those that one decode covers and those that need another.

    A change is free when the bits that it inverts form a word of the polar code.
    """
    inversions = waveform.hop_inversions
    frozen = np.delete(polar_transform(inversions), waveform.code.positions, axis=1)
    _, trials = np.unique(frozen, axis=0, return_index=True)
    signs = 1 - 2 * ((np.sort(trials)[:, None] >> np.arange(waveform.hops)) & 1)
    return inversions[~frozen.any(axis=1)], signs.astype(np.float32)


@kernel
def _decode_slots(
    guesses: tuple[Complexes, Indices, Complexes, Indices, Indices],
    plan_fields: tuple[Any, ...],
    rule_fields: tuple[Any, ...],
    list_size: int,
    scratch_fields: tuple[Any, ...],
    words: tuple[Indices, Bits, Signs],
) -> int:
    # Plain tuples cross into numba many times faster than named ones.
    decoder = (Plan(*plan_fields), _Rules(*rule_fields), list_size, Scratch(*scratch_fields))
    samples, index, weights, offered, distinct = guesses
    slot, payloads, symbols = words
    work = np.empty((2, samples.shape[2]), np.float32)
    found = 0
    for row in range(len(samples)):
        first = found
        for guess in range(offered[row]):
            if found > first and guess >= distinct[row]:
                break
            word, place = (payloads[found], symbols[found]), index[row]
            if _try_guess(samples[row], place, weights[row, guess], decoder, work, word):
                slot[found] = place
                found += not is_listed(slot[first:found], symbols[first:], place, symbols[found])
    return found


@subkernel
def _try_guess(
    samples: Complexes,
    slot: int,
    weights: Complexes,
    decoder: tuple[Plan, _Rules, int, Scratch],
    work: Reals,
    word: tuple[Bits, Signs],
) -> bool:
    """Decode under one hypothesis. On success, `word` holds the payload and its symbols."""
    plan, rules, list_size, scratch = decoder
    on_air, hops = work[0], len(weights)
    for signs in rules.sign_trials:
        _compute_llrs(samples, weights, signs, on_air)
        llrs = _deinterleave(on_air, rules.interleaver, work[1]) if hops > 1 else on_air
        for candidate in range(find_candidates(llrs, plan, list_size, scratch)):
            _read_word(scratch.candidates[candidate], rules, *word)
            if rules.hashed_slots and hashed_slot(word[0], rules.hashed_slots) != slot:
                continue
            if (
                surprise_in_llrs(on_air, word[1], hops) >= rules.min_surprise
                or surprise_in_samples(samples, word[1], hops) >= rules.min_surprise
            ):
                return True
    return False


@subkernel
def _compute_llrs(samples: Complexes, weights: Complexes, signs: Reals, llrs: Reals) -> None:
    hops, antennas = weights.shape
    width = samples.shape[1] // hops
    llrs.fill(0)
    for hop in range(hops):
        sums = llrs[hop * width :]
        for antenna in range(antennas):
            parts = parts_of(samples[antenna], hop * width, width)
            x, y = signs[hop] * weights[hop, antenna].real, signs[hop] * weights[hop, antenna].imag
            for t in range(width):
                sums[t] += x * parts[2 * t] + y * parts[2 * t + 1]


@subkernel
def _deinterleave(on_air: Reals, interleaver: Indices, in_order: Reals) -> Reals:
    for t in range(len(on_air)):
        in_order[np.uint64(interleaver[t])] = on_air[t]
    return in_order


@subkernel
def _read_word(codeword: Bits, rules: _Rules, payload: Bits, symbols: Signs) -> None:
    """Write a codeword's payload and symbols. The codeword is used up."""
    for t in range(len(symbols)):
        symbols[t] = 1 - 2 * np.int8(codeword[np.uint64(rules.interleaver[t])])
    _transform_in_place(codeword)
    for bit in range(len(payload)):
        payload[bit] = codeword[rules.payload_positions[bit]]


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
