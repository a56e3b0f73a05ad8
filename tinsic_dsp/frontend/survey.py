"""First measurements of a recording about which nothing is known."""

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles

_SEGMENT = 1024
_NEIGHBOURS = 256  # bins, whose median is the floor under a spectral line
_LINE_OVER_FLOOR = 40  # noise gets this far above its median once in 10¹² bins
_SLOWEST_RATE = 1 / 200  # below this, the comings and goings of users pass for lines


class Spectrum:
    """A running Welch estimate of the power spectrum, averaged over the antennas."""

    def __init__(self) -> None:
        self.frequencies = np.fft.fftshift(np.fft.fftfreq(_SEGMENT))  # cycles per sample
        self.segments = 0
        self._total = np.zeros(_SEGMENT)
        window = np.hanning(_SEGMENT)
        self._window = window / np.linalg.norm(window)

    def add(self, samples: Complexes) -> None:
        """Take in the whole and finite segments of (antennas, length)."""
        whole = samples[:, : samples.shape[1] // _SEGMENT * _SEGMENT].reshape(-1, _SEGMENT)
        whole = whole[np.isfinite(whole).all(axis=1)]
        self._total += (np.abs(np.fft.fft(whole * self._window)) ** 2).sum(axis=0)
        self.segments += len(whole)

    @property
    def density(self) -> Doubles:
        """The power at each of `frequencies`, scaled so that its mean is the samples' power."""
        return np.fft.fftshift(self._total) / max(self.segments, 1)


def guess_symbol_rate(samples: Complexes) -> float | None:
    """The symbols per sample, if the power of `samples`, (length,), has a clear spectral line."""
    length = len(samples) // _NEIGHBOURS * _NEIGHBOURS
    if length < 16 * _NEIGHBOURS:
        return None
    spectrum = np.fft.fft(np.where(np.isfinite(samples), samples, 0)[:length].astype(complex))
    spectrum[0] = 0
    # At twice the rate, the line is not aliased even below two samples per symbol.
    doubled = np.fft.ifft(np.fft.fftshift(spectrum), 2 * length)
    lines = (np.abs(np.fft.rfft(np.abs(doubled) ** 2)[:length]) ** 2).reshape(-1, _NEIGHBOURS)
    floor = np.median(lines, axis=1, keepdims=True)
    height = (lines / np.where(floor > 0, floor, np.inf)).ravel()
    height[: max(int(_SLOWEST_RATE * length), _NEIGHBOURS)] = 0
    return int(height.argmax()) / length if height.max() > _LINE_OVER_FLOOR else None
