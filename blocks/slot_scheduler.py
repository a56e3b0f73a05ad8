"""Random access: which slot each user takes."""

import numpy as np

from blocks.runtime import Block, parameter
from tinsic_dsp import Waveform
from tinsic_dsp.access import modulate, pick_slots
from tinsic_dsp.arrays import Indices
from tinsic_dsp.frames import Bursts, Packets


class SlotScheduler(Block):
    """Puts each user's codeword in a slot, by the waveform's modulation and access rule."""

    role = "scheduler"
    stateless = True

    waveform: Waveform = parameter(doc="The frame and the access rule")

    def work(self, packets: Packets) -> Bursts:
        """Schedule one frame."""
        rng = self.rng(packets.frame)
        slot = self.pick_slots(packets, rng)
        symbols = modulate(self.waveform, packets.codewords, rng)
        return Bursts(packets.frame, self.waveform.layout, packets.payloads, slot, symbols)

    def pick_slots(self, packets: Packets, rng: np.random.Generator) -> Indices:
        """Each user's slot, shaped (users,). Override it for another access rule."""
        return pick_slots(self.waveform, packets.payloads, rng)
