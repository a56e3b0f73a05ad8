"""The carrier offset that all users share.

Squaring strips BPSK of its data. While the gains stay the same, the square of any sum of users
holds a line at twice the offset. Its phase changes from hop to hop, so the hops' spectra add up
in power. Frequencies are in cycles per symbol.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Reals
from tinsic_dsp.compiling import kernel
from tinsic_dsp.frames import Samples
from tinsic_dsp.frontend.oscillator import rotate
from tinsic_dsp.frontend.stage import Stage
from tinsic_dsp.layout import Layout

LARGEST_OFFSET = 0.08

_NEWTON_STEPS = 2
_LEAST_SPREAD = 3e-3  # keeps a noise-free hop from getting all the weight


def strongest_beams(symbols: Complexes, length: int) -> Complexes:
    """Cut (antennas, symbols) into windows of one stream each, of unit power: (windows, length).

    Antennas are combined along each window's principal axis, which lifts a user that is far below
    the noise at every one of them.
    """
    count = symbols.shape[1] // length
    whole = np.ascontiguousarray(symbols[:, : count * length])
    if len(symbols) == 1:
        return _normalise(whole.reshape(count, length))
    windows = _normalise(whole).reshape(len(symbols), count, length).swapaxes(0, 1)
    _, axes = np.linalg.eigh(windows @ windows.conj().swapaxes(1, 2))
    return _normalise((axes[:, None, :, -1].conj() @ windows).reshape(count, length))


@kernel
def _normalise(rows: Complexes) -> Complexes:
    result = np.empty_like(rows)
    for index in range(len(rows)):
        source, target = rows[index].view(np.float32), result[index].view(np.float32)
        energy = 0.0  # in double precision, because a recording may have any scale
        for place in range(len(source)):
            energy += np.float64(source[place]) ** 2
        scale = math.sqrt(rows.shape[1] / energy) if energy > 0 else 0.0
        for place in range(len(source)):
            target[place] = source[place] * scale
    return result


def line_spectra(beams: Complexes) -> tuple[Doubles, Reals]:
    """The offsets searched, and each window's evidence for them, which is Exp(1) in noise."""
    size = beams.shape[1]
    reach = math.ceil(4 * LARGEST_OFFSET * size)
    # Asked for no scaling, numpy would work in double precision.
    spectra = np.asarray(np.fft.fft(_paired_squares(beams), norm="ortho"), np.complex64)
    return np.arange(-reach, reach + 1) / (4 * size), _powers_near_zero(spectra, reach)


