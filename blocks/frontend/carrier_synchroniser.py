"""Carrier recovery."""

from blocks.frontend.staged import NOT_BPSK, Staged
from blocks.runtime import Block, parameter
from tinsic_dsp import Waveform
from tinsic_dsp.frontend.carrier import CarrierRecovery


class CarrierSynchroniser(Staged, Block):
    """Removes the carrier offset that the users share, from symbols that are aligned to frames."""

    role = "carrier"

    waveform: Waveform = parameter(doc="The frame's layout")

    def __post_init__(self) -> None:
        self.waveform.require_bpsk(self.block_name(), NOT_BPSK)

    def make_stage(self) -> CarrierRecovery:
        return CarrierRecovery(self.waveform.layout)
