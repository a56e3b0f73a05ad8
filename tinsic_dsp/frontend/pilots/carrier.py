"""The carrier offset that all users share, from their pilots.

With the pilots found at a rough offset, the samples of an antenna have a known covariance Σ. The
log-likelihood of a further offset f is -Σₜᵤ (Σ⁻¹)ᵤₜ·Sₜᵤ·exp(-2πj·f·(t - u)), where S sums yyᴴ over
the antennas. The slots' likelihoods add up, and the curvature at their peak gives its variance.
"""

from collections.abc import Iterator

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles
from tinsic_dsp.frames import Samples
from tinsic_dsp.frontend.carrier import CarrierEstimate, CarrierTrack, peak_of
from tinsic_dsp.frontend.oscillator import rotate
from tinsic_dsp.frontend.pilots.evidence import FOUND, PRESENT, PilotEvidence
from tinsic_dsp.frontend.stage import Stage
from tinsic_dsp.receiver.estimation.pilot_search import find_pilots
from tinsic_dsp.receiver.hermitian import gram, inverse, normalised
from tinsic_dsp.waveforms.waveform import Waveform

_FALSE_PILOTS = 0.05  # per slot; one that noise gave would hold the estimate at the rough offset
_MOST_ROUNDS = 3
_SETTLED = 0.05  # of a step between rough offsets; after a smaller move the pilots stay the same
_FINE_STEPS = 16  # to each side, within one rough step


class PilotCarrierRecovery(Stage):
    """Takes the offset out of symbols that are counted from the start of a frame."""

    def __init__(self, waveform: Waveform) -> None:
        super().__init__(batch=waveform.frame_symbols)
        self.layout, self._evidence = waveform.layout, PilotEvidence(waveform)
        self._track = CarrierTrack(waveform.slot_symbols)
        self._heard = False

    def process(self, begin: int, end: int) -> Iterator[Samples]:
        frame, track = self.buffer.read(begin, end), self._track
        slots = self.layout.gather(frame)
        rough = self._rough_offset(slots)
        if rough is not None and (measured := self._measure(slots, rough)):
            track.update(begin // self.batch, measured)
            self._heard = True
        steady = rotate(frame, -track.frequency, -track.drift / self.batch, -self.batch / 2)
        first, stop = self.buffer.clip(begin, end)
        steady = steady[:, first - begin : stop - begin]
        yield from self.buffer.label(steady, first, first, removed=track.frequency)

    def _rough_offset(self, slots: Complexes) -> float | None:
        expected, offsets = self._track.frequency + self._track.drift, self._evidence.offsets
        if self._heard and self._weigh(slots, np.array([expected]))[0] >= PRESENT:
            return expected
        evidence = self._weigh(slots, offsets)
        if evidence.max() < FOUND:
            return None
        return float(np.interp(peak_of(evidence), np.arange(len(offsets)), offsets))

    def _weigh(self, slots: Complexes, offsets: Doubles) -> Doubles:
        each = [self._evidence.weigh(burst, slot, offsets) for slot, burst in enumerate(slots)]
        return np.asarray(np.sum(each, axis=0))

    def _measure(self, slots: Complexes, offset: float) -> CarrierEstimate | None:
        step, length = self._evidence.step, self._evidence.book.symbols
        shifts = np.linspace(-step, step, 2 * _FINE_STEPS + 1)
        angles = 2 * np.pi * np.arange(length)
        for _ in range(_MOST_ROUNDS):
            terms = np.sum([self._terms(slots, slot, offset) for slot in range(len(slots))], axis=0)
            by_lag = np.array([terms.trace(-lag, dtype=np.complex128) for lag in range(length)])
            likelihood = 2 * (np.exp(-1j * np.outer(shifts, angles)) @ by_lag).real
            shift = float(np.interp(peak_of(likelihood), np.arange(len(shifts)), shifts))
            curvature = 2 * float((by_lag * np.exp(-1j * shift * angles)).real @ angles**2)
            if not curvature > step**-2:
                return None
            offset += shift
            if abs(shift) < _SETTLED * step:
                break
        return CarrierEstimate(offset, 1 / curvature)

    def _terms(self, slots: Complexes, slot: int, offset: float) -> Complexes:
        """-(Σ⁻¹)ᵤₜ·Sₜᵤ for t ≠ u, in one slot with `offset` removed."""
        length = self._evidence.book.symbols
        head, unit = normalised(rotate(slots[slot, :, :length], -offset))
        found = find_pilots(head, self._evidence.pilots[slot], _FALSE_PILOTS) if unit else None
        if not (found and len(found.numbers)):
            return np.zeros((length, length), np.complex64)
        spread = inverse(gram(found.sequences), found.noise / found.powers)
        return (found.sequences.conj().T @ spread @ found.sequences) * gram(head.T) / found.noise
