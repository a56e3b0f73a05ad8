"""List decoding of bursts whose payloads chose their pilots, with a test at all antennas.

The decoder sees one filtered stream, in which the best wrong codeword of k bits reaches a
log-likelihood ratio of about k·ln 2. It has not seen the other M - 1 dimensions of the M antennas.
A codeword that was sent also fits those, because the channel estimate was imperfect. So with ρ²,
the fraction of its n data symbols that the residual's rows explain, a candidate is accepted if

    -n·ln(1 - ρ²)  ≥  k·ln 2 + min_evidence + μ + 1.5·σ,

where μ and σ are the mean and the deviation of what M - 1 rows of noise add.
"""

import math

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Indices
from tinsic_dsp.frames import Hypotheses, Words
from tinsic_dsp.polar.decoder import ListDecoder
from tinsic_dsp.receiver.decoding.acceptance import MIN_EVIDENCE, first_of_each
from tinsic_dsp.receiver.estimation.pilot_search import pilots_by_slot
from tinsic_dsp.receiver.estimation.pilots import PilotHypotheses
from tinsic_dsp.receiver.hermitian import gram, inverse, mean_powers, normalised
from tinsic_dsp.waveforms.waveform import Waveform

_DEVIATIONS = 1.5  # tuned on `mimo`, for the fewest misses plus false alarms
# In nats over the threshold. While a slot gives such codewords, its doubtful ones wait for a later
# pass, in which they meet less interference. Tuned on `mimo`.
_SURE = 15.0
_LEAST_UNEXPLAINED = 1e-6  # keeps the logarithm finite where there is no noise
_RIDGE = 1e-6  # of the mean power; it lets a dead antenna's row be inverted


class PilotListDecoder:
    """Decodes every hypothesis that is offered. `min_evidence=None` skips the test of fit."""

    def __init__(
        self, waveform: Waveform, list_size: int, min_evidence: float | None = MIN_EVIDENCE
    ) -> None:
        self._waveform, self._book = waveform, waveform.pilot_book("the pilot decoder")
        self._decoder = ListDecoder(waveform.polar_code("the pilot decoder"), list_size)
        by_chance = waveform.code.payload_bits * math.log(2)
        self._threshold = -math.inf if min_evidence is None else by_chance + min_evidence

    def decode(self, hypotheses: Hypotheses) -> Words:
        """The codewords found in the open slots."""
        waveform, slots = self._waveform, hypotheses.slots
        waveform.require_layout(slots.layout)
        offered = np.arange(hypotheses.weights.shape[1]) < hypotheses.offered[:, None]
        rows, chosen = np.nonzero(offered)
        equalised = hypotheses.equalised(rows, chosen)
        if isinstance(hypotheses, PilotHypotheses):
            pilots = hypotheses.pilots[rows, chosen]
        else:
            pilots, equalised = self._identify(equalised, slots.index[rows])
        result = self._decoder.decode(waveform.modulation.demap(equalised, pilots))
        rows, equalised = rows[result.ok], equalised[result.ok]
        bits = np.hstack([self._book.bits_of(pilots), result.payloads])[result.ok]
        payloads = waveform.unscrambled(bits)
        symbols = waveform.modulate(payloads)

        passing, data = np.empty(len(rows), np.bool_), slice(self._book.symbols, None)
        for row in np.unique(rows):
            own = rows == row
            fits = _fits(symbols[own, data], slots.samples[row, :, data], equalised[own, data])
            sure = fits >= self._threshold + _SURE
            passing[own] = sure if sure.any() else fits >= self._threshold
        slot = slots.index[rows]
        kept = first_of_each(slot, payloads, np.flatnonzero(passing))
        return Words(slots, slot[kept], payloads[kept], symbols[kept])

    def _identify(self, equalised: Complexes, slot: Indices) -> tuple[Indices, Complexes]:
        """The strongest pilot of each burst, and the bursts in the rotation that fits it best."""
        book, rotations = self._book, self._waveform.modulation.rotations
        candidates, numbers = pilots_by_slot(book, self._waveform.slots), np.empty_like(slot)
        for index, burst in enumerate(equalised):
            pilots, (head, _) = candidates[slot[index]], normalised(burst[None, : book.symbols])
            numbers[index] = pilots.numbers(pilots.scan(gram(head.T)).argmax(keepdims=True))[0]
        gains = np.sum(equalised[:, : book.symbols] * book.sequences(numbers).conj(), axis=1)
        return numbers, equalised * rotations[np.outer(gains, rotations).real.argmax(axis=1), None]


def _fits(symbols: Complexes, residual: Complexes, equalised: Complexes) -> Doubles:
    """Each candidate's log-likelihood ratio, minus what the antennas may add by chance."""
    antennas, length = residual.shape
    if antennas > length // 2:  # so many rows would explain almost anything
        pairs = zip(symbols[:, None], equalised[:, None], strict=True)
        return np.concatenate([_fits(sent, stream, stream) for sent, stream in pairs])
    rows, _ = normalised(residual)
    matched = symbols.conj() @ rows.T
    weights = matched @ inverse(gram(rows), _RIDGE * length).T
    explained = np.sum(matched.conj() * weights, axis=1).real / (length * mean_powers(symbols))
    # Each further row of noise adds an exponential variable, with these means.
    steps = length / np.arange(length - antennas, length - 1)
    by_chance = steps.sum() + _DEVIATIONS * np.linalg.norm(steps)
    return np.asarray(-length * np.log(np.maximum(1 - explained, _LEAST_UNEXPLAINED)) - by_chance)
