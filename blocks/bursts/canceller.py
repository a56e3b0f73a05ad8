"""Cancelling users with their own start time and carrier."""

from blocks.runtime import Block, parameter
from tinsic_dsp import Waveform
from tinsic_dsp.frames import Decoded
from tinsic_dsp.receiver.cancellation.bursts.final_checks import conclude
from tinsic_dsp.receiver.cancellation.bursts.sic import advance, cancel
from tinsic_dsp.windows import BurstWords, Window


class BurstCanceller(Block):
    """Refines each user's start, clock and carrier from its symbols, and subtracts its pulses.

    It follows the gain along the burst, and fits a user again when those under it have gone.
    """

    role = "canceller"
    stateless = True

    waveform: Waveform = parameter(doc="The frame that the window belongs to")
    max_users: int | None = parameter(
        None, "The most users decoded in a slot or cell. None sets no limit", ge=1
    )

    def work(self, words: BurstWords) -> Window | Decoded:
        """Cancel one pass's codewords."""
        self.waveform.require_layout(words.window.layout)
        return advance(self.cancel(words), self.max_users)

    def cancel(self, words: BurstWords) -> Window:
        """The window minus the new bursts, with them in its history."""
        return cancel(words, self.max_users)

    def give_up(self, value: Window) -> Decoded:
        """Report what has been found so far."""
        return conclude(value)
