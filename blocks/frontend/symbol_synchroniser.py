"""Symbol timing recovery."""

from blocks.frontend.staged import Staged
from blocks.runtime import Block
from tinsic_dsp.frontend.sampling import TimingRecovery


class SymbolSynchroniser(Staged, Block):
    """Follows the symbol clock blindly: three filtered samples per symbol in, one out."""

    role = "timing"

    def make_stage(self) -> TimingRecovery:
        return TimingRecovery()
