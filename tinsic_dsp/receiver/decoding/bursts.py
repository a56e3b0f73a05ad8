"""Decoding the hypotheses of a window: in each cell, one after another until one is accepted.

A polar codeword that is shifted by whole symbols is close to other codewords, and one of those can
pass a short CRC. Unless a cover prevents that, the other starts of an accepted hypothesis are tried
too, and the codeword that fits best is kept.
"""

from typing import Any

import numpy as np

from tinsic_dsp.arrays import Bits, Doubles, Indices, Reals, Signs
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.errors import InputError
from tinsic_dsp.polar.candidates import require_list_size
from tinsic_dsp.polar.code import PolarCode
from tinsic_dsp.receiver.decoding.acceptance import MIN_EVIDENCE, Acceptance
from tinsic_dsp.receiver.decoding.any_code import AnyCodeDecoder
from tinsic_dsp.receiver.decoding.evidence import significance_in_llrs
from tinsic_dsp.receiver.decoding.polar_bpsk import try_llrs
from tinsic_dsp.receiver.decoding.tin import TinDecoder
from tinsic_dsp.waveforms.waveform import Waveform
from tinsic_dsp.windows import BurstHypotheses, BurstWords, Window

# With a delay spread of ±2 symbols, `dense` then gives a fifth of the false alarms. `paper`, whose
# CRC has this many bits, gives under 10⁻⁴ without it.
_SAFE_CRC_BITS = 21
_SAME_TIMING = 0.1  # symbols, under the step of the search


class WindowDecoder:
    """List-decodes a polar code, and gives any other code's LLRs to its own `decode`."""

    def __init__(
        self, waveform: Waveform, list_size: int = 64, min_evidence: float | None = MIN_EVIDENCE
    ) -> None:
        require_list_size(list_size)
        self._waveform, self._acceptance = waveform, Acceptance(waveform, min_evidence)
        self._fused, self._tries_shifts = None, False
        if isinstance(waveform.code, PolarCode):
            decoder = TinDecoder(waveform, list_size, min_evidence)
            self._plain, self._fused = decoder.plain, decoder.fused
            is_weak = waveform.code.crc.bits < _SAFE_CRC_BITS
            self._tries_shifts = is_weak and waveform.modulation.cover is None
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
            start = window.search.starts[cell, 0] + hypotheses.delay
            rows, bits, symbols = _decode_cells(
                (cell, slot, start, hypotheses.carrier, hypotheses.llrs),
                (*_known_bursts(window), window.same_burst),
                self._fused.arguments(),
                (waveform.payload_bits, waveform.hops, self._tries_shifts),
            )
            payloads = waveform.unscrambled(bits)
        else:
            rows, payloads = self._decode_plainly(cell, slot, hypotheses.llrs)
            symbols = self._acceptance.symbols_of(payloads)
        delay, carrier = hypotheses.delay[rows], hypotheses.carrier[rows]
        return BurstWords(window, cell[rows], delay, carrier, payloads, symbols)

    def _decode_plainly(self, cell: Indices, slot: Indices, llrs: Reals) -> tuple[Indices, Bits]:
        firsts = np.flatnonzero(np.diff(cell, prepend=-1))

        def look_up(groups: Indices, chosen: Indices) -> tuple[Reals, Indices, None]:
            return llrs[firsts[groups] + chosen], slot[firsts[groups]], None

        counts = np.diff(firsts, append=len(cell))
        groups, chosen, payloads = self._plain.search(counts, None, look_up)
        return firsts[groups] + chosen, payloads


def _known_bursts(window: Window) -> tuple[Signs, Doubles]:
    if window.history:
        return window.history.symbols, window.history.places
    return np.zeros((0, window.layout.slot_symbols), np.int8), np.zeros((0, 2))


@subkernel
def _is_known(
    found: Signs, start: float, carrier: float, known: tuple[Signs, Doubles, tuple[float, float]]
) -> bool:
    symbols, places, within = known
    for burst in range(len(places)):
        if (
            abs(places[burst, 0] - start) < within[0]
            and abs(places[burst, 1] - carrier) < within[1]
        ):
            differences = 0
            for t in range(len(found)):
                differences += found[t] != symbols[burst, t]
            if not differences:
                return True
    return False


@kernel
def _decode_cells(
    hypotheses: tuple[Indices, Indices, Doubles, Doubles, Reals],
    known: tuple[Signs, Doubles, tuple[float, float]],
    decoder: tuple[Any, ...],
    waveform: tuple[int, int, bool],
) -> tuple[Indices, Bits, Signs]:
    (cell, slot, start, carrier, llrs), (payload_bits, hops, tries_shifts) = hypotheses, waveform
    rows, payloads = np.empty(len(cell), np.int64), np.empty((len(cell), payload_bits), np.uint8)
    symbols, no_residual = np.empty(llrs.shape, np.int8), np.empty((0, 0), np.complex64)
    found = 0
    for row in range(len(cell)):
        best = rows[found - 1] if found and cell[rows[found - 1]] == cell[row] else -1
        if best >= 0:
            shift = abs(start[row] - start[best])
            is_shift = shift > 0.5 and abs(shift - round(shift)) < _SAME_TIMING
            if not (tries_shifts and is_shift and carrier[row] == carrier[best]):
                continue
        rows[found], candidate = row, (payloads[found], symbols[found])
        if not try_llrs(llrs[row], no_residual, slot[row], decoder, candidate):
            continue
        if _is_known(symbols[found], start[row], carrier[row], known):
            continue  # what is left of a strong burst must not hide the users under it
        if best < 0:
            found += 1
        elif significance_in_llrs(llrs[row], symbols[found], hops) > significance_in_llrs(
            llrs[best], symbols[found - 1], hops
        ):
            rows[found - 1] = row
            payloads[found - 1], symbols[found - 1] = candidate
    return rows[:found], payloads[:found], symbols[:found]
