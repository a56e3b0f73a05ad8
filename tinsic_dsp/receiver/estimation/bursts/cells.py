"""Each cell's samples after the receive filter, whitened over time and over the antennas.

    z(t) = W·y(t) / √(local power),    at four instants of each symbol

Rows hold real and imaginary parts apart: a cell is (hops, TIMINGS, axes, 2, span).
"""

import numpy as np

from tinsic_dsp.arrays import Complexes, Indices, Reals
from tinsic_dsp.bursts import read_periods
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.receiver.local_power import BLOCK, inverse_powers
from tinsic_dsp.receiver.receive_filter import combine, filter_all

TIMINGS = 4  # per symbol; half a step off costs 0.25 dB
MOST_AXES = (
    8  # a spectral line has as many entries as pairs of axes, so more cost more than they find
)
_LEAST_FRACTION = 0.02  # an axis that looks like noise may be tilted towards a user


@kernel
def filter_cells(
    samples: Complexes,
    oversampling: int,
    banks: Reals,
    centre: float,
    firsts: Indices,
    shift: float,
    span: int,
) -> Reals:
    """The filter for the frequency `centre`, over `span` symbols from each of `firsts`.

    All timings are late by `shift` of their step.
    Returns (firsts, TIMINGS, antennas, 2, span). Spans that overlap in turn are filtered once.
    """
    cells = np.empty((len(firsts), TIMINGS, len(samples), 2, span), np.float32)
    reach, begin = banks.shape[2] // 2 + 1, 0
    while begin < len(firsts):
        end = begin + 1
        while end < len(firsts) and 0 <= firsts[end] - firsts[end - 1] <= span:
            end += 1
        length = firsts[end - 1] - firsts[begin] + span
        first = firsts[begin] - reach
        rows = read_periods(samples, oversampling, first, length + 2 * reach, centre, 0.0)
        for timing in range(TIMINGS):
            outputs = filter_all(rows, reach + (timing + shift) / TIMINGS, banks, length)
            for cell in range(begin, end):
                combine(outputs, firsts[cell] - firsts[begin], cells[cell, timing])
        begin = end
    return cells


def whiten_antennas(cells: Reals) -> tuple[Reals, Reals]:
    """Turn antennas into their strongest principal axes, each of unit power.

    Also returns how much each axis counts, (cells, axes): the fraction of its power that comes from
    users, by the spiked covariance model, over that of the first.
    """
    count, _, antennas, _, span = cells.shape
    if antennas == 1:
        return cells, np.ones((count, 1), np.float32)
    values = (
        (cells[:, :, :, 0] + 1j * cells[:, :, :, 1]).swapaxes(1, 2).reshape(count, antennas, -1)
    )
    values /= np.maximum(np.abs(values).max(axis=(1, 2), keepdims=True), 1e-30)
    powers, axes = np.linalg.eigh(values @ values.conj().swapaxes(1, 2))
    powers = np.maximum(powers[:, ::-1], 1e-6 * powers[:, -1:] + 1e-30)
    filters = (axes[:, :, ::-1] / np.sqrt(powers[:, None]))[:, :, :MOST_AXES].conj().swapaxes(1, 2)
    white = (filters @ values).reshape(count, -1, TIMINGS, span).swapaxes(1, 2)
    ratio = min(antennas / span, 0.25)
    noise = np.minimum(powers[:, -1:] / (1 - ratio**0.5) ** 2, np.median(powers, 1, keepdims=True))
    noise = np.minimum(noise, powers[:, :1] / (1 + ratio**0.5) ** 2)
    fractions = np.maximum(1 - noise / powers[:, :MOST_AXES] - ratio**0.5, _LEAST_FRACTION)
    worth = (fractions / fractions[:, :1]).astype(np.float32)
    return np.ascontiguousarray(np.stack([white.real, white.imag], axis=3)), worth


@kernel
def whiten_in_time(cells: Reals) -> Reals:
    """Bring the local power of each axis to 1, in place. Returns the factors, (cells, span)."""
    count, span = len(cells), cells.shape[4]
    factors = np.empty((count, span), np.float32)
    powers = np.empty(span // BLOCK, np.float32)
    for cell in range(count):
        factor = factors[cell]
        unit = _inverse_size(cells[cell].ravel())  # a recording may have any scale
        _measure_blocks(cells[cell], unit, factor, powers)
        weights = inverse_powers(powers)
        for block in range(len(powers)):
            root = np.sqrt(weights[block])
            for t in range(BLOCK):
                factor[np.uint64(BLOCK * block + t)] = root
        for row in cells[cell].reshape(-1, span):
            for t in range(span):
                row[t] *= unit * factor[t]
    return factors


@subkernel
def _measure_blocks(cell: Reals, unit: np.float32, work: Reals, powers: Reals) -> None:
    energies = np.zeros(cell.shape[1], np.float32)
    work.fill(0)
    for timing in range(0, TIMINGS, 2):
        for axis in range(len(energies)):
            real, imaginary, total = cell[timing, axis, 0], cell[timing, axis, 1], np.float32(0)
            for t in range(len(work)):
                power = (unit * real[t]) ** 2 + (unit * imaginary[t]) ** 2
                work[t], total = work[t] + power, total + power
            energies[axis] += total
    # Whitened axes are equally strong, but a dead or duplicated antenna leaves an empty one.
    axes = max(energies.sum() / (energies.max() + np.float32(1e-30)), np.float32(1))
    for block in range(len(powers)):
        total = np.float32(0)
        for t in range(BLOCK):
            total += work[np.uint64(BLOCK * block + t)]
        powers[block] = total / (BLOCK * TIMINGS // 2 * axes)


@kernel
def _inverse_size(values: Reals) -> np.float32:
    total = np.float32(0)
    for t in range(len(values)):
        total += abs(values[t])
    return np.float32(len(values) / total if 1e-30 < total < np.inf else 0)
