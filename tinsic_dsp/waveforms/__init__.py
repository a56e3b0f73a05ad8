"""What the transmitters and the receiver agree on, and the files that say it."""

from tinsic_dsp.waveforms.modulation import Modulation
from tinsic_dsp.waveforms.waveform import Waveform

__all__ = ["Modulation", "Waveform"]
