"""Treating interference as noise with any code and modulation, given the code's own decoder.

For each hypothesis and each rotation of each hop:  LLRs = demap(rotation · conj(w)·y).
"""

from collections.abc import Callable
from itertools import product

import numpy as np

from tinsic_dsp.arrays import Bits, Complexes, Flags, Indices, Symbols, as_bits
from tinsic_dsp.codes.protocol import Decode
from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Hypotheses, Words
from tinsic_dsp.ldpc.code import LdpcCode
from tinsic_dsp.receiver.decoding.acceptance import Acceptance, first_of_each
from tinsic_dsp.waveforms.waveform import Waveform

_MOST_ROTATIONS = 256  # eight hops of BPSK
_MOST_LLRS = 1 << 22  # in one call of the decoder, to bound its memory

# From rows and hypotheses to their equalised symbols, slots and residuals.
Lookup = Callable[[Indices, Indices], tuple[Symbols, Indices, Complexes | None]]


def require_known_signs(waveform: Waveform) -> None:
    """Refuse an LDPC code in which a gain of the wrong sign gives another codeword."""
    if not isinstance(waveform.code, LdpcCode):
        return
    with_pilots = {pilot // waveform.layout.hop_symbols for pilot in waveform.modulation.pilots}
    unsettled = [
        hops for hops in range(1, 2**waveform.hops) if not any(hops >> h & 1 for h in with_pilots)
    ]
    if waveform.code.is_codeword(waveform.hop_inversions[unsettled]).any():
        raise InputError(
            f"waveform {waveform.name!r} leaves the sign of a user's gain unknown, because an "
            "inverted codeword is also a codeword; use the code's `shortened()` form, or add pilots"
        )


class AnyCodeDecoder:
    """Tries each slot's hypotheses in turn, all slots at once, until a candidate is accepted."""

    def __init__(self, decode: Decode, acceptance: Acceptance) -> None:
        self._decode, self._acceptance = decode, acceptance
        self._waveform = waveform = acceptance.waveform
        require_known_signs(waveform)
        rotations, pilots = waveform.modulation.rotations, np.array(waveform.modulation.pilots)
        width = waveform.layout.hop_symbols
        self._pilots = [pilots[pilots // width == hop].astype(int) for hop in range(waveform.hops)]
        choices = [rotations[:1] if len(own) else rotations for own in self._pilots]
        if np.prod(list(map(len, choices))) > _MOST_ROTATIONS:
            raise InputError(f"{waveform.hops} hops of QPSK have too many rotations; add pilots")
        self._trials = np.repeat(np.array(list(product(*choices))), width, axis=1)

    def decode(self, hypotheses: Hypotheses) -> Words:
        """The codewords found in the open slots."""
        slots = hypotheses.slots
        self._waveform.require_layout(slots.layout)

        def look_up(rows: Indices, chosen: Indices) -> tuple[Symbols, Indices, Complexes]:
            return hypotheses.equalised(rows, chosen), slots.index[rows], slots.samples[rows]

        rows, _, payloads = self.search(hypotheses.offered, hypotheses.distinct, look_up)
        return Words(slots, slots.index[rows], payloads, self._acceptance.symbols_of(payloads))

    def search(
        self, counts: Indices, distinct: Indices | None, look_up: Lookup
    ) -> tuple[Indices, Indices, Bits]:
        """The row, hypothesis and payload of each accepted candidate, by row."""
        distinct = np.zeros_like(counts) if distinct is None else distinct
        found = [(counts[:0], counts[:0], np.zeros((0, self._waveform.payload_bits), np.uint8))]
        solved, first = np.zeros(len(counts), np.bool_), 0
        room = max(_MOST_LLRS // (len(self._trials) * self._waveform.code.length), 1)
        # Each batch is twice the last, so there are few calls, and at most half the work is wasted.
        while first < counts.max(initial=0):
            batch = np.arange(first, 2 * first + 1)
            rows, places = np.nonzero(batch < np.where(solved, distinct, counts)[:, None])
            for part in range(0, len(rows), room):
                found.append(self._try(rows[part:][:room], batch[places[part:][:room]], look_up))
                solved[found[-1][0]] = True
            first = 2 * first + 1
        rows, chosen, payloads = map(np.concatenate, zip(*found, strict=True))
        kept = first_of_each(rows, payloads, np.argsort(rows, kind="stable"))
        is_first = np.diff(rows[kept], prepend=-1) > 0
        kept = kept[is_first | (chosen[kept] < distinct[rows[kept]])]
        return rows[kept], chosen[kept], payloads[kept]

    def _try(
        self, rows: Indices, chosen: Indices, look_up: Lookup
    ) -> tuple[Indices, Indices, Bits]:
        waveform, acceptance = self._waveform, self._acceptance
        equalised, slot, residuals = look_up(rows, chosen)
        turned = self._aligned(equalised)[:, None] * self._trials
        on_air = waveform.modulation.demap(turned.reshape(-1, waveform.slot_symbols))
        llrs = np.empty_like(on_air)
        llrs[:, waveform.interleaver] = on_air
        decoded, bits = self._decode(llrs)
        if not len(decoded):
            return rows[:0], chosen[:0], np.zeros((0, waveform.payload_bits), np.uint8)
        source = np.asarray(decoded, np.int64) // len(self._trials)
        payloads = waveform.unscrambled(as_bits(bits, waveform.payload_bits, "decoded payloads"))
        passing: Flags = acceptance.passes(
            slot[source],
            payloads,
            acceptance.symbols_of(payloads),
            equalised[source],
            None if residuals is None else residuals[source],
        )
        kept = np.flatnonzero(passing)
        kept = kept[np.unique(source[kept], return_index=True)[1]]  # one for each hypothesis
        return rows[source[kept]], chosen[source[kept]], payloads[kept]

    def _aligned(self, equalised: Symbols) -> Complexes:
        """Give each hop that has pilots the rotation that fits them best."""
        modulation, width = self._waveform.modulation, self._waveform.layout.hop_symbols
        aligned = equalised.astype(np.complex64)
        sent = modulation.pilot * modulation.cover_signs(aligned.shape[1])
        for hop, pilots in enumerate(self._pilots):
            fits = np.outer(aligned[:, pilots] @ sent[pilots].conj(), modulation.rotations).real
            aligned[:, hop * width : (hop + 1) * width] *= modulation.rotations[
                fits.argmax(axis=1), None
            ]
        return aligned
