"""Taking one sample of each symbol, at the instants that the spectral line of the power shows."""

import math
from collections.abc import Iterator

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles
from tinsic_dsp.frames import Samples
from tinsic_dsp.frontend.filters import bank_reach, interpolate, lowpass_bank
from tinsic_dsp.frontend.resampling import WORKING_RATE
from tinsic_dsp.frontend.stage import Stage
from tinsic_dsp.frontend.timing import BLOCK, BLOCK_SYMBOLS, fit_ramp, measure_line, weigh_line

_PART_BLOCKS = 32  # few enough to stay in the cache
_BATCH_BLOCKS = 128
_WINDOW_BLOCKS = 8 * _BATCH_BLOCKS  # the batch in hand, one after it and the rest before


class TimingRecovery(Stage):
    """Picks one sample for each symbol out of a filtered stream at the working rate."""

    def __init__(self) -> None:
        batch = _BATCH_BLOCKS * BLOCK
        super().__init__(batch, behind=BLOCK, ahead=batch + BLOCK)
        self._bank = lowpass_bank(cutoff=0.5, transition=0.5)
        self._clock = 0.0
        self._time = 0.0  # when the next symbol is due, in nominal symbols
        self._count = 0  # the number of that symbol

    def open_run(self) -> None:
        self._line, self._power = np.zeros(0, np.complex128), np.zeros(0)
        self._measured = -(-self.buffer.first // BLOCK) + 1  # the next boundary to measure around
        gap = self.buffer.first / WORKING_RATE - self._time
        self._time += gap
        self._count += round(gap * (1 - self._clock))

    def process(self, begin: int, end: int) -> Iterator[Samples]:
        self._measure(min(end + self.ahead, self.buffer.end) // BLOCK)
        if not len(self._line):
            return
        ramp = fit_ramp(weigh_line(self._line, self._power, self.buffer.antennas), self._clock)
        self._clock = ramp.clock
        zero = (self._measured - len(self._line)) * BLOCK_SYMBOLS
        steps = [zero + (block - 0.5) * BLOCK_SYMBOLS for block in ramp.bounds[1:-1]]
        last = min(end, self.buffer.end) / WORKING_RATE
        for delay, until in zip(ramp.delays, [*steps, last], strict=True):
            yield from self._sample(zero + delay / (1 - ramp.clock), min(until, last))

    def _measure(self, stop: int) -> None:
        for first in range(self._measured, stop, _PART_BLOCKS):
            self._measured = min(first + _PART_BLOCKS, stop)
            line, power = measure_line(
                self.buffer.read((first - 1) * BLOCK, self._measured * BLOCK)
            )
            self._line = np.append(self._line, line)[-_WINDOW_BLOCKS:]
            self._power = np.append(self._power, power)[-_WINDOW_BLOCKS:]

    def _sample(self, anchor: float, until: float) -> Iterator[Samples]:
        """The symbols up to the time `until`, of a clock that ticks at the time `anchor`."""
        period = 1 / (1 - self._clock)
        first = anchor + round((self._time - anchor) / period) * period
        count = math.ceil((until - first) / period)
        if count > 0:
            positions = WORKING_RATE * (first + period * np.arange(count))
            parts = np.array_split(positions, math.ceil(count / _PART_BLOCKS / BLOCK_SYMBOLS))
            symbols = np.hstack([self._interpolate(part) for part in parts])
            yield from self.buffer.label(symbols, self._count, positions[0], WORKING_RATE * period)
            self._time, self._count = first + count * period, self._count + count

    def _interpolate(self, positions: Doubles) -> Complexes:
        reach = bank_reach(self._bank)
        begin, end = math.floor(positions[0]) - reach, math.ceil(positions[-1]) + reach
        return interpolate(self.buffer.read(begin, end), positions - begin, self._bank)
