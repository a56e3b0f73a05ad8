"""Finding the pilots that were sent in a slot, from the covariance of its pilot symbols.

Each antenna sees a vector with the covariance Σ = σ²I + Σᵢ γᵢpᵢpᵢᴴ. With the sample covariance S,
a further pilot p raises the likelihood by M·(r - 1 - ln r) at M antennas, where

    r = pᴴΣ⁻¹SΣ⁻¹p / pᴴΣ⁻¹p,    at the power γ = (r - 1) / pᴴΣ⁻¹p.

This is the detector of Fengler, Haghighatshoar, Jung and Caire (arXiv:1912.01459). Here each round
adds many pilots at once, fits all powers and σ² by the updates of sparse Bayesian learning, and
drops the pilots that the others explain. In noise, M·r has a gamma distribution, which sets the
threshold.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.fft
from scipy.special import gammainccinv

from tinsic_dsp.arrays import Complexes, Doubles, Indices, Reals
from tinsic_dsp.compiling import kernel
from tinsic_dsp.receiver.hermitian import gram, inverse, mean_powers
from tinsic_dsp.waveforms.pilot_book import PilotBook

FALSE_PILOTS = 2.0  # expected in a slot; tuned on `mimo`
_MOST_ROUNDS = 8
# A strong pilot leaks up to about a tenth of its power into others, so weaker ones wait a round.
_WEAKEST_IN_ROUND = 0.15
# Tuned on `mimo`: the least fraction of σ² that a round's new pilots leave, and the fraction of the
# threshold's excess over 1 at which a pilot stays.
_NOISE_LEFT, _KEPT = 0.4, 0.8
_STEADY = 0.8  # a round that leaves this fraction of σ² has uncovered little, and is the last
_LEAST_NOISE = 1e-4  # of the slot's power, which keeps float32 accurate enough
_MOST_PER_SYMBOL = 2  # pilots in a slot for each pilot symbol; it limits the time of a fit
_MOST_FALSE = 0.01  # the fraction of a small book's pilots that noise may give
_LEAST_CERTAINTY, _LEAST_POWER = 1e-3, 1e-12  # both are divided by


class SlotPilots:
    """The pilots of one slot: those whose number leaves the remainder `slot`."""

    def __init__(self, book: PilotBook, slots: int, slot: int) -> None:
        self.book, self.size = book, book.size // slots
        self._slots, self._slot = slots, slot
        self._rows = book.rows % self.size
        self._first = book.sequences(np.array([slot]))[0]

    def numbers(self, places: Indices) -> Indices:
        """The numbers in the book of the slot's pilots at these places."""
        return places * self._slots + self._slot

    def scan(self, matrix: Complexes) -> Reals:
        """pᴴ·matrix·p for every pilot p, where the matrix is Hermitian."""
        return np.asarray(self._scan(matrix, self._first[None])[0])

    def scan_offsets(self, matrix: Complexes, offsets: Doubles) -> Reals:
        """`scan` with the pilots at each carrier offset, in cycles per symbol: (offsets, size)."""
        tones = np.exp(2j * np.pi * np.outer(offsets, np.arange(self.book.symbols)))
        return self._scan(matrix, (self._first * tones).astype(np.complex64))

    def _scan(self, matrix: Complexes, firsts: Complexes) -> Reals:
        matrix = np.ascontiguousarray(matrix, np.complex64)
        spectra = np.zeros((len(firsts), self.size // 2 + 1), np.complex64)
        for first, spectrum in zip(firsts, spectra, strict=True):
            _fold(matrix, first, self._rows, spectrum)
        return np.asarray(scipy.fft.irfft(spectra, self.size, norm="forward", overwrite_x=True))

    def threshold(self, antennas: int, false_pilots: float) -> float:
        """The ratio r that so many of the slot's pilots exceed in noise."""
        return float(gammainccinv(antennas, min(false_pilots / self.size, _MOST_FALSE)) / antennas)


@lru_cache(maxsize=8)
def pilots_by_slot(book: PilotBook, slots: int) -> tuple[SlotPilots, ...]:
    """The pilots of each slot."""
    return tuple(SlotPilots(book, slots, slot) for slot in range(slots))


@kernel
def _fold(matrix: Complexes, first: Complexes, rows: Indices, spectrum: Complexes) -> None:
    """Sum a Hermitian matrix by the difference of its DFT rows, into half a spectrum."""
    half, trace = len(spectrum) - 1, np.float32(0)
    size = 2 * half
    for t in range(len(rows)):
        trace += matrix[t, t].real
        left = np.conj(first[t])
        for u in range(t):
            term, lag = left * matrix[t, u] * first[u], (rows[u] - rows[t]) & (size - 1)
            sign = np.float32(1 - 2 * (lag > half))
            spectrum[min(lag, size - lag)] += np.complex64(complex(term.real, sign * term.imag))
    spectrum[0] = 2 * spectrum[0].real + trace
    spectrum[half] = 2 * spectrum[half].real


@dataclass(frozen=True, eq=False)
class Activity:
    """The pilots found in a slot. Powers are per symbol and antenna."""

    numbers: Indices  # (pilots,)
    sequences: Complexes  # (pilots, pilot_symbols)
    powers: Reals  # (pilots,)
    noise: float


def find_pilots(
    samples: Complexes, pilots: SlotPilots, false_pilots: float = FALSE_PILOTS
) -> Activity:
    """The pilots in (antennas, pilot_symbols) samples, whose mean power is about 1."""
    antennas, length = samples.shape
    threshold = pilots.threshold(antennas, false_pilots)
    noise = max(float(mean_powers(samples).mean()), _LEAST_NOISE)
    places, powers = np.zeros(0, np.int64), np.zeros(0, np.float32)
    sequences, left = np.zeros((0, length), np.complex64), samples
    unexplained = np.full(pilots.size, length, np.float32)  # σ²·pᴴΣ⁻¹p
    for _ in range(_MOST_ROUNDS):
        ratios = pilots.scan(gram(left.T)) / (np.float32(antennas * noise) * unexplained)
        ratios[places] = 0
        new = np.flatnonzero(ratios > max(threshold, _WEAKEST_IN_ROUND * float(ratios.max())))
        room = min(length, _MOST_PER_SYMBOL * length - len(places))
        new = new[np.argsort(-ratios[new])[:room]]
        if not len(new):
            break
        places, before = np.append(places, new), noise
        powers = np.append(powers, (ratios[new] - 1) * np.float32(noise) / unexplained[new])
        noise = max(noise - float(powers[-len(new) :].sum()), _NOISE_LEFT * noise)
        sequences = np.vstack([sequences, pilots.book.sequences(pilots.numbers(new))])
        kept, powers, noise, left, spread = _fit(samples, sequences, powers, noise, threshold)
        places, sequences = places[kept], sequences[kept]
        if not len(places) or noise > _STEADY * before:
            break
        explained = pilots.scan(sequences.T @ (spread.T @ sequences.conj()))
        unexplained = np.maximum(length - explained, np.float32(_LEAST_NOISE * length))
    return Activity(pilots.numbers(places), sequences, powers, noise)


def _fit(
    samples: Complexes, sequences: Complexes, powers: Reals, noise: float, threshold: float
) -> tuple[Indices, Reals, float, Complexes, Complexes]:
    """The pilots worth keeping, their powers, σ², the residual, and (PPᴴ + σ²Γ⁻¹)⁻¹."""
    overlaps, matched = gram(sequences), samples @ sequences.conj().T
    kept = np.arange(len(sequences))
    for is_first in (True, False):
        spread = inverse(overlaps[np.ix_(kept, kept)], noise / powers)
        gains = matched[:, kept] @ spread
        left = np.asarray(samples - gains @ sequences[kept], np.complex64)
        errors, found = noise * spread.diagonal().real, mean_powers(gains.T)
        certainty = np.maximum(1 - errors / powers, np.float32(_LEAST_CERTAINTY))
        freedom = max(samples.shape[1] - float(certainty.sum()), 1.0)
        noise = max(float(mean_powers(left).mean()) * samples.shape[1] / freedom, _LEAST_NOISE)
        powers = np.maximum(found / certainty, np.float32(_LEAST_POWER))
        if is_first:
            # The ratio r of each pilot, given all the others.
            needed = found / (errors * certainty) > 1 + _KEPT * (threshold - 1)
            kept, powers = kept[needed], powers[needed]
            if not len(kept):
                return kept, powers, noise, samples, spread[:0, :0]
    return kept, powers, noise, left, spread
