"""Blind estimation of the strongest user's channel."""

from blocks.runtime import Block, parameter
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
        "Most hypotheses for a slot in one pass; none suits the hops and antennas",
        ge=1,
        le=MAX_HYPOTHESES,
    )
    covariance: Covariance = parameter("full", "The covariance of EM's components")

    def work(self, slots: Slots) -> Hypotheses:
        """Estimate in all open slots of a frame."""
        return estimate(slots, self.hypotheses, self.covariance)
