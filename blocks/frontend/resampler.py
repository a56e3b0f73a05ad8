"""From the recording's sample rate to the synchronisers'."""

from blocks.frontend.staged import (
    Staged,
    interval_parameter,
    oversampling_parameter,
    rolloff_parameter,
)
from blocks.runtime import Block, parameter
from tinsic_dsp.frontend.carrier import LARGEST_OFFSET
from tinsic_dsp.frontend.resampling import WORKING_RATE, Resampling, rate_change


class Resampler(Staged, Block):
    """Brings a stream at any rate to that of the later blocks, with a polyphase low-pass filter."""

    role = "resampler"

    samples_per_symbol: float = oversampling_parameter()
    rolloff: float = rolloff_parameter()
    output_rate: int = parameter(
        WORKING_RATE, "Samples per symbol to give", ge=2, le=64, kw_only=True
    )
    carrier_reach: float = parameter(
        LARGEST_OFFSET, "How far off centre users may be, in symbol rates", ge=0, kw_only=True
    )
    interval: int | None = interval_parameter()

    def make_stage(self) -> Resampling:
        highest = (1 + self.rolloff) / 2 + self.carrier_reach
        stage = rate_change(
            self.samples_per_symbol / self.output_rate, highest / self.samples_per_symbol
        )
        stage.limit_batch(self.interval, self.samples_per_symbol)
        return stage
