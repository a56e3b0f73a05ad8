"""Slot and frame recovery."""

from blocks.frontend.staged import Staged
from blocks.runtime import Block, parameter
from tinsic_dsp import Waveform
from tinsic_dsp.frontend.framing import FrameRecovery


class FrameSynchroniser(Staged, Block):
    """Finds slots and frames blindly, and counts `start` from the first frame with a signal.

    If samples were lost, it finds the frame again, warns, and leaves a jump in `start`.
    """

    role = "framing"

    waveform: Waveform = parameter(doc="The frame's layout, and the code for trial decoding")
    patience: int = parameter(8, "The most frames to hold back while in doubt", ge=1, le=100)

    def make_stage(self) -> FrameRecovery:
        return FrameRecovery(self.waveform, self.patience)
