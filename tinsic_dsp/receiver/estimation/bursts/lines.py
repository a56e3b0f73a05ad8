"""Where a cell may hold a user: the spectral lines of its squared samples.

Squaring removes BPSK's signs. A user with the whitened gain √ρ·u at the frequency f leaves a line

    P(f) = mean of z(t)·z(t)ᵀ·exp(-4πj·f·t) = ρ·u·uᵀ,

where ρ is its fraction of the power along u. Noise and users at other frequencies are circular
there, and leave none. With one antenna, P is a number and u a phase.
"""

import math

import numpy as np
from scipy import fft

from tinsic_dsp.arrays import Complexes, Doubles, Reals
from tinsic_dsp.bursts import phasor_of
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.receiver.estimation.bursts.cells import TIMINGS

# Squares are added in groups, which shortens the transform. A group spans at most this many cycles
# of a line, where the line has lost 6% of its height.
_GROUP_CYCLES = 0.2
_LARGEST_GROUP = 16
_BINS_PER_LOBE = 3  # so that a parabola finds the peak
# Two timings half a symbol apart keep this much of a line whatever the delay: 1 - roll-off / 4.
_KEPT = 0.91
_POWER_ITERATIONS = 4


def line_spectra(cells: Reals, first: int, symbols: int, reach: float) -> tuple[Complexes, float]:
    """P over `symbols` from `first` on, for frequencies within ± `reach`, and their step.

    It is (cells, pairs of axes, bins), with bins in the FFT's order.
    """
    group = 2 ** int(math.log2(max(min(_GROUP_CYCLES / max(2 * reach, 1e-9), _LARGEST_GROUP), 1)))
    size = fft.next_fast_len(_BINS_PER_LOBE * -(-symbols // group))
    spectra = fft.fft(_squares(cells, first, symbols, group, size), overwrite_x=True)
    return spectra, 1 / (2 * group * size)


@kernel
def _squares(cells: Reals, first: int, symbols: int, group: int, size: int) -> Complexes:
    count, _, axes, _, _ = cells.shape
    squares = np.zeros((count, axes * (axes + 1) // 2, size), np.complex64)
    sums = np.zeros((2, symbols + group), np.float32)
    real, imaginary = sums[0], sums[1]
    scale = np.float32(1 / (symbols * _KEPT * TIMINGS / 2))
    for cell in range(count):
        pair = 0
        for i in range(axes):
            for j in range(i + 1):
                sums.fill(0)
                for timing in range(0, TIMINGS, 2):
                    a, b = cells[cell, timing, i, 0, first:], cells[cell, timing, i, 1, first:]
                    c, d = cells[cell, timing, j, 0, first:], cells[cell, timing, j, 1, first:]
                    for t in range(symbols):
                        real[t] += a[t] * c[t] - b[t] * d[t]
                        imaginary[t] += a[t] * d[t] + b[t] * c[t]
                for place in range(-(-symbols // group)):
                    x = y = np.float32(0)
                    for t in range(np.uint64(group * place), np.uint64(group * place + group)):
                        x, y = x + real[t], y + imaginary[t]
                    squares[cell, pair, place] = complex(scale * x, scale * y)
                pair += 1
    return squares


@kernel
def find_peaks(spectra: Complexes, worth: Reals, bins: tuple[int, int], peaks: Doubles) -> int:
    """Fill `peaks`, (most, 2), with the fractional bin and height of the highest lines in `bins`.

    `spectra` is one cell's, (hops, pairs, bins). A height is the mean of ρ² over the hops.
    """
    (hops, _, size), (low, high) = spectra.shape, bins
    heights = np.zeros(high - low + 3, np.float32)  # with one bin more at each end
    for hop in range(hops):
        pair = 0
        for i in range(worth.shape[1]):
            for j in range(i + 1):
                weight = worth[hop, i] * worth[hop, j] * np.float32((1 + (i != j)) / hops)
                for place in range(len(heights)):
                    index = low - 1 + place
                    value = spectra[hop, pair, index + size if index < 0 else index]
                    heights[place] += weight * (value.real**2 + value.imag**2)
                pair += 1
    found = 0
    for place in range(1, len(heights) - 1):
        before, top, after = heights[place - 1], heights[place], heights[place + 1]
        if (top > before or place == 1) and (top >= after or place == len(heights) - 2):
            is_summit = top > before and top >= after
            shift = (after - before) / (2 * (2 * top - before - after)) if is_summit else 0.0
            found = insert_ranked(peaks, found, low - 1 + place + shift, top)
    return found


@subkernel
def insert_ranked(ranking: Doubles, count: int, item: float, score: float) -> int:
    """Put an item among `count` rows of (item, score), best first, if it is good enough."""
    place = count
    while place and ranking[place - 1, 1] < score:
        if place < len(ranking):
            ranking[place, 0], ranking[place, 1] = ranking[place - 1, 0], ranking[place - 1, 1]
        place -= 1
    if place < len(ranking):
        ranking[place, 0], ranking[place, 1] = item, score
    return min(count + 1, len(ranking))


@kernel
def beam_at(line: Complexes, worth: Reals, beam: Complexes) -> None:
    """Write the strongest user's u into `beam`, up to a phase. `line` is one hop's P at a bin.

    It is found by the iteration u ← P·ū, drawn towards the axes that are worth most.
    """
    start, highest = 0, -1.0
    for i in range(len(beam)):
        height = float(worth[i] * abs(line[i * (i + 3) // 2]))
        if height > highest:
            start, highest = i, height
    beam.fill(0)
    beam[start] = 1
    for _ in range(_POWER_ITERATIONS * (len(beam) > 1)):
        beam[:] = _image_of(beam, line, worth)


@kernel
def mixed_beam_at(line: Complexes, worth: Reals, number: int, beam: Complexes) -> None:
    """Write one of many real mixtures of the users' u into `beam`, up to a phase.

    Users at one frequency share a line, and P alone cannot tell them apart. P·r̄ lies in their
    span for any r, and adding its own image leaves about the real part of each coefficient.
    """
    for i in range(len(beam)):
        beam[i] = np.sqrt(worth[i]) * phasor_of(number * number * math.sqrt(2.3 + i))
    within = _image_of(beam, line, worth)
    beam[:] = _image_of(within + _image_of(within, line, worth), line, worth)


@subkernel
def _image_of(beam: Complexes, line: Complexes, worth: Reals) -> Complexes:
    image, length = np.empty(len(beam), np.complex64), 1e-30
    for i in range(len(beam)):
        total = 0j
        for j in range(len(beam)):
            total += line[max(i, j) * (max(i, j) + 1) // 2 + min(i, j)] * beam[j].conjugate()
        image[i] = np.sqrt(worth[i]) * total
        length += abs(image[i]) ** 2
    for i in range(len(beam)):
        image[i] /= np.sqrt(length)
    return image
