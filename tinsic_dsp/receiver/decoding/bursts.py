"""Decoding the hypotheses of a window: in each cell, one after another until one is accepted."""

from typing import Any

import numpy as np

from tinsic_dsp.arrays import Bits, Indices, Reals, Signs
from tinsic_dsp.compiling import kernel
from tinsic_dsp.errors import InputError
from tinsic_dsp.polar.candidates import require_list_size
from tinsic_dsp.polar.code import PolarCode
from tinsic_dsp.receiver.decoding.acceptance import MIN_EVIDENCE, Acceptance
from tinsic_dsp.receiver.decoding.any_code import AnyCodeDecoder
from tinsic_dsp.receiver.decoding.polar_bpsk import try_llrs
from tinsic_dsp.receiver.decoding.tin import TinDecoder
from tinsic_dsp.waveforms.waveform import Waveform
from tinsic_dsp.windows import BurstHypotheses, BurstWords


class WindowDecoder:
    """List-decodes a polar code, and gives any other code's LLRs to its own `decode`."""

    def __init__(
        self, waveform: Waveform, list_size: int = 64, min_evidence: float | None = MIN_EVIDENCE
    ) -> None:
        require_list_size(list_size)
        self._waveform, self._acceptance = waveform, Acceptance(waveform, min_evidence)
        self._fused = None
        if isinstance(waveform.code, PolarCode):
            decoder = TinDecoder(waveform, list_size, min_evidence)
            self._plain, self._fused = decoder.plain, decoder.fused
        elif decode := getattr(waveform.code, "decode", None):
            self._plain = AnyCodeDecoder(decode, self._acceptance)
        else:
            name = type(waveform.code).__name__
            raise InputError(f"users with their own offsets need a decode method in {name}")

    def decode(self, hypotheses: BurstHypotheses) -> BurstWords:
        """At most one codeword for each cell."""
        window, cell, waveform = hypotheses.window, hypotheses.cell, self._waveform
        waveform.require_layout(window.layout)
        slot = cell if window.search.slot is None else window.search.slot[cell]
        if self._fused:
            rows, bits, symbols = _decode_cells(
                (cell, slot, hypotheses.llrs), self._fused.arguments(), waveform.payload_bits
            )
            payloads = waveform.unscrambled(bits)
        else:
            rows, payloads = self._decode_plainly(cell, slot, hypotheses.llrs)
            symbols = self._acceptance.symbols_of(payloads)
        delay, carrier = hypotheses.delay[rows], hypotheses.carrier[rows]
        return BurstWords(window, cell[rows], delay, carrier, payloads, symbols)

    def _decode_plainly(self, cell: Indices, slot: Indices, llrs: Reals) -> tuple[Indices, Bits]:
        firsts = np.flatnonzero(np.diff(cell, prepend=-1))

        def look_up(groups: Indices, guesses: Indices) -> tuple[Reals, Indices, None]:
            return llrs[firsts[groups] + guesses], slot[firsts[groups]], None

        counts = np.diff(firsts, append=len(cell))
        groups, guesses, payloads = self._plain.search(counts, None, look_up)
        return firsts[groups] + guesses, payloads


@kernel
def _decode_cells(
    hypotheses: tuple[Indices, Indices, Reals], decoder: tuple[Any, ...], payload_bits: int
) -> tuple[Indices, Bits, Signs]:
    cell, slot, llrs = hypotheses
    rows, payloads = np.empty(len(cell), np.int64), np.empty((len(cell), payload_bits), np.uint8)
    symbols, no_residual = np.empty(llrs.shape, np.int8), np.empty((0, 0), np.complex64)
    found = 0
    for row in range(len(cell)):
        if not (found and cell[rows[found - 1]] == cell[row]):
            rows[found] = row
            found += try_llrs(
                llrs[row], no_residual, slot[row], decoder, (payloads[found], symbols[found])
            )
    return rows[:found], payloads[:found], symbols[:found]
