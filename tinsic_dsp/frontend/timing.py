"""Symbol timing, from the line at the symbol rate in the power of the filtered signal.

The line's phase is the delay of the symbols (Oerder and Meyr, 1988). Over some frames it is
modelled as a ramp, whose slope is the clock error, with a step wherever samples were lost.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.arrays import Complexes, Doubles
from tinsic_dsp.compiling import kernel
from tinsic_dsp.frames import Samples
from tinsic_dsp.frontend.carrier import peak_of
from tinsic_dsp.frontend.filters import bank_reach, interpolate, lowpass_bank
from tinsic_dsp.frontend.resampling import WORKING_RATE
from tinsic_dsp.frontend.stage import Stage

Phasors = NDArray[np.complex128]

LARGEST_CLOCK_ERROR = 500e-6

_BLOCK_SYMBOLS = 256  # the line is measured once in each block
_BLOCK = WORKING_RATE * _BLOCK_SYMBOLS
_PART_BLOCKS = 32  # few enough to stay in the cache
_BATCH_BLOCKS = 128
_WINDOW_BLOCKS = 8 * _BATCH_BLOCKS  # the batch in hand, one after it and the rest before

# Log-likelihoods, in nats.
_STEP_COST = 12.0
_NEW_CLOCK_COST = 4.0
_STEADY_CLOCK = 3e-6  # the change of clock error that costs one nat
_MOST_STEPS = 16


@kernel
def measure_line(values: Complexes) -> tuple[Phasors, Doubles]:
    """The line and the power, per symbol and antenna, around each boundary between blocks.

    The windows are triangles two blocks wide: a sharp end would add noise of the signal's own.
    """
    rise = (np.arange(_BLOCK) + 0.5) / _BLOCK
    angle = 2 * np.pi * np.arange(_BLOCK) / WORKING_RATE
    cosine, sine = np.cos(angle), np.sin(angle)
    count = values.shape[1] // _BLOCK - 1
    line, power = np.zeros(count, np.complex128), np.zeros(count)
    energy = np.empty(2 * _BLOCK)
    for row in values:
        for boundary in range(count):
            window = row[boundary * _BLOCK :]
            for place in range(2 * _BLOCK):
                energy[place] = np.float64(window[place].real) ** 2
                energy[place] += np.float64(window[place].imag) ** 2
            real = imag = total = 0.0
            for place in range(_BLOCK):
                both = rise[place] * energy[place] + (1 - rise[place]) * energy[_BLOCK + place]
                real, imag = real + both * cosine[place], imag - both * sine[place]
                total += both
            line[boundary] += complex(real, imag)
            power[boundary] += total
    line /= _BLOCK * len(values)
    power /= _BLOCK * len(values)
    return line, power


def weigh_line(line: Phasors, power: Doubles, antennas: int) -> Phasors:
    """Scale the line so that Re(line · exp(2πj delay)) is the log-likelihood of a delay.

    Blocks that hold only noise then count for little. The quietest blocks show the noise level.
    """
    if not power.any():
        return line
    scatter = (_BLOCK_SYMBOLS * antennas) ** -0.5  # of a block's power
    quiet = np.sort(power[power > 0])
    noise = np.maximum(
        quiet[len(quiet) // 20] * (1 + 2.5 * scatter), _highest_neighbour(power) / 30
    )
    signal = np.maximum(power - noise, 0.2 * scatter * power)
    # Amid zeros there is neither signal nor noise.
    scale: Doubles = signal / np.maximum(noise * np.maximum(power, noise), 1e-300)
    return line * (2 * _BLOCK_SYMBOLS * antennas * scale)


def _highest_neighbour(power: Doubles) -> Doubles:
    padded = np.pad(power, 1)
    return np.maximum(np.maximum(padded[:-2], padded[2:]), power)


@dataclass(frozen=True)
class Ramp:
    """Delays that grow by `clock` each symbol, from a value of their own after each step."""

    clock: float
    bounds: list[int]  # the blocks at which the pieces begin, and the end of the last
    delays: list[float]  # of each piece, in symbols, extended back to block 0


def fit_ramp(line: Phasors, expected_clock: float) -> Ramp:
    """Fit the weighted line, adding steps for as long as one raises the likelihood enough."""
    bounds = [0, len(line)]
    while True:
        clock = _best_clock(line, bounds, expected_clock)
        level = line * np.exp(2j * np.pi * clock * _BLOCK_SYMBOLS * np.arange(len(line)))
        sums = np.concatenate([[0], level.cumsum()])
        gain, block = max(_best_step(sums, begin, end) for begin, end in pairwise(bounds))
        if gain < _STEP_COST or len(bounds) > _MOST_STEPS:
            delays = -np.angle(np.diff(sums[bounds])) / (2 * np.pi)
            return Ramp(clock, bounds, delays.tolist())
        bounds = sorted([*bounds, block])


def _best_clock(line: Phasors, bounds: list[int], expected: float) -> float:
    longest = max(end - begin for begin, end in pairwise(bounds))
    size = 8 << math.ceil(math.log2(max(longest, 16)))
    reach = math.ceil(LARGEST_CLOCK_ERROR * _BLOCK_SYMBOLS * size)
    bins = np.arange(-reach, reach + 1)
    clocks = bins / (size * _BLOCK_SYMBOLS)
    fit = sum(np.abs(np.fft.fft(line[a:b], size)[-bins]) for a, b in pairwise(bounds))
    cost = np.minimum(((clocks - expected) / _STEADY_CLOCK) ** 2, _NEW_CLOCK_COST)
    return float(np.interp(peak_of(fit - cost), np.arange(len(clocks)), clocks))


def _best_step(sums: Phasors, begin: int, end: int) -> tuple[float, int]:
    """What the best step within a piece gains, and its block."""
    within = sums[begin:end]
    fit = np.abs(within - sums[begin]) + np.abs(sums[end] - within)
    return float(fit.max() - fit[0]), begin + int(fit.argmax())


class TimingRecovery(Stage):
    """Picks one sample for each symbol out of a filtered stream at the working rate."""

    def __init__(self) -> None:
        batch = _BATCH_BLOCKS * _BLOCK
        super().__init__(batch, behind=_BLOCK, ahead=batch + _BLOCK)
        self._bank = lowpass_bank(cutoff=0.5, transition=0.5)
        self._clock = 0.0
        self._time = 0.0  # when the next symbol is due, in nominal symbols
        self._count = 0  # the number of that symbol

    def open_run(self) -> None:
        self._line, self._power = np.zeros(0, np.complex128), np.zeros(0)
        self._measured = -(-self.tape.first // _BLOCK) + 1  # the next boundary to measure around
        gap = self.tape.first / WORKING_RATE - self._time
        self._time += gap
        self._count += round(gap * (1 - self._clock))

    def process(self, begin: int, end: int) -> Iterator[Samples]:
        self._measure(min(end + self.ahead, self.tape.end) // _BLOCK)
        if not len(self._line):
            return
        ramp = fit_ramp(weigh_line(self._line, self._power, self.tape.antennas), self._clock)
        self._clock = ramp.clock
        zero = (self._measured - len(self._line)) * _BLOCK_SYMBOLS
        steps = [zero + (block - 0.5) * _BLOCK_SYMBOLS for block in ramp.bounds[1:-1]]
        last = min(end, self.tape.end) / WORKING_RATE
        for delay, until in zip(ramp.delays, [*steps, last], strict=True):
            yield from self._sample(zero + delay / (1 - ramp.clock), min(until, last))

    def _measure(self, stop: int) -> None:
        for first in range(self._measured, stop, _PART_BLOCKS):
            self._measured = min(first + _PART_BLOCKS, stop)
            line, power = measure_line(
                self.tape.read((first - 1) * _BLOCK, self._measured * _BLOCK)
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
            parts = np.array_split(positions, math.ceil(count / _PART_BLOCKS / _BLOCK_SYMBOLS))
            symbols = np.hstack([self._interpolate(part) for part in parts])
            yield from self.tape.label(symbols, self._count, positions[0], WORKING_RATE * period)
            self._time, self._count = first + count * period, self._count + count

    def _interpolate(self, positions: Doubles) -> Complexes:
        reach = bank_reach(self._bank)
        begin, end = math.floor(positions[0]) - reach, math.ceil(positions[-1]) + reach
        return interpolate(self.tape.read(begin, end), positions - begin, self._bank)
