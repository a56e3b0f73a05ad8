"""No channel at all, for a signal that a real radio will send."""

import numpy as np

from blocks.runtime import Block
from tinsic_dsp.frames import Bursts, Fading, Slots


class CleanChannel(Block):
    """Adds up the users of each slot, with no fading and no noise: one user gives ±1."""

    role = "channel"
    stateless = True
    attaches = (Fading,)

    def work(self, bursts: Bursts) -> Slots:
        layout = bursts.layout
        slots = np.zeros((layout.slots, 1, layout.slot_symbols), np.complex64)
        np.add.at(slots[:, 0], bursts.slot, bursts.symbols)
        self.attach(Fading(np.ones((len(bursts.slot), layout.hops, 1), np.complex64)))
        air = np.pad(layout.scatter(slots), ((0, 0), (0, layout.idle_symbols)))
        return Slots.from_air(bursts.frame, layout, air)
