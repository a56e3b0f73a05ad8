"""An estimator that is told the channel."""

from blocks.runtime import Block
from tinsic_dsp.frames import Bursts, Fading, Hypotheses, Slots
from tinsic_dsp.genie import true_hypotheses


class GenieEstimator(Block):
    """Knows every user's gain, and offers the MMSE filter of each one that is not yet decoded.

    The gap between this block and `EmCsiEstimator` is the price of not knowing the channel.
    """

    role = "estimator"
    stateless = True

    def work(self, slots: Slots, *, sent: Bursts, fading: Fading) -> Hypotheses:
        """Offer the users of each open slot, the one with the best SINR first."""
        return true_hypotheses(slots, sent, fading)
