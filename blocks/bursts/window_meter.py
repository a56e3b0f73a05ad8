"""What the framer of the burst receiver found."""

from blocks.frontend.offset_meter import OffsetMeter
from tinsic_dsp.windows import Window


class WindowMeter(OffsetMeter):
    """Reads the frame start, the common carrier and the common clock off slotted windows."""

    def work(self, window: Window) -> None:  # type: ignore[override]
        search, period = window.search, window.layout.frame_symbols
        stride = window.stride * window.oversampling
        if not self.symbols:
            self.first_sample = window.origin + window.zero * stride
        self.symbols += period
        weight = period / self.symbols
        carrier = window.carrier + sum(search.carriers) / 2 / stride
        self.carrier += (carrier - self.carrier) * weight
        self.stride += (stride * (1 + search.clock) - self.stride) * weight
