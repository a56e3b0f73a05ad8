"""The energy of a window's residual, under each cell or under one burst."""

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.windows import Window


def cell_energies(window: Window) -> Doubles:
    """The energy in the stretch that each cell's bursts can cover, over all hops and antennas."""
    search, symbols = window.search, window.layout.hop_symbols
    firsts, length = search.starts - search.delay, symbols + 2 * search.delay
    energies = _energies(window.samples, window.oversampling, firsts.ravel(), length)
    return np.asarray(energies.reshape(firsts.shape).sum(axis=1))


@kernel
def _energies(samples: Complexes, oversampling: int, firsts: Doubles, length: float) -> Doubles:
    energies = np.empty(len(firsts))
    for place in range(len(firsts)):
        energies[place] = energy_from(samples, oversampling, firsts[place], length)
    return energies


@subkernel
def energy_from(samples: Complexes, oversampling: int, first: float, length: float) -> float:
    """The energy in `length` symbols from the time `first` on."""
    begin, end = max(int(first * oversampling), 0), max(int((first + length) * oversampling), 0)
    total = 0.0
    for antenna in range(len(samples)):
        parts = samples[antenna, begin:end].view(np.float32)
        for t in range(len(parts)):
            total += np.float64(parts[t]) ** 2
    return total
