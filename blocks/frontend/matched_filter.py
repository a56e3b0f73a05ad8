"""The receive filter."""

from blocks.frontend.staged import Staged, rolloff_parameter
from blocks.runtime import Block, parameter
from tinsic_dsp import Waveform
from tinsic_dsp.frontend.matched import MatchedFiltering


class MatchedFilter(Staged, Block):
    """A root-raised-cosine filter at three samples per symbol, kept centred on the signal."""

    role = "filter"

    waveform: Waveform = parameter(doc="The hop's length, over which the carrier is sought")
    rolloff: float = rolloff_parameter()

    def make_stage(self) -> MatchedFiltering:
        return MatchedFiltering(self.rolloff, self.waveform.layout.hop_symbols)
