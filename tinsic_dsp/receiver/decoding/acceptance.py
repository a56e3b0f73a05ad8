"""The test that every decoder's candidates must pass before they are cancelled.

A candidate is accepted if it lies in the slot that its payload names, if it names one, and

    -ln p  ≥  ln(the number of valid codewords) + min_evidence,

where p bounds the chance that a codeword which was not sent fits the residual so well.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from tinsic_dsp.access import named_slots
from tinsic_dsp.arrays import Bits, Complexes, Flags, Indices, Symbols, as_bits
from tinsic_dsp.frames import Hypotheses, Words
from tinsic_dsp.payloads import as_keys
from tinsic_dsp.receiver.decoding.evidence import significance_of
from tinsic_dsp.waveforms.waveform import Waveform

# In nats. Tuned with `dense` and `hop`, whose short CRCs then give about 10⁻⁴ false alarms.
MIN_EVIDENCE = 3.5


class Acceptance:
    """Turns any decoder's candidates into `Words`. `min_evidence=None` skips the test of fit."""

    def __init__(self, waveform: Waveform, min_evidence: float | None = MIN_EVIDENCE) -> None:
        self.waveform = waveform
        self.hashed_slots = waveform.slots if waveform.slot_choice == "hash" else 0
        parts = waveform.slots if waveform.slot_choice in ("hash", "pilot") else 1
        log_codewords = waveform.payload_bits * math.log(2) - math.log(parts)
        self.threshold = -math.inf if min_evidence is None else log_codewords + min_evidence

    def accept(
        self, hypotheses: Hypotheses, rows: ArrayLike, chosen: ArrayLike, payloads: ArrayLike
    ) -> Words:
        """The candidates that pass, each once. Each came from a row and its `chosen` hypothesis."""
        slots = hypotheses.slots
        self.waveform.require_layout(slots.layout)
        rows, chosen = np.asarray(rows, np.int64), np.asarray(chosen, np.int64)
        if not len(rows):
            payloads = np.zeros((0, self.waveform.payload_bits), np.uint8)
        bits = as_bits(payloads, self.waveform.payload_bits, "payloads")
        symbols = self.symbols_of(bits)
        slot, equalised = slots.index[rows], hypotheses.equalised(rows, chosen)
        passing = self.passes(slot, bits, symbols, equalised, slots.samples[rows])
        kept = first_of_each(slot, bits, np.flatnonzero(passing))
        return Words(slots, slot[kept], bits[kept], symbols[kept])

    def symbols_of(self, payloads: Bits) -> Symbols:
        """What a user with each payload sends, as `Words` holds it."""
        return self.waveform.symbols_of(self.waveform.encode(payloads), payloads)

    def passes(
        self,
        slot: Indices,
        payloads: Bits,
        symbols: Symbols,
        equalised: Symbols,
        residuals: Complexes | None = None,
    ) -> Flags:
        """Whether each candidate passes, given what it was decoded from, (count, slot_symbols).

        The `residuals`, (count, antennas, slot_symbols), rescue one that a poor hypothesis found.
        """
        named = named_slots(self.waveform, payloads)
        passing: Flags = np.ones(len(slot), np.bool_) if named is None else named == slot
        for index in np.flatnonzero(passing):
            residual = None if residuals is None else residuals[index]
            fit = significance_of(symbols[index], equalised[index], residual, self.waveform.hops)
            passing[index] = fit >= self.threshold
        return passing


def first_of_each(place: Indices, payloads: Bits, wanted: Indices) -> Indices:
    """Those of the `wanted` rows that do not repeat an earlier one's place and payload."""
    keys = zip(place[wanted].tolist(), as_keys(payloads[wanted]), strict=True)
    first: dict[tuple[int, bytes], int] = {}
    for key, index in zip(keys, wanted.tolist(), strict=True):
        first.setdefault(key, index)
    return np.array(list(first.values()), np.int64)
