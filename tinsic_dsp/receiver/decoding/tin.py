"""List decoding of a slot's strongest user, with all others treated as noise (TIN).

For each hypothesis w in turn:  LLRs = Re(conj(w)·y), list decoding, then the acceptance test.
"""

from typing import Any

import numpy as np

from tinsic_dsp.arrays import Bits, Complexes, Indices, Reals, Signs
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.frames import Hypotheses, Words
from tinsic_dsp.polar.decoder import ListDecoder
from tinsic_dsp.receiver.codewords import is_listed
from tinsic_dsp.receiver.decoding.acceptance import MIN_EVIDENCE, Acceptance
from tinsic_dsp.receiver.decoding.any_code import AnyCodeDecoder
from tinsic_dsp.receiver.decoding.polar_bpsk import PolarBpsk, try_llrs
from tinsic_dsp.receiver.linear import parts_of
from tinsic_dsp.waveforms.waveform import Waveform


class TinDecoder:
    """Tries a slot's hypotheses until a path passes the CRC and is accepted."""

    def __init__(
        self, waveform: Waveform, list_size: int = 64, min_evidence: float | None = MIN_EVIDENCE
    ) -> None:
        self.waveform = waveform
        self._list_decoder = ListDecoder(waveform.polar_code("the list decoder"), list_size)
        acceptance = Acceptance(waveform, min_evidence)
        self.plain = AnyCodeDecoder(self._decode_llrs, acceptance)
        self.fused = PolarBpsk(acceptance, list_size) if PolarBpsk.suits(acceptance) else None

    def decode(self, hypotheses: Hypotheses) -> Words:
        """The codewords in the open slots: at most one each, unless hypotheses are `distinct`."""
        if self.fused is None:
            return self.plain.decode(hypotheses)
        slots, waveform = hypotheses.slots, self.waveform
        waveform.require_layout(slots.layout)
        distinct = hypotheses.distinct
        distinct = np.zeros(len(slots.samples), np.int64) if distinct is None else distinct
        room = len(distinct) + sum(distinct.tolist())
        slot = np.empty(room, np.int64)
        payloads = np.empty((room, waveform.payload_bits), np.uint8)
        symbols = np.empty((room, waveform.slot_symbols), np.int8)
        found = _decode_slots(
            (slots.samples, slots.index, hypotheses.weights, hypotheses.offered, distinct),
            self.fused.arguments(),
            (slot, payloads, symbols),
        )
        return Words(slots, slot[:found], waveform.unscrambled(payloads[:found]), symbols[:found])

    def _decode_llrs(self, llrs: Reals) -> tuple[Indices, Bits]:
        best = self._list_decoder.decode(llrs)
        rows = np.flatnonzero(best.ok)
        if self.waveform.slot_choice != "hash" or not len(rows):
            return rows, best.payloads[rows]
        paths = self._list_decoder.decode_list(llrs[rows])  # a later one may have the right hash
        return rows[np.nonzero(paths.ok)[0]], paths.payloads[paths.ok]


@kernel
def _decode_slots(
    hypotheses: tuple[Complexes, Indices, Complexes, Indices, Indices],
    decoder: tuple[Any, ...],
    words: tuple[Indices, Bits, Signs],
) -> int:
    samples, index, weights, offered, distinct = hypotheses
    slot, payloads, symbols = words
    llrs = np.empty(samples.shape[2], np.float32)
    found = 0
    for row in range(len(samples)):
        first, place = found, index[row]
        for hypothesis in range(offered[row]):
            if found > first and hypothesis >= distinct[row]:
                break
            _compute_llrs(samples[row], weights[row, hypothesis], llrs)
            if try_llrs(llrs, samples[row], place, decoder, (payloads[found], symbols[found])):
                slot[found] = place
                found += not is_listed(slot[first:found], payloads[first:], place, payloads[found])
    return found


@subkernel
def _compute_llrs(samples: Complexes, weights: Complexes, llrs: Reals) -> None:
    hops, antennas = weights.shape
    width = samples.shape[1] // hops
    llrs.fill(0)
    for hop in range(hops):
        sums = llrs[hop * width :]
        for antenna in range(antennas):
            parts = parts_of(samples[antenna], hop * width, width)
            x, y = weights[hop, antenna].real, weights[hop, antenna].imag
            for t in range(width):
                sums[t] += x * parts[2 * t] + y * parts[2 * t + 1]
