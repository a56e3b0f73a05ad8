"""The search for users with their own start time and carrier."""

from blocks.runtime import Block, parameter
from tinsic_dsp import Waveform
from tinsic_dsp.receiver.estimation.bursts.search import search_window
from tinsic_dsp.windows import BurstHypotheses, Window


class BurstEstimator(Block):
    """Finds users as spectral lines of the squared samples, and scores each start time for them.

    Slots only limit where a burst may start, so it serves slotted and unslotted waveforms alike.
    """

    role = "estimator"
    stateless = True

    waveform: Waveform = parameter(doc="The pilots, the cover and the code's rate")
    hypotheses: int | None = parameter(
        None,
        "Most hypotheses per cell and pass. None means 64 with pilots, or else 24 or 48 per timing",
        ge=1,
        le=4096,
    )

    def __post_init__(self) -> None:
        self.waveform.require_bpsk(self.block_name(), "choose another estimator")

    def work(self, window: Window) -> BurstHypotheses:
        """Search all open cells of a window."""
        return search_window(window, self.waveform, self.hypotheses)
