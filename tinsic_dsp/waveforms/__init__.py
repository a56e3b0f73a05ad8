"""What the transmitters and the receiver agree on, and the files that say it."""

from tinsic_dsp.waveforms.waveform import Waveform

__all__ = ["Waveform"]
