"""Random access: which slot or instant each user takes."""

import numpy as np

from blocks.runtime import Block, parameter
from tinsic_dsp import Waveform
from tinsic_dsp.access import modulate, pick_slots
from tinsic_dsp.arrays import Doubles, Indices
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
        symbols = modulate(self.waveform, packets.codewords, rng, packets.payloads)
        layout, start = self.waveform.layout, None
        if not self.waveform.is_slotted:
            start = self.pick_starts(packets, rng)
            slot = (start // layout.slot_symbols).clip(0, layout.slots - 1).astype(np.int64)
        return Bursts(packets.frame, layout, packets.payloads, slot, symbols, start)

    def pick_slots(self, packets: Packets, rng: np.random.Generator) -> Indices:
        """Each user's slot, shaped (users,). Override it for another access rule."""
        return pick_slots(self.waveform, packets.payloads, rng)

    def pick_starts(self, packets: Packets, rng: np.random.Generator) -> Doubles:
        """For an unslotted waveform, the symbol of the frame at which each user begins."""
        return rng.uniform(0, self.waveform.frame_symbols, len(packets.payloads))
