"""The fast case of decoding and acceptance: a polar code and BPSK, fused in one kernel."""

from typing import Any, NamedTuple

import numpy as np

from tinsic_dsp.access import hashed_slot
from tinsic_dsp.arrays import Bits, Complexes, Indices, Reals, Signs
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.polar.candidates import (
    Plan,
    Scratch,
    find_candidates,
    make_plan,
    read_candidate,
    thread_scratch,
)
from tinsic_dsp.polar.signs import split_inversions
from tinsic_dsp.receiver.decoding.acceptance import Acceptance
from tinsic_dsp.receiver.decoding.evidence import significance_in_llrs, significance_in_samples


class Rules(NamedTuple):
    """What the kernel needs to know of the waveform, beyond the code's plan."""

    symbol_of_bit: Indices  # (code bits,)
    in_order: bool  # whether symbol t is simply code bit t
    cover: Signs  # (slot_symbols,)
    pilots: Indices
    sign_trials: Reals  # (trials, code bits): the signs that need a decode of their own
    hops: int
    hashed_slots: int  # 0 where the slot says nothing of the payload
    threshold: float


class PolarBpsk:
    """Prepares the arguments of `try_llrs` for one waveform."""

    def __init__(self, acceptance: Acceptance, list_size: int) -> None:
        waveform, modulation = acceptance.waveform, acceptance.waveform.modulation
        self._code, self._list_size = waveform.polar_code("the list decoder"), list_size
        # Pilots give the sign. In a crowd they can be wrong, which only a CRC would notice.
        inversions = waveform.hop_inversions[
            : 1 if modulation.pilots and self._code.crc.bits else None
        ]
        offsets, trials = split_inversions(self._code, inversions)
        symbol_of_bit = np.empty(self._code.length, np.int64)
        symbol_of_bit[waveform.interleaver] = modulation.data_positions(waveform.slot_symbols)
        self._plan = make_plan(self._code, offsets)
        self._rules = Rules(
            symbol_of_bit,
            waveform.hops == 1 and not modulation.pilots and modulation.cover is None,
            modulation.cover_signs(waveform.slot_symbols),
            np.array(modulation.pilots, np.int64),
            1 - 2 * inversions[trials].astype(np.float32),
            waveform.hops,
            acceptance.hashed_slots,
            acceptance.threshold,
        )

    @staticmethod
    def suits(acceptance: Acceptance) -> bool:
        """Whether the kernel can decode the waveform. It reads pilots for one hop only."""
        modulation = acceptance.waveform.modulation
        return modulation.is_real and not (modulation.pilots and acceptance.waveform.hops > 1)

    def arguments(self) -> tuple[Any, ...]:
        """The calling thread's `decoder`. Plain tuples cross into numba far faster than named."""
        length = self._code.length
        scratch = tuple(thread_scratch(length, self._list_size))
        work = np.empty(length, np.float32), np.empty(length, np.uint8)
        return tuple(self._plan), tuple(self._rules), self._list_size, scratch, work


@kernel
def try_llrs(
    on_air: Reals,
    residual: Complexes,
    slot: int,
    decoder: tuple[Any, ...],
    found: tuple[Bits, Signs],
) -> bool:
    """Decode one hypothesis. On success, `found` holds the code's payload and the symbols.

    `residual`, (antennas, slot_symbols), may rescue a candidate. It may have no antennas.
    """
    plan, rules, scratch = Plan(*decoder[0]), Rules(*decoder[1]), Scratch(*decoder[3])
    list_size, (work, codeword), (payload, symbols) = decoder[2], decoder[4], found
    for trial in range(len(rules.sign_trials)):
        is_ready = rules.in_order and trial == 0
        llrs = on_air if is_ready else _in_code_order(on_air, rules, trial, work)
        for candidate in range(find_candidates(llrs, plan, list_size, scratch)):
            read_candidate(scratch, candidate, plan, codeword, payload)
            if rules.hashed_slots and hashed_slot(payload, rules.hashed_slots) != slot:
                continue
            _write_symbols(codeword, rules, symbols)
            if significance_in_llrs(on_air, symbols, rules.hops) >= rules.threshold or (
                len(residual)
                and significance_in_samples(residual, symbols, rules.hops) >= rules.threshold
            ):
                return True
    return False


@subkernel
def _in_code_order(on_air: Reals, rules: Rules, trial: int, llrs: Reals) -> Reals:
    agreement = np.float32(0)
    for pilot in rules.pilots:
        agreement += on_air[pilot] * rules.cover[pilot]
    signs, overall = rules.sign_trials[trial], np.float32(-1 if agreement < 0 else 1)
    for bit in range(len(llrs)):
        symbol = np.uint64(rules.symbol_of_bit[bit])
        llrs[bit] = overall * signs[bit] * on_air[symbol] * np.float32(rules.cover[symbol])
    return llrs


@subkernel
def _write_symbols(codeword: Bits, rules: Rules, symbols: Signs) -> None:
    for pilot in rules.pilots:
        symbols[pilot] = rules.cover[pilot]
    for bit in range(len(codeword)):
        symbol = np.uint64(rules.symbol_of_bit[bit])
        symbols[symbol] = -rules.cover[symbol] if codeword[bit] else rules.cover[symbol]
