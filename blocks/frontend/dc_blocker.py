"""DC removal."""

from blocks.frontend.staged import Staged, oversampling_parameter
from blocks.runtime import Block, parameter
from tinsic_dsp import Waveform
from tinsic_dsp.frontend.dc import DcRemoval


class DcBlocker(Staged, Block):
    """Subtracts each antenna's constant offset. Samples that show none pass unchanged."""

    role = "dc"

    waveform: Waveform = parameter(doc="The frame, over which the offset is measured")
    samples_per_symbol: float = oversampling_parameter()
    interval: int | None = parameter(
        None, "Symbols between updates of the offset. None means a frame", ge=128, kw_only=True
    )

    def make_stage(self) -> DcRemoval:
        return DcRemoval(self.interval or self.waveform.frame_symbols, self.samples_per_symbol)
