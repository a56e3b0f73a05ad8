"""What the symbols show of a frame's shape: edges between hops, and the quiet of its idle end.

Evidence is a bonus in nats for each position, at most `CERTAIN` for an edge. The cap keeps one
click or dropout from outweighing the frames around it.
"""

import math

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Reals
from tinsic_dsp.compiling import kernel
from tinsic_dsp.frontend.carrier import find_carrier, strongest_beams
from tinsic_dsp.frontend.oscillator import rotate
from tinsic_dsp.frontend.sample_buffer import SampleBuffer
from tinsic_dsp.layout import Layout

CERTAIN = 12.0
_QUIET = 2 * CERTAIN  # the idle symbols stand in for the edges at both their ends

_DYNAMIC_RANGE = 1e-3  # below this fraction of the mean power, everything counts as silence


def margin_for(layout: Layout) -> int:
    """The symbols that `frame_evidence` reads on either side of its range."""
    return max(2 * layout.hop_symbols, layout.idle_symbols)


def frame_evidence(
    buffer: SampleBuffer, begin: int, end: int, layout: Layout
) -> tuple[Reals, Reals] | None:
    """The evidence of an edge and of idle symbols at each position, or None if no user is heard."""
    hop, idle, margin = layout.hop_symbols, layout.idle_symbols, margin_for(layout)
    low, high = buffer.clip(begin - margin, end + margin)
    symbols = buffer.read(low, high)
    carrier = find_carrier(strongest_beams(symbols, hop))
    if carrier is None:
        return None
    # Mirrored, the ends of a recording do not look like edges. Beyond them all passes for idle.
    first, stop = buffer.clip(begin, end)
    symbols = rotate(symbols, -carrier)
    if high - low < stop - first + 2 * margin:
        padding = (0, 0), (low - (first - margin), stop + margin - high)
        symbols = np.pad(symbols, padding, mode="symmetric")
    edge = np.zeros(end - begin, np.float32)
    quiet = np.full(end - begin, _QUIET if idle else 0, np.float32)
    seen = slice(first - begin, stop - begin)
    edge[seen] = edge_evidence(symbols, hop)[margin - hop :][: stop - first]
    if idle:
        quiet[seen] = quiet_evidence(symbols, idle)[margin:][: stop - first]
    return edge, quiet


def edge_evidence(symbols: Complexes, window: int) -> Reals:
    """How surely the users change at each position that has `window` symbols on either side.

    `symbols`, (antennas, length), are roughly free of carrier offset. The measure is the
    likelihood gained by giving the two sides a 2×2 covariance each.
    """
    gain = sum(np.log(_spread_ratio(row, window)) for row in symbols) * np.float32(window / 2)
    # With no edge, the gain is half a chi-square with three degrees for each antenna.
    mean = 1.5 * len(symbols)
    chance = mean + 2 * math.sqrt(mean)
    # That scatter also blurs an edge, so the likelihood of many antennas is overconfident.
    trust = min(1, 2 / math.sqrt(len(symbols)))
    floor = np.maximum(_highest_nearby(np.asarray(gain), window) - CERTAIN / trust, chance)
    return np.asarray((gain - floor) * trust, np.float32).clip(0)


@kernel
def _spread_ratio(row: Complexes, window: int) -> Reals:
    """det(both sides together)² / (det(left) det(right)), for the covariances of (I, Q)."""
    sums = np.zeros((3, len(row) + 1))
    power, real, imag = sums[0], sums[1], sums[2]
    for index, value in enumerate(row):
        i, q = np.float64(value.real), np.float64(value.imag)
        power[index + 1] = power[index] + (i * i + q * q)
        real[index + 1] = real[index] + (i * i - q * q)
        imag[index + 1] = imag[index] + 2 * i * q
    ratio = np.ones(len(row) - 2 * window, np.float32)
    if power[-1] > 0:
        floor = _DYNAMIC_RANGE * power[-1] * window / len(row)
        one, two = _spreads(sums, window, floor), _spreads(sums, 2 * window, 2 * floor)
        right = one[window:]
        for index in range(len(ratio)):
            ratio[index] = two[index] ** 2 / (one[index] * right[index])
    return ratio


@kernel
def _spreads(sums: Doubles, window: int, floor: float) -> Doubles:
    """Four times the determinant of each window's covariance."""
    power, real, imag = sums[0], sums[1], sums[2]
    power_end, real_end, imag_end = power[window:], real[window:], imag[window:]
    result = np.empty(len(power_end))
    for index in range(len(result)):
        total = power_end[index] - power[index] + floor
        lean = (real_end[index] - real[index]) ** 2 + (imag_end[index] - imag[index]) ** 2
        result[index] = (total**2 - lean) / window**2
    return result


def _highest_nearby(values: Reals, window: int) -> Reals:
    """The maximum over a quarter to a half of `window` on either side of each position."""
    block = window // 4
    tops = np.maximum.reduceat(values, np.arange(0, len(values), block))
    tops = np.concatenate([tops[:1], tops, tops[-1:]])
    nearby = np.maximum.reduce([tops[:-2], tops[1:-1], tops[2:]])
    return np.repeat(nearby, block)[: len(values)]


@kernel
def quiet_evidence(symbols: Complexes, idle: int) -> Reals:
    """How well the `idle` symbols from each position on pass for the quietest of all."""
    energy = np.zeros(symbols.shape[1] + 1)
    for row in symbols:
        for index, value in enumerate(row):
            energy[index + 1] += np.float64(value.real) ** 2 + np.float64(value.imag) ** 2
    energy = energy.cumsum()
    powers = energy[idle:-1] - energy[: -idle - 1]
    terms = idle * len(symbols)
    noise = powers.min() * (1 + 6 / math.sqrt(terms)) + _DYNAMIC_RANGE * powers.mean() + 1e-300
    evidence = np.empty(len(powers), np.float32)
    for index, power in enumerate(powers):
        excess = max(power / noise - 1, 0)
        evidence[index] = max(_QUIET - terms * excess**2 / 2, 0)
    return evidence
