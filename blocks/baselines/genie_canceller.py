"""A canceller that is told the channel."""

from blocks.sic_canceller import SicCanceller
from tinsic_dsp.frames import Bursts, Decoded, Fading, Slots, Words
from tinsic_dsp.genie import true_residuals
from tinsic_dsp.receiver.cancellation.sic import advance


class GenieCanceller(SicCanceller):
    """Subtracts each decoded user at its true gain, which is the paper's Assumption 2.

    A codeword that nobody sent has the gain 0, so the final checks drop it.
    """

    def work(self, words: Words, *, sent: Bursts, fading: Fading) -> Slots | Decoded:  # type: ignore[override]
        """Cancel one pass's codewords perfectly."""
        return advance(words, true_residuals(words, sent, fading), self.max_users)
