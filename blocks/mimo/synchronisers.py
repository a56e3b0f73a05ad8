"""Frame and carrier recovery from pilots that the payloads chose."""

from blocks.frontend.staged import Staged
from blocks.runtime import Block, parameter
from tinsic_dsp import Waveform
from tinsic_dsp.frontend.pilots.carrier import PilotCarrierRecovery
from tinsic_dsp.frontend.pilots.framing import PilotFrameRecovery


class PilotFrameSynchroniser(Staged, Block):
    """Finds frames by their pilots, and counts `start` from the first frame with a signal.

    If samples were lost, it finds the frame again, warns, and leaves a jump in `start`.
    """

    role = "framing"

    waveform: Waveform = parameter(doc="The frame's layout and the pilots")
    patience: int = parameter(8, "The most frames to hold back while searching", ge=1, le=100)

    def __post_init__(self) -> None:
        self.waveform.pilot_book(self.block_name())

    def make_stage(self) -> PilotFrameRecovery:
        return PilotFrameRecovery(self.waveform, self.patience)


class PilotCarrierSynchroniser(Staged, Block):
    """Removes the carrier offset that the pilots show, from symbols that are aligned to frames."""

    role = "carrier"

    waveform: Waveform = parameter(doc="The frame's layout and the pilots")

    def __post_init__(self) -> None:
        self.waveform.pilot_book(self.block_name())

    def make_stage(self) -> PilotCarrierRecovery:
        return PilotCarrierRecovery(self.waveform)
