"""A window on a sample stream that remembers where each sample came from."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from tinsic_dsp.arrays import Complexes
from tinsic_dsp.frames import Samples

# Shorter pieces are joined, so that a stream of single samples does not fill the memory.
_SHORT_PIECE = 1024


class SampleBuffer:
    """The recent part of an unbroken run of samples, addressed by the stream's own count.

    Samples have `arrived` up to some position, and can be read up to `end`.
    """

    def __init__(self, opening: Samples) -> None:
        self.antennas = len(opening.samples)
        self.first = self._oldest = opening.start
        self.end = self.arrived = _end_of(opening)
        self._pieces = deque([opening])

    def append(self, piece: Samples) -> None:
        self.end = self.arrived = _end_of(piece)
        last = self._pieces[-1]
        if last.samples.shape[1] < _SHORT_PIECE and _continues(last, piece):
            self._pieces[-1] = replace(last, samples=np.hstack([last.samples, piece.samples]))
        else:
            self._pieces.append(piece)

    def show(self, begin: int, end: int) -> None:
        """Forget what lies before a range, and hide for now what lies after it."""
        self._oldest, self.end = max(self._oldest, begin), min(self.arrived, end)
        while len(self._pieces) > 1 and self._pieces[1].start <= begin:
            self._pieces.popleft()

    def clip(self, begin: int, end: int) -> tuple[int, int]:
        """The part of a range that the run covers."""
        return max(begin, self.first), min(end, self.end)

    def read(self, begin: int, end: int) -> Complexes:
        """A copy of a range, (antennas, end - begin), with zeros where there are no samples."""
        covered = self._oldest <= begin and end <= self.end
        values = (np.empty if covered else np.zeros)((self.antennas, end - begin), np.complex64)
        first, stop = max(begin, self._oldest), min(end, self.end)
        for piece in self._pieces:
            low, high = max(first, piece.start), min(stop, _end_of(piece))
            if low < high:
                part = piece.samples[:, low - piece.start : high - piece.start]
                values[:, low - begin : high - begin] = part
        return values

    def place_of(self, position: float) -> tuple[float, float, float]:
        """The origin, the stride and the carrier at a position, as `Samples` defines them."""
        earlier = [piece for piece in self._pieces if piece.start <= position] or [self._pieces[0]]
        return _origin_at(earlier[-1], position), earlier[-1].stride, earlier[-1].carrier

    def stretches(self) -> list[Samples]:
        """The first piece, and each one at which the origin jumps."""
        jumps = [new for old, new in pairwise(self._pieces) if not _continues(old, new)]
        return [self._pieces[0], *jumps]

    def label(
        self, values: Complexes, start: int, at: float, step: float = 1.0, removed: float = 0.0
    ) -> Iterator[Samples]:
        """Make `values` the output from number `start` on, cut wherever their origin jumps.

        They were taken from this buffer at `at`, `at + step` and so on, and `removed` cycles for
        each of the buffer's samples have been shifted out of them.
        """
        sources, count = self.stretches(), values.shape[1]
        cuts = [min(max(math.ceil((piece.start - at) / step), 0), count) for piece in sources[1:]]
        for source, (low, high) in zip(sources, pairwise([0, *cuts, count]), strict=True):
            if low < high:
                origin = _origin_at(source, at + low * step)
                carrier = source.carrier + removed / source.stride
                place = start + low, origin, source.stride * step, carrier
                yield Samples(values[:, low:high], *place, epoch=source.epoch)


def _end_of(piece: Samples) -> int:
    return piece.start + int(piece.samples.shape[1])


def _origin_at(piece: Samples, position: float) -> float:
    return piece.origin + (position - piece.start) * piece.stride


def _continues(earlier: Samples, later: Samples) -> bool:
    alike = (earlier.stride, earlier.carrier) == (later.stride, later.carrier)
    alike &= earlier.epoch == later.epoch
    return alike and abs(_origin_at(earlier, later.start) - later.origin) < 1e-3
