"""Successive interference cancellation, which closes the receiver's loop."""

from blocks.runtime import Block, parameter
from tinsic_dsp import Waveform
from tinsic_dsp.arrays import Complexes
from tinsic_dsp.frames import Decoded, Slots, Words
from tinsic_dsp.receiver.cancellation.sic import advance, conclude, refit


class SicCanceller(Block):
    """Subtracts the decoded users with all their gains refitted: y' = y - X(XᴴX)⁻¹Xᴴy.

    This is the paper's Algorithm 1. Slots that gave a codeword go round again; when none is left,
    the frame's messages leave the loop.
    """

    role = "canceller"
    stateless = True

    waveform: Waveform = parameter(doc="The frame that the slots belong to")
    max_users: int | None = parameter(
        None, "T, the most users decoded in a slot. The paper has 14, and None sets no limit", ge=1
    )

    def work(self, words: Words) -> Slots | Decoded:
        """Cancel one pass's codewords."""
        self.waveform.require_layout(words.slots.layout)
        return advance(words, self.cancel(words), self.max_users)

    def cancel(self, words: Words) -> Complexes:
        """New residuals of the slots `words.advanced`. Override it to cancel in another way."""
        return refit(words)

    def give_up(self, value: Slots) -> Decoded:
        """Report what has been found so far."""
        return conclude(value)
