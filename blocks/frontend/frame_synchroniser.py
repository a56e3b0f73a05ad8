"""Slot and frame recovery."""

from blocks.frontend.staged import NOT_BPSK, Staged
from blocks.runtime import Block, parameter
from blocks.runtime.core.plain_loop import PlainLoop
from tinsic_dsp import Waveform
from tinsic_dsp.frontend.framing import FrameRecovery


class FrameSynchroniser(Staged, Block):
    """Finds slots and frames blindly, and counts `start` from the first frame with a signal.

    If samples were lost, it finds the frame again, warns, and leaves a jump in `start`.
    """

    role = "framing"

    waveform: Waveform = parameter(doc="The frame's layout, and the code for trial decoding")
    patience: int = parameter(8, "The most frames to hold back while in doubt", ge=1, le=100)
    receiver: PlainLoop | None = parameter(
        None, "The blocks for trial decoding. None means the built-in ones", kw_only=True
    )

    def __post_init__(self) -> None:
        self.waveform.require_bpsk(self.block_name(), NOT_BPSK)

    def make_stage(self) -> FrameRecovery:
        return FrameRecovery(self.waveform, self.patience, self.receiver)
