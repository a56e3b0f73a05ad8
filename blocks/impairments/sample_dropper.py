"""Overruns."""

from collections.abc import Iterator

import numpy as np

from blocks.runtime import Block, parameter
from tinsic_dsp.frames import Samples


class SampleDropper(Block):
    """Leaves stretches of samples out and closes the gaps, as an overrun in a recorder does."""

    role = "dropper"

    drops: tuple[tuple[int, int], ...] = parameter((), "Each stretch's first sample and length")

    def start(self) -> None:
        self._kept = 0

    def work(self, piece: Samples) -> Iterator[Samples]:
        keep = np.ones(piece.samples.shape[1], bool)
        for first, length in self.drops:
            keep[max(first - piece.start, 0) : max(first + length - piece.start, 0)] = False
        if keep.any():
            yield Samples(piece.samples[:, keep], self._kept)
            self._kept += int(keep.sum())
