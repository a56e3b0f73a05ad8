"""The latest samples of a stream, and their spectrogram."""

import math
import threading
from dataclasses import dataclass, replace

import numpy as np
import scipy.fft

from tinsic_dsp.arrays import Complexes, Indices, Reals

_STORED_SAMPLES = 1 << 22  # 32 MiB
_NARROW_BINS, _WIDE_BINS = 128, 512
_WIDE = 4  # samples per symbol, over which the signal would fill too few of the narrow bins
_SEGMENTS_PER_FRAME = 600  # more could not be told apart on a screen, so the rest are skipped
_MOST_AVERAGED = 4  # segments in a column


@dataclass(frozen=True)
class Spectrogram:
    """Power against time and frequency. A column without samples holds NaN."""

    power: Reals  # (columns, bins), per sample, from the lowest frequency up
    first: float  # the recorded sample at which the first column begins
    column_samples: float

    def smoothed(self) -> "Spectrogram":
        """Each point's mean with three neighbours, which scatters by about 3 dB and not by 5.6.

        Row k then lies between bins k and k + 1, so the rows fill the band from edge to edge.
        """
        pairs = self.power + np.roll(self.power, -1, axis=1)
        return replace(self, power=(pairs + np.concatenate([pairs[:1], pairs[:-1]])) / 4)


class Waterfall:
    """Keeps segments of one antenna's samples in a ring, and transforms them only on request.

    One stored sample spans `stride` recorded ones, and a frame spans `frame_samples` of those.
    """

    def __init__(self, samples_per_symbol: float, frame_samples: float, stride: float = 1) -> None:
        self.stride = stride
        self.bins = _WIDE_BINS if samples_per_symbol / stride > _WIDE else _NARROW_BINS
        self._skip = math.ceil(frame_samples / stride / self.bins / _SEGMENTS_PER_FRAME)
        # Filled and not just reserved, so that the memory in use does not creep up.
        self._segments = np.full((_STORED_SAMPLES // self.bins, self.bins), 0, np.complex64)
        self._numbers = np.full(len(self._segments), -1)
        self._rest, self._next = np.zeros(0, np.complex64), 0
        window = np.hanning(self.bins + 2)[1:-1]
        self._window = (window / np.linalg.norm(window)).astype(np.float32)
        self._lock = threading.Lock()

    @property
    def segment_samples(self) -> float:
        """The recorded samples from one stored segment to the next."""
        return self.bins * self._skip * self.stride

    @property
    def capacity(self) -> float:
        """The longest time that can be held, in recorded samples."""
        return len(self._segments) * self.segment_samples

    @property
    def held(self) -> tuple[float, float]:
        """The first and the last recorded sample that can be drawn."""
        last = self._next * self.stride
        return max(0.0, last - self.capacity), last

    def add(self, samples: Complexes, origin: float) -> None:
        """Store `samples`, (length,), which begin at the recorded sample `origin`."""
        first = round(origin / self.stride)
        if first == self._next and len(self._rest):
            samples, first = np.concatenate([self._rest, samples]), first - len(self._rest)
        self._next, period = first + len(samples), self.bins * self._skip
        number = max(0, -(-first // period))
        samples = samples[number * period - first :]
        count = len(samples) // period
        self._rest = samples[count * period :].copy()
        segments = samples[: count * period].reshape(count, period)[:, : self.bins]
        with self._lock:
            while len(segments):
                row = number % len(self._segments)
                room = len(self._segments) - row
                part, segments = segments[:room], segments[room:]
                self._segments[row : row + len(part)] = part
                self._numbers[row : row + len(part)] = np.arange(number, number + len(part))
                number += len(part)

    def spectrogram(self, first: float, last: float, most_columns: int) -> Spectrogram:
        """The span between two recorded samples. Columns lie on a fixed grid, so none flickers."""
        per_column = max(1, math.ceil((last - first) / self.segment_samples / most_columns))
        column_samples = per_column * self.segment_samples
        columns = np.arange(math.floor(first / column_samples), math.ceil(last / column_samples))
        averaged = min(per_column, _MOST_AVERAGED)
        power = self._powers(
            columns[:, None] * per_column + np.arange(averaged) * per_column // averaged
        )
        return Spectrogram(power.mean(axis=1), columns[0] * column_samples, column_samples)

    def _powers(self, numbers: Indices) -> Reals:
        rows = numbers % len(self._segments)
        with self._lock:
            segments, is_held = self._segments[rows], self._numbers[rows] == numbers
        with np.errstate(all="ignore"):  # the samples may hold anything
            power = np.abs(scipy.fft.fft(segments * self._window, overwrite_x=True)) ** 2
        power[~is_held | (numbers < 0)] = np.nan
        return np.fft.fftshift(power, axes=-1)
