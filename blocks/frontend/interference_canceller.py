"""Removal of other signals from the band."""

from collections.abc import Iterator

from blocks.frontend.staged import Staged, oversampling_parameter
from blocks.runtime import Block, parameter
from tinsic_dsp import Waveform
from tinsic_dsp.frames import Samples
from tinsic_dsp.frontend.interference.removal import InterferenceRemoval


class InterferenceCanceller(Staged, Block):
    """Removes spurs, keyed carriers, a changing DC offset, impulses and narrow bands.

    Samples that show none pass unchanged. The others say in `removed` what they have lost.
    """

    role = "interference"

    waveform: Waveform = parameter(doc="The hop's length, over which a user's power is steady")
    samples_per_symbol: float = oversampling_parameter()

    def make_stage(self) -> InterferenceRemoval:
        return InterferenceRemoval(self.waveform.layout, self.samples_per_symbol)


class KeepInterference(Block):
    """Passes the samples on as they are, in place of the interference canceller."""

    role = "interference"

    def work(self, piece: Samples) -> Iterator[Samples]:
        yield piece
