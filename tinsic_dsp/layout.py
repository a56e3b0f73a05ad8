"""Where the slots of a frame lie on the air."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.arrays import Indices

MAX_ANTENNAS = 128


@dataclass(frozen=True)
class Layout:
    """A frame of `slots` slots of `slot_symbols` each, then idle symbols up to `frame_symbols`.

    A user sends `payload_bits` in its slot.

    With several `hops`, a slot is cut in that many parts, and part h is sent h slots later,
    wrapping round at the frame's end. Each part therefore meets a fade of its own. Blocks work on
    the reassembled slots; only the two ends of the chain see the order on the air.
    """

    slots: int
    slot_symbols: int
    frame_symbols: int
    payload_bits: int
    hops: int = 1

    @property
    def hop_symbols(self) -> int:
        """The symbols over which a user's gain stays the same."""
        return self.slot_symbols // self.hops

    @property
    def busy_symbols(self) -> int:
        """The symbols of a frame that belong to a slot."""
        return self.slots * self.slot_symbols

    @property
    def idle_symbols(self) -> int:
        """The symbols at a frame's end in which nobody sends."""
        return self.frame_symbols - self.busy_symbols

    def slot_starts(self) -> Indices:
        """The symbol of the frame at which each slot begins."""
        return np.arange(self.slots) * self.slot_symbols

    def hop_starts(self) -> Indices:
        """The symbol of the frame at which each hop of each slot begins: (slots, hops)."""
        hops = np.arange(self.hops)
        periods = (np.arange(self.slots)[:, None] + hops) % self.slots
        return np.asarray(periods * self.slot_symbols + hops * self.hop_symbols)

    def gather(self, air: NDArray[Any]) -> NDArray[Any]:
        """Reassemble slots: (antennas, frame_symbols) to (slots, antennas, slot_symbols)."""
        parts = air[:, : self.busy_symbols].reshape(len(air), self.slots, self.hops, -1)
        slots = self._shift_hops(parts, -1).reshape(len(air), self.slots, -1)
        return np.ascontiguousarray(slots.swapaxes(0, 1))

    def scatter(self, slots: NDArray[Any]) -> NDArray[Any]:
        """Undo `gather`: (slots, antennas, slot_symbols) to (antennas, busy_symbols)."""
        parts = slots.swapaxes(0, 1).reshape(-1, self.slots, self.hops, self.hop_symbols)
        return self._shift_hops(parts, 1).reshape(-1, self.busy_symbols)

    def _shift_hops(self, parts: NDArray[Any], direction: int) -> NDArray[Any]:
        if self.hops == 1:
            return parts
        shifted = [np.roll(parts[:, :, hop], direction * hop, axis=1) for hop in range(self.hops)]
        return np.stack(shifted, axis=2)
