"""From frames of slots to a stream of symbols."""

from blocks.runtime import Block
from tinsic_dsp.frames import Samples, Slots


class SlotSerializer(Block):
    """Lays a frame out as it is on the air, idle symbols included. It undoes `SlotFramer`."""

    def work(self, slots: Slots) -> Samples:
        start = slots.frame * slots.layout.frame_symbols
        return Samples(slots.on_air(), start, origin=start)
