"""A cheap look for spectral lines, which spares clean air the search for carriers."""

import numpy as np

from tinsic_dsp.arrays import Complexes
from tinsic_dsp.compiling import kernel
from tinsic_dsp.compiling.memory import viewed_as
from tinsic_dsp.frontend.interference.levels import Scales

_BLOCK_SYMBOLS = 128
# Each bin of the users' signal is at most Exp(1). One of them, or the sum of one bin over all
# blocks, passes these limits in about one batch of 1,000.
_LARGEST_BIN = 17.0
_DEVIATIONS, _SKEW = 4.5, 8.0
_LARGEST_MEAN_SQUARE = 4.5  # of a block's bins, for which Exp(1) gives 2; a chirp spreads over many


def has_lines(row: Complexes, scales: Scales) -> bool:
    """Whether some frequency holds more of the power than random symbols could give it."""
    size = scales.transform_size(_BLOCK_SYMBOLS)
    blocks = row[len(row) % size :].reshape(-1, size)
    # Asked for no scaling, numpy would work in double precision.
    spectra = np.asarray(np.fft.fft(blocks, norm="ortho"), np.complex64)
    return _stands_out(spectra, scales.samples_per_symbol)


@kernel
def _stands_out(spectra: Complexes, samples_per_symbol: float) -> bool:
    size = spectra.shape[1]
    powers, sums, blocks, outliers = np.empty(size), np.zeros(size), 0, 0
    for index in range(len(spectra)):
        parts, total = viewed_as(spectra[index], np.float32), 0.0
        for place in range(size):
            powers[place] = (
                np.float64(parts[2 * place]) ** 2 + np.float64(parts[2 * place + 1]) ** 2
            )
            total += powers[place]
        if total > 0:
            blocks += 1
            scale, squares = size / (total * samples_per_symbol), 0.0
            for place in range(size):
                sums[place] += powers[place] * scale
                squares += (powers[place] * scale) ** 2
                outliers += powers[place] * scale > _LARGEST_BIN
            outliers += squares * samples_per_symbol > _LARGEST_MEAN_SQUARE * size
    for place in range(size):
        outliers += sums[place] > blocks + _DEVIATIONS * np.sqrt(blocks) + _SKEW
    return outliers > 0
