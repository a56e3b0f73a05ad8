"""What a receiving radio adds to a signal."""

import math
from dataclasses import replace

from blocks.runtime import Block, parameter
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.frames import Samples


class Radio(Block):
    """Adds white noise and a constant: y = x + CN(0, noise) + dc_offset.

    At s samples per symbol, a noise power of s becomes 1 after the matched filter.
    """

    role = "radio"

    noise: float = parameter(1.0, "Noise power of each sample", ge=0, le=1e12)
    dc_offset: complex = parameter(0j, "The constant, such as 0.5-2j")

    def work(self, piece: Samples) -> Samples:
        received = complex_normal(self.rng(piece.start), piece.samples.shape) * math.sqrt(
            self.noise
        )
        received += piece.samples + self.dc_offset
        return replace(piece, samples=received)
