"""Blind estimation of the strongest user's channel."""

from blocks.runtime import Block, parameter
from tinsic_dsp import Waveform
from tinsic_dsp.frames import Hypotheses, Slots
from tinsic_dsp.receiver.estimation.search import MAX_HYPOTHESES, Covariance, estimate


class EmCsiEstimator(Block):
    """Fits two Gaussians at ±h to each slot by EM, and offers hypotheses about h to the decoder.

    With `hypotheses=1` this is the paper's Algorithm 2. Further hypotheses search around EM's
    answer, which is often wrong in a crowded slot. A slot that holds only noise gets none.
    """

    role = "estimator"
    stateless = True

    hypotheses: int | None = parameter(
        None,
        "Most hypotheses per slot and pass. None means 64, or 96 with several hops or antennas. "
        "With one antenna, four hops get 384, and a crowded slot of two or four hops up to 1,024",
        ge=1,
        le=MAX_HYPOTHESES,
    )
    covariance: Covariance = parameter("full", "The covariance of EM's components")
    waveform: Waveform | None = parameter(None, "Checked to be BPSK", kw_only=True)

    def __post_init__(self) -> None:
        if self.waveform:
            self.waveform.require_bpsk(self.block_name(), "choose another estimator")

    def work(self, slots: Slots) -> Hypotheses:
        """Estimate in all open slots of a frame."""
        return estimate(slots, self.hypotheses, self.covariance)
