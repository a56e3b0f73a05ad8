"""A late or early start."""

from collections.abc import Iterator

import numpy as np

from blocks.runtime import Block, parameter
from tinsic_dsp.frames import Samples

_PIECE = 1 << 14


class Delay(Block):
    """Puts `symbols` zeros before the stream, or with a negative number drops its beginning."""

    role = "delay"

    symbols: int = parameter(0, "Symbols of silence to put first", ge=-(10**12), le=10**12)

    def work(self, piece: Samples) -> Iterator[Samples]:
        if piece.start == 0:
            for start in range(0, self.symbols, _PIECE):
                shape = len(piece.samples), min(_PIECE, self.symbols - start)
                yield Samples(np.zeros(shape, np.complex64), start)
        start = piece.start + self.symbols
        kept = piece.samples[:, max(-start, 0) :]
        if kept.size:
            yield Samples(kept, max(start, 0))
