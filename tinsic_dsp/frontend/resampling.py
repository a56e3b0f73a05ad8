"""Changing the sample rate: of a recording, and of symbols on their way to becoming one."""

import math
from collections.abc import Iterator

import numpy as np

from tinsic_dsp.arrays import Reals
from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Samples
from tinsic_dsp.frontend.filters import bank_reach, interpolate, lowpass_bank
from tinsic_dsp.frontend.stage import Stage

# The synchronisers work at this many samples per symbol: the fewest at which the spectral line at
# the symbol rate in the signal's power is clear of its own alias.
WORKING_RATE = 3

_BATCH = 1 << 14  # of the input or the output, whichever is longer
_NARROWEST_TRANSITION = 0.1  # of the lower of the two rates


class Resampling(Stage):
    """Output n is the input, filtered by `bank`, at offset + step n + drift n² / 2."""

    def __init__(self, bank: Reals, step: float, drift: float = 0.0, offset: float = 0.0) -> None:
        reach = bank_reach(bank) + 1
        super().__init__(math.ceil(_BATCH * min(step, 1)) + reach, behind=reach, ahead=reach)
        self.bank, self.step, self.drift, self.offset = bank, step, drift, offset

    def process(self, begin: int, end: int) -> Iterator[Samples]:
        begin, end = self.buffer.clip(begin, end)
        first, stop = self._first_output_from(begin), self._first_output_from(end)
        if first < stop:
            outputs = np.arange(first, stop, dtype=np.float64)
            steps = self.step + self.drift / 2 * outputs if self.drift else self.step
            positions = self.offset + outputs * steps
            values = self.buffer.read(begin - self.behind, end + self.ahead)
            result = interpolate(values, positions - (begin - self.behind), self.bank)
            yield from self.buffer.label(
                result, first, positions[0], self.step + self.drift * first
            )

    def _first_output_from(self, position: int) -> int:
        distance = max(position - self.offset, 0)
        squared_step = self.step**2 + 2 * self.drift * distance
        if squared_step < (self.step / 2) ** 2:
            raise InputError("the clock has drifted to half its rate; lower the clock drift")
        return math.ceil(2 * distance / (self.step + math.sqrt(squared_step)))


def rate_change(step: float, bandwidth: float) -> Resampling:
    """Take one sample for every `step`, and keep all within ± `bandwidth` cycles per sample."""
    lower_rate = min(1, 1 / step)
    transition = max(lower_rate - 2 * bandwidth, _NARROWEST_TRANSITION * lower_rate)
    return Resampling(lowpass_bank(lower_rate / 2, transition), step)
