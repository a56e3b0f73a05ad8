"""The filter that is matched to the pulse, centred on the signal."""

from collections.abc import Iterator

import numpy as np

from tinsic_dsp.arrays import Complexes
from tinsic_dsp.frames import Samples
from tinsic_dsp.frontend.carrier import find_carrier, strongest_beams
from tinsic_dsp.frontend.filters import correlate
from tinsic_dsp.frontend.oscillator import rotate
from tinsic_dsp.frontend.resampling import WORKING_RATE
from tinsic_dsp.frontend.stage import Stage
from tinsic_dsp.pulses import pulse_reach, root_raised_cosine

_BATCH_SYMBOLS = 1 << 13
_BATCHES_BETWEEN_LOOKS = 8  # at the carrier, once it has been found
# A filter this far off centre, as a fraction of the roll-off, adds interference near -70 dB.
_CENTRED = 0.02


class MatchedFiltering(Stage):
    """Filters a stream at the working rate, following its carrier but not removing it.

    The carrier can only be measured finely once the slots are known. Left at zero, the filter
    would cost a signal 5% off frequency more than 0.1 dB.
    """

    def __init__(self, rolloff: float, hop_symbols: int) -> None:
        reach = WORKING_RATE * pulse_reach(rolloff)
        super().__init__(WORKING_RATE * _BATCH_SYMBOLS, behind=reach, ahead=reach)
        pulse = root_raised_cosine(np.arange(-reach, reach + 1) / WORKING_RATE, rolloff)
        self.taps = (pulse / WORKING_RATE).astype(np.float32)
        self.rolloff, self.hop_symbols = rolloff, hop_symbols
        self._centre = 0.0  # cycles per symbol

    def open_run(self) -> None:
        self._next_look = self.buffer.first

    def process(self, begin: int, end: int) -> Iterator[Samples]:
        begin, end = self.buffer.clip(begin, end)
        values = self.buffer.read(begin - self.behind, end + self.ahead)
        filtered = self._filter(values)
        if begin >= self._next_look and self._steer(filtered, begin):
            filtered = self._filter(values)
        yield from self.buffer.label(filtered, begin, begin)

    def _steer(self, filtered: Complexes, begin: int) -> bool:
        """Look for the carrier, and say whether the centre had to move."""
        carrier = find_carrier(strongest_beams(filtered[:, ::WORKING_RATE], self.hop_symbols))
        if carrier is None:
            return False
        self._next_look = begin + _BATCHES_BETWEEN_LOOKS * self.batch
        if off_centre := abs(carrier - self._centre) > _CENTRED * self.rolloff:
            self._centre = carrier
        return off_centre

    def _filter(self, values: Complexes) -> Complexes:
        frequency = self._centre / WORKING_RATE
        centred = rotate(values, -frequency, first=-self.behind)
        return rotate(correlate(centred, self.taps), frequency)