@kernel
def _paired_squares(beams: Complexes) -> Complexes:
    """Squares, added in pairs to halve the work, then zeros to halve the spacing of the bins.

    They are scaled to unit power, which keeps an impulse from passing for a spectral line.
    """
    result = np.zeros_like(beams)
    for index in range(len(beams)):
        beam, pairs = beams[index], result[index]
        for place in range(len(beam) // 2):
            early, late = beam[2 * place], beam[2 * place + 1]
            pairs[place] = early * early + late * late
    return _normalise(result)


@kernel
def _powers_near_zero(spectra: Complexes, reach: int) -> Reals:
    powers = np.empty((len(spectra), 2 * reach + 1), np.float32)
    for index in range(len(spectra)):
        below, above = spectra[index, -reach:], spectra[index]
        for place in range(reach):
            powers[index, place] = below[place].real ** 2 + below[place].imag ** 2
        for place in range(reach + 1):
            powers[index, reach + place] = above[place].real ** 2 + above[place].imag ** 2
    return powers


def find_carrier(beams: Complexes) -> float | None:
    """The rough offset, or None if the windows hold no BPSK. They need not be aligned to hops."""
    if not len(beams):
        return None
    offsets, spectra = line_spectra(beams)
    windows = int(np.count_nonzero(spectra[:, 0]))  # those that are not all zeros
    together = (spectra.sum(axis=0) - windows) / _beyond_chance(windows)
    alone = (spectra.max(axis=0) - 1) / _beyond_chance(1)
    if max(together.max(), alone.max()) < 1:
        return None
    evidence = together if together.max() >= 1 else alone
    return float(np.interp(peak_of(evidence), np.arange(len(offsets)), offsets))


def _beyond_chance(terms: int) -> float:
    """By how much a sum of that many Exp(1) exceeds its mean about once in 10⁹."""
    return 6 * math.sqrt(terms) + 13


def peak_of(curve: np.ndarray) -> float:
    """The fractional index at which a smooth curve is highest."""
    best = int(curve.argmax())
    if not 0 < best < len(curve) - 1:
        return best
    before, top, after = map(float, curve[best - 1 : best + 2])
    return best + (after - before) / (2 * (2 * top - before - after))


@dataclass(frozen=True)
class CarrierEstimate:
    """A measured offset."""

    frequency: float
    variance: float


def measure_carrier(beams: Complexes) -> CarrierEstimate | None:
    """The most likely offset, from windows that are aligned to hops; None if there is no BPSK.

    A hop of Gaussian symbols whose square has the mean c has the log-likelihood
    -(length / 2) log(1 - |c|²), so hops in which one user stands out count most.
    """
    frequency = find_carrier(beams)
    if frequency is None:
        return None
    length = beams.shape[1]
    angle = 4 * np.pi * (np.arange(length) - (length - 1) / 2)
    powers = angle[:, None] ** np.arange(3) / length
    squares = beams * beams
    variance = length**-2.0
    for _ in range(_NEWTON_STEPS):
        basis = (np.exp(-1j * frequency * angle)[:, None] * powers).astype(np.complex64)
        mean, first, second = (squares @ basis).T.astype(np.complex128)
        weights = length / np.maximum(1 - np.abs(mean) ** 2, _LEAST_SPREAD)
        curvature = weights @ ((mean.conj() * second).real - np.abs(first) ** 2)
        if curvature < length**2:
            break
        variance = 1 / curvature
        frequency += variance * weights @ (mean.conj() * first).imag
    return CarrierEstimate(float(frequency), float(variance))


class CarrierTrack:
    """A Kalman filter for the offset and its change from frame to frame."""

    # In cycles a hop, which is the unit in which an error does harm.
    _FIRST_DRIFT = 5e-2
    _WANDER = 7e-4
    _RESTART_DEVIATIONS = 4.0  # standard deviations, past which the filter starts afresh

    def __init__(self, hop_symbols: int) -> None:
        self._unit = hop_symbols**-2.0
        self._state = np.zeros(2)
        self._covariance = np.eye(2)
        self._frame: int | None = None

    @property
    def frequency(self) -> float:
        """The offset in the middle of the last frame measured."""
        return float(self._state[0])

    @property
    def drift(self) -> float:
        """The change of the offset over one frame."""
        return float(self._state[1])

    def update(self, frame: int, measured: CarrierEstimate) -> None:
        elapsed = frame - (self._frame or 0)
        motion = np.array([[1.0, elapsed], [0.0, 1.0]])
        state = motion @ self._state
        covariance = motion @ self._covariance @ motion.T
        covariance += abs(elapsed) * self._WANDER**2 * self._unit * np.eye(2)
        error, spread = measured.frequency - state[0], covariance[0, 0] + measured.variance
        if self._frame is None or error**2 > self._RESTART_DEVIATIONS**2 * spread:
            self._state = np.array([measured.frequency, 0.0])
            self._covariance = np.diag([measured.variance, self._FIRST_DRIFT**2 * self._unit])
        else:
            gain = covariance[0] / spread
            self._state = state + gain * error
            self._covariance = covariance - np.outer(gain, covariance[0])
        self._frame = frame


class CarrierRecovery(Stage):
    """Takes the offset out of symbols that are counted from the start of a frame."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(batch=layout.frame_symbols)
        self.layout = layout
        self._track = CarrierTrack(layout.hop_symbols)

    def process(self, begin: int, end: int) -> Iterator[Samples]:
        layout, track = self.layout, self._track
        frame = self.buffer.read(begin, end)
        beams = strongest_beams(frame[:, : layout.busy_symbols], layout.hop_symbols)
        if measured := measure_carrier(beams):
            track.update(begin // self.batch, measured)
        steady = rotate(frame, -track.frequency, -track.drift / self.batch, -self.batch / 2)
        first, stop = self.buffer.clip(begin, end)
        steady = steady[:, first - begin : stop - begin]
        yield from self.buffer.label(steady, first, first, removed=track.frequency)
