"""A known shift in frequency."""

from blocks.frontend.staged import Staged, interval_parameter
from blocks.runtime import Block, parameter
from tinsic_dsp.frontend.oscillator import Shifting


class FrequencyShifter(Staged, Block):
    """Multiplies sample n by exp(2πj (frequency·n + drift·n²/2))."""

    role = "shifter"

    frequency: float = parameter(0.0, "The shift, in cycles per sample", ge=-0.5, le=0.5)
    drift: float = parameter(0.0, "The growth of the shift with each sample", ge=-1e-3, le=1e-3)
    interval: int | None = interval_parameter()
    samples_per_symbol: float = parameter(1.0, "Samples to a symbol", ge=1, kw_only=True)

    def make_stage(self) -> Shifting:
        stage = Shifting(self.frequency, self.drift)
        stage.limit_batch(self.interval, self.samples_per_symbol)
        return stage
