"""Finding impulses, and bursts of noise that are shorter than a hop."""

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Flags, Reals
from tinsic_dsp.compiling import kernel
from tinsic_dsp.frontend.interference.levels import (
    Scales,
    cell_levels,
    cell_powers,
    level_of,
    moving_mean,
    power_of,
    steady_level,
)

# Powers over the level that show impulses: one sample's, several samples', or one cell's. Real
# Gaussian samples, the worst case of our own signal, pass each less than once in 10⁴ frames.
_SURE_PEAK = 45.0
_LIKELY_PEAK, _LIKELY_PEAKS = 20.0, 5
_SURE_CELL = 4.5
# The symbols on either side over which the power is measured, and the power over the level from
# which it counts. Gaussian samples pass each about once in 10⁴.
_DETECTORS = ((0, 10.0), (2, 4.5), (8, 2.6))
_SPIKE = 1e3  # times the power around it; from about 10⁶ on, one would hide a carrier


def has_impulses(row: Complexes, scales: Scales) -> bool:
    """Whether the power anywhere stands out by more than our own signal's could."""
    means, peaks = cell_powers(row, scales.cell)
    quick = steady_level(means, scales.span, np.zeros_like(means))  # never above the true level
    return _stands_out(means, peaks, quick) and _stands_out(
        means, peaks, cell_levels(means, scales.span)
    )


@kernel
def _stands_out(means: Doubles, peaks: Doubles, level: Doubles) -> bool:
    likely = 0
    for index in range(len(level)):
        if peaks[index] > _SURE_PEAK * level[index] or means[index] > _SURE_CELL * level[index]:
            return True
        likely += peaks[index] > _LIKELY_PEAK * level[index]
    return likely >= _LIKELY_PEAKS


def find_spikes(row: Complexes, scales: Scales) -> Flags:
    """The samples that are so far above their neighbours that they are better zeroed.

    They are judged against upper quartiles, since the pulses of a keyed carrier can be as far above
    the level, and those can be subtracted.
    """
    powers, cell = power_of(row.astype(np.complex128)), scales.cell
    cells = np.pad(powers, (0, -len(row) % cell), mode="reflect").reshape(-1, cell)
    quartiles = np.pad(np.sort(cells)[:, 3 * cell // 4], 1)
    around = np.maximum.reduce([quartiles[:-2], quartiles[1:-1], quartiles[2:]])
    limits = np.where(around > 0, _SPIKE * around, np.inf)
    return np.asarray(powers > np.repeat(limits, cell)[: len(row)])


def impulse_powers(row: Complexes, known: Reals, scales: Scales) -> Reals:
    """The power of impulses at each sample, beyond the level and the `known` interference."""
    expected = level_of(row, scales) + known
    ratio = power_of(row) / expected
    excess = np.ones_like(ratio)
    for symbols, threshold in _DETECTORS:
        # What a shorter detector found is capped, so that a longer one does not widen it.
        mean = moving_mean(ratio, scales.samples(symbols) if symbols else 0)
        found = mean > threshold
        excess = np.maximum(excess, np.where(found, mean, 1))
        ratio = np.minimum(ratio, np.where(found, np.float32(threshold), ratio))
    return np.asarray((excess - 1) * expected, np.float32)
