"""Making a stream unbroken and finite, so that filters and estimates can run across its faults."""

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tinsic_dsp.frames import Samples
from tinsic_dsp.iq.samples.overflow import without_overflow

_FILL_PIECE = 1 << 16


class GapFilling:
    """Puts zeros in place of NaN and infinity, and in gaps of up to `longest_gap` samples.

    A value that would overflow in a filter counts as infinite.
    """

    def __init__(self, longest_gap: int) -> None:
        self.longest_gap = longest_gap
        self._due: int | None = None
        self._blanked = 0

    def push(self, piece: Samples) -> Iterator[Samples]:
        antennas, length = piece.samples.shape
        if self._due is not None and piece.start - self._due <= self.longest_gap:
            for start in range(self._due, piece.start, _FILL_PIECE):
                zeros = np.zeros((antennas, min(_FILL_PIECE, piece.start - start)), np.complex64)
                origin = piece.origin - (piece.start - start) * piece.stride
                yield replace(piece, samples=zeros, start=start, origin=origin)
        self._due = piece.start + length
        if (marked := without_overflow(piece)) is piece:
            yield piece
        else:
            finite = np.isfinite(marked.samples)
            self._blanked += finite.size - int(finite.sum())
            yield replace(piece, samples=np.where(finite, piece.samples, 0))

    def finish(self) -> Iterator[Samples]:
        if self._blanked:
            logging.getLogger(__name__).warning(
                "samples that were NaN or infinite, and were read as zero: %d", self._blanked
            )
        return iter(())
