"""From the recording's sample rate to the synchronisers'."""

from blocks.frontend.staged import Staged, oversampling_parameter, rolloff_parameter
from blocks.runtime import Block
from tinsic_dsp.frontend.carrier import LARGEST_OFFSET
from tinsic_dsp.frontend.resampling import WORKING_RATE, Resampling, rate_change


class Resampler(Staged, Block):
    """Brings a stream at any rate to three samples a symbol, with a polyphase low-pass filter."""

    role = "resampler"

    samples_per_symbol: float = oversampling_parameter()
    rolloff: float = rolloff_parameter()

    def make_stage(self) -> Resampling:
        highest = (1 + self.rolloff) / 2 + LARGEST_OFFSET
        return rate_change(
            self.samples_per_symbol / WORKING_RATE, highest / self.samples_per_symbol
        )
