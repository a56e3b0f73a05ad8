"""Windows at given places of a stream, and at every frame's length if there are no slots."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tinsic_dsp.frontend.carrier import LARGEST_OFFSET
from tinsic_dsp.frontend.sample_buffer import SampleBuffer
from tinsic_dsp.frontend.stage import Batching
from tinsic_dsp.layout import Layout
from tinsic_dsp.spread import Spread
from tinsic_dsp.windows import Search, Window, margin_for, oversampling_for

# In cycles per symbol: 23 ppm at 868 MHz and 100,000 symbols per second.
ANY_CRYSTAL = 0.2


@dataclass(frozen=True)
class Cutter:
    """The shape of a stream's windows. Times are in symbols of the stream."""

    layout: Layout
    slotted: bool
    spread: Spread
    rolloff: float

    @property
    def carrier_reach(self) -> float:
        """How far off centre a user may be, in cycles per symbol."""
        if not (self.slotted or self.spread):
            return ANY_CRYSTAL
        return self.spread.cycles + LARGEST_OFFSET

    @property
    def oversampling(self) -> int:
        """The stream's samples per symbol."""
        return oversampling_for(self.carrier_reach, self.rolloff)

    @property
    def margin(self) -> int:
        """The symbols before and after a frame."""
        return margin_for(self.layout, self.slotted, self.spread)

    def cut(self, buffer: SampleBuffer, frame: int, start: float, clock: float = 0.0) -> Window:
        """The window of a frame that begins at `start`, to be searched at any common carrier."""
        first, rate = math.floor(start) - self.margin, self.oversampling
        length = math.ceil(self.layout.frame_symbols * (1 + clock)) + 2 * self.margin
        search = Search.of_frame(self.layout, self.slotted, self.spread, start - first, clock)
        search = replace(search, carriers=(-self.carrier_reach, self.carrier_reach))
        samples = buffer.read(first * rate, (first + length) * rate)
        origin, stride, carrier = buffer.place_of((start + self.layout.frame_symbols / 2) * rate)
        origin -= (start - first + self.layout.frame_symbols / 2) * rate * stride
        shape = rate, self.rolloff, start - first
        pieces = buffer.stretches()
        stretches = np.array([(x.start / rate - first, x.origin, x.epoch) for x in pieces])
        place = origin, stride, carrier
        return Window(frame, self.layout, samples, *shape, search, *place, stretches=stretches)


class UnslottedWindowing(Batching[Window]):
    """Window n holds the bursts that begin in the stream's frame n."""

    def __init__(self, cutter: Cutter) -> None:
        margin = cutter.margin * cutter.oversampling
        super().__init__(cutter.layout.frame_symbols * cutter.oversampling, margin, margin)
        self._cutter = cutter

    def process(self, begin: int, end: int) -> Iterator[Window]:
        window = self._cutter.cut(
            self.buffer, begin // self.batch, begin / self._cutter.oversampling
        )
        # With no spread given, one user's carrier says nothing of another's.
        if not self._cutter.spread:
            window = replace(window, search=replace(window.search, carrier_spread=math.inf))
        yield window
