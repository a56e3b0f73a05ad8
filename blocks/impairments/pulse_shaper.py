"""The transmit filter."""

from blocks.frontend.staged import Staged, oversampling_parameter, rolloff_parameter
from blocks.runtime import Block, parameter
from tinsic_dsp.frontend.resampling import Resampling
from tinsic_dsp.pulses import pulse_bank


class PulseShaper(Staged, Block):
    """Sends each symbol as a root-raised-cosine pulse, sampled at any rate. Power is kept."""

    role = "shaper"

    samples_per_symbol: float = oversampling_parameter()
    rolloff: float = rolloff_parameter()
    advance: float = parameter(0.0, "Symbols by which the first sample is late", ge=0, lt=1)
    clock_ppm: float = parameter(0.0, "How fast the symbol clock runs, in ppm", ge=-1e4, le=1e4)
    clock_drift: float = parameter(0.0, "The growth of clock_ppm with each symbol", ge=-1, le=1)

    def make_stage(self) -> Resampling:
        nominal = 1 / self.samples_per_symbol
        step, drift = nominal * (1 + 1e-6 * self.clock_ppm), nominal**2 * 1e-6 * self.clock_drift
        return Resampling(pulse_bank(self.rolloff), step, drift, self.advance)
