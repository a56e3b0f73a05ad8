"""An estimator and a canceller that are told each user's offsets and gain."""

from blocks.bursts.canceller import BurstCanceller
from blocks.runtime import Block
from tinsic_dsp.burst_genie import cancel_truly, true_hypotheses
from tinsic_dsp.frames import Bursts, Decoded, Fading
from tinsic_dsp.receiver.cancellation.bursts.sic import advance
from tinsic_dsp.windows import BurstHypotheses, BurstWords, Window


class GenieBurstEstimator(Block):
    """Offers the matched filter of each user that is not yet decoded, at its true offsets."""

    role = "estimator"
    stateless = True

    def work(self, window: Window, *, sent: Bursts, fading: Fading) -> BurstHypotheses:
        """Offer the users of each open cell, the strongest first."""
        return true_hypotheses(window, sent, fading)


class GenieBurstCanceller(BurstCanceller):
    """Subtracts each decoded user exactly as it arrived."""

    def work(self, words: BurstWords, *, sent: Bursts, fading: Fading) -> Window | Decoded:  # type: ignore[override]
        """Cancel one pass's codewords perfectly."""
        return advance(cancel_truly(words, sent, fading, self.max_users), self.max_users)
