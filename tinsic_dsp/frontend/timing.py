"""Symbol timing, from the spectral line at the symbol rate in the filtered signal's power.

The line's phase is the symbols' delay, as in the Oerder-Meyr estimator. Over some frames it is
modelled as a ramp, whose slope is the clock error, with a step wherever samples were lost.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.arrays import Complexes, Doubles, Indices
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.frontend.carrier import peak_of
from tinsic_dsp.frontend.resampling import WORKING_RATE

Phasors = NDArray[np.complex128]

LARGEST_CLOCK_ERROR = 500e-6

BLOCK_SYMBOLS = 256  # the spectral line is measured once in each block
BLOCK = WORKING_RATE * BLOCK_SYMBOLS

# Log-likelihoods, in nats.
_STEP_COST = 12.0
_NEW_CLOCK_COST = 4.0
_WORTHWHILE = 0.5
_STEADY_CLOCK = 3e-6  # the change of clock error that costs one nat

_MOST_STEPS = 32
_MOST_ROUNDS = 4

_RISE = (np.arange(BLOCK) + 0.5) / BLOCK
_ANGLES = 2 * np.pi * (np.arange(BLOCK) % WORKING_RATE) / WORKING_RATE
_COSINES, _SINES = np.cos(_ANGLES), np.sin(_ANGLES)


@kernel
def measure_line(values: Complexes) -> tuple[Phasors, Doubles]:
    """The spectral line and the power, per symbol and antenna, around each edge of a block.

    The windows are triangles two blocks wide: a sharp end would add noise of the signal's own.
    """
    count = values.shape[1] // BLOCK - 1
    line, power = np.zeros(count, np.complex128), np.zeros(count)
    for row in values:
        later = _energy(row[:BLOCK])
        for boundary in range(count):
            earlier, later = later, _energy(row[(boundary + 1) * BLOCK :][:BLOCK])
            real = imag = total = 0.0
            for place in range(BLOCK):
                both = later[place] + _RISE[place] * (earlier[place] - later[place])
                real, imag = real + both * _COSINES[place], imag - both * _SINES[place]
                total += both
            line[boundary] += complex(real, imag)
            power[boundary] += total
    line /= BLOCK * len(values)
    power /= BLOCK * len(values)
    return line, power


@subkernel
def _energy(block: Complexes) -> Doubles:
    energy = np.empty(len(block))
    for place in range(len(block)):
        energy[place] = np.float64(block[place].real) ** 2 + np.float64(block[place].imag) ** 2
    return energy


def weigh_line(line: Phasors, power: Doubles, antennas: int) -> Phasors:
    """Scale the line so that Re(line · exp(2πj delay)) is the log-likelihood of a delay.

    Blocks that hold only noise then count for little. The quietest blocks show the noise level.
    """
    if not power.any():
        return line
    scatter = (BLOCK_SYMBOLS * antennas) ** -0.5  # of a block's power
    quiet = np.sort(power[power > 0])
    noise = np.maximum(
        quiet[len(quiet) // 20] * (1 + 2.5 * scatter), _highest_neighbour(power) / 30
    )
    signal = np.maximum(power - noise, 0.2 * scatter * power)
    # Amid zeros there is neither signal nor noise.
    scale: Doubles = signal / np.maximum(noise * np.maximum(power, noise), 1e-300)
    return line * (2 * BLOCK_SYMBOLS * antennas * scale)


def _highest_neighbour(power: Doubles) -> Doubles:
    padded: Doubles = np.concatenate([[0], power, [0]])
    return padded[1:-1].clip(padded[:-2]).clip(padded[2:])


@dataclass(frozen=True)
class Ramp:
    """Delays that grow by `clock` each symbol, from a value of their own after each step."""

    clock: float
    bounds: list[int]  # the blocks at which the pieces begin, and the end of the last
    delays: list[float]  # of each piece, in symbols, extended back to block 0
    merit: float  # the log-likelihood, minus the costs of the steps and of a change of clock


def fit_ramp(line: Phasors, expected_clock: float) -> Ramp:
    """Fit the weighted line, seeking the steps and the clock in turn while that helps."""

    def with_clock(clock: float) -> Ramp:
        bounds, totals = _fit_steps(line, clock)
        cost = _STEP_COST * len(totals) + _clock_cost(np.array(clock), expected_clock)
        delays = -np.angle(totals) / (2 * np.pi)
        return Ramp(clock, bounds.tolist(), delays.tolist(), float(np.abs(totals).sum() - cost))

    # A step misleads the search for the clock, and a wrong clock looks like many steps.
    unbroken = _best_clock(line, [0, len(line)], expected_clock)
    ramp = with_clock(unbroken)
    if len(ramp.delays) == 1:
        return ramp
    ramp = max(ramp, with_clock(expected_clock), key=lambda fitted: fitted.merit)
    for _ in range(_MOST_ROUNDS):
        refined = with_clock(_best_clock(line, ramp.bounds, expected_clock))
        if refined.merit < ramp.merit + _WORTHWHILE:
            break
        ramp = refined
    return ramp


def _clock_cost(clocks: Doubles, expected: float) -> Doubles:
    return np.minimum(((clocks - expected) / _STEADY_CLOCK) ** 2, _NEW_CLOCK_COST)


def _best_clock(line: Phasors, bounds: list[int], expected: float) -> float:
    longest = max(end - begin for begin, end in pairwise(bounds))
    size = 4 << math.ceil(math.log2(max(longest, 512)))
    reach = math.ceil(LARGEST_CLOCK_ERROR * BLOCK_SYMBOLS * size)
    bins = np.arange(-reach, reach + 1)
    clocks = bins / (size * BLOCK_SYMBOLS)
    fit = sum(np.abs(np.fft.fft(line[a:b], size)[-bins]) for a, b in pairwise(bounds))
    best = peak_of(fit - _clock_cost(clocks, expected))
    return float(np.interp(best, np.arange(len(clocks)), clocks))


@kernel
def _fit_steps(line: Phasors, clock: float) -> tuple[Indices, Phasors]:
    """Split pieces for as long as that raises the likelihood enough. Gives each piece's sum too."""
    sums = np.zeros(len(line) + 1, np.complex128)
    turn, phasor = np.exp(2j * np.pi * clock * BLOCK_SYMBOLS), 1 + 0j
    for block in range(len(line)):
        sums[block + 1] = sums[block] + line[block] * phasor
        phasor *= turn
    bounds = [0]
    ends = [len(line)]  # of the pieces that are still to be tried, the next one last
    while ends:
        step = _best_step(sums, bounds[-1], ends[-1])
        if step > bounds[-1] and len(bounds) + len(ends) <= _MOST_STEPS:
            ends.append(step)
        else:
            bounds.append(ends.pop())
    found = np.array(bounds)
    return found, sums[found[1:]] - sums[found[:-1]]


@subkernel
def _best_step(sums: Phasors, begin: int, end: int) -> int:
    """The block at which a step gains most, or `begin` if none is worth its cost."""
    best, highest = begin, _size(sums[end] - sums[begin]) + _STEP_COST
    for block in range(begin + 1, end):
        fit = _size(sums[block] - sums[begin]) + _size(sums[end] - sums[block])
        if fit > highest:
            best, highest = block, fit
    return best


@subkernel
def _size(value: complex) -> float:
    return math.sqrt(value.real**2 + value.imag**2)
