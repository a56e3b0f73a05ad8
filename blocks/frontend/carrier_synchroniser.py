"""Carrier recovery."""

from blocks.frontend.staged import _StagedBlock
from blocks.runtime import parameter
from tinsic_dsp import Waveform
from tinsic_dsp.frontend.carrier import CarrierRecovery


class CarrierSynchroniser(_StagedBlock):
    """Removes the carrier offset that the users share, from symbols that are aligned to frames."""

    role = "carrier"

    waveform: Waveform = parameter(doc="The frame's layout")

    def make_stage(self) -> CarrierRecovery:
        return CarrierRecovery(self.waveform.layout)
