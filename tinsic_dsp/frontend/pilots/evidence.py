"""How strongly a slot's first symbols show its pilots, at each carrier offset.

A pilot whose energy at M antennas is r times that of noise has the log-likelihood ratio
M·(r - 1 - ln r). A slot's evidence is the sum of what its J pilots have beyond ln J, which is about
the most that noise gives. Frequencies are in cycles per symbol.
"""

import math

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles
from tinsic_dsp.frontend.carrier import LARGEST_OFFSET
from tinsic_dsp.receiver.estimation.pilot_search import pilots_by_slot
from tinsic_dsp.receiver.hermitian import gram, inverse, normalised
from tinsic_dsp.waveforms.waveform import Waveform

# In nats. Noise exceeds x with a probability of about e^-x in one trial.
PRESENT = 12.0  # where the frame and the carrier are known
FOUND = 22.0  # as the best of a search through several thousand trials
_LEAST_LOADING = 1e-3  # of the mean power; it keeps whitening from lifting rounding errors


class PilotEvidence:
    """Judges bursts of `waveform`, each shaped (antennas, slot_symbols)."""

    def __init__(self, waveform: Waveform) -> None:
        self.book = waveform.pilot_book("synchronisation by pilots")
        self.pilots = pilots_by_slot(self.book, waveform.slots)
        self.step = 1 / (2 * self.book.symbols)  # which loses at most 0.9 dB between two offsets
        reach = math.ceil(LARGEST_OFFSET / self.step)
        self.offsets: Doubles = self.step * np.arange(-reach, reach + 1, dtype=np.float64)

    def weigh(self, burst: Complexes, slot: int, offsets: Doubles) -> Doubles:
        """The evidence, at each of `offsets`, that the burst is the slot with this number."""
        samples, unit = normalised(burst)
        head, antennas = samples[:, : self.book.symbols], len(burst)
        if not (unit and head.any()):
            return np.zeros(len(offsets))
        # Whitening across the antennas keeps a strong user from matching every pilot a little.
        # It spares the axes of noise, or many antennas would span so much that no pilot stood out.
        moment = gram(samples)
        median = float(np.linalg.eigvalsh(moment)[(antennas - 1) // 2])
        loading = max(median, _LEAST_LOADING * burst.shape[1])
        matrix = head.T @ (inverse(moment, loading) @ head).conj()
        pilots = self.pilots[slot]
        ratios = pilots.scan_offsets(matrix / matrix.trace().real, offsets)
        rows, places = np.nonzero(ratios > pilots.threshold(antennas, 1.0))
        high = ratios[rows, places].astype(np.float64)
        beyond = antennas * (high - 1 - np.log(high)) - math.log(pilots.size)
        return np.bincount(rows, np.maximum(beyond, 0), len(offsets)).astype(np.float64)
