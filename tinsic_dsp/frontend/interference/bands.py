"""Narrow signals that are no plain carrier: fast FSK, FM, chirps.

Where a cell of the short-time spectrum has the power P over the floor F of the users and the noise,
it is scaled by F/P, which is the Wiener estimate of the wanted signal.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tinsic_dsp.arrays import Complexes, Reals
from tinsic_dsp.frontend.interference.levels import Scales, moving_mean, periodic_power, power_of

_WINDOW_SYMBOLS = 48
_OVERLAP = 4  # windows at each sample
_FLAT_BAND = 0.8  # of the symbol rate; a user's spectrum is level over about this much
_PERIODIC_DENSITY = 6.0  # the most that a periodic codeword's spectrum exceeds its mean, nearly

# The signs of such a signal: successive windows that have most of their power in a narrow band, or
# one band that stays over the floor. Tuned so that no structured payload shows them.
_NARROW_BAND, _NARROW_FRACTION, _NARROW_WINDOWS = 0.2, 0.7, 10
_LASTING_WINDOWS, _LASTING_EXCESS = 100, 3.0
# The windows on either side over which a cell's power is measured, and the power over the floor
# from which it counts. Gaussian samples pass each about once in 1,000.
_DETECTORS = ((1, 6.0), (8, 3.0), (64, 1.8))


def suppress_bands(row: Complexes, scales: Scales) -> Complexes:
    """`row` without its narrow interferers, or `row` itself if it shows none."""
    size = scales.transform_size(_WINDOW_SYMBOLS)
    step = size // _OVERLAP
    window = np.hanning(size + 1)[:-1].astype(np.float32)
    padded = np.pad(row, (size - step, size - step + -len(row) % step))
    spectra = np.fft.fft(sliding_window_view(padded, size)[::step] * window, norm="ortho")
    powers = power_of(spectra.astype(np.complex64))
    bins = size / scales.samples_per_symbol  # in the symbol rate
    periodic = periodic_power(padded, scales)[size // 2 :: step][: len(powers)]
    periodic *= _PERIODIC_DENSITY * scales.samples_per_symbol * np.mean(window**2)
    ratios = np.asarray(powers / np.maximum(_floor(powers, bins), periodic)[:, None], np.float32)
    if not (_is_lasting(ratios) or _is_narrow(powers, bins)):
        return row
    excess = np.ones_like(ratios)
    for reach, threshold in _DETECTORS:
        mean = moving_mean(ratios, reach)
        excess = np.maximum(excess, np.where(mean > threshold, mean, 1))
        ratios = np.where(mean > threshold, np.minimum(ratios, threshold), ratios)
    unwanted = np.fft.ifft(spectra * (1 - 1 / excess), norm="ortho") * window
    total = np.zeros((len(padded) // step, step), np.complex64)
    for part in range(_OVERLAP):
        total[part : part + len(unwanted)] += unwanted[:, part * step : (part + 1) * step]
    total /= _OVERLAP * np.mean(window**2)
    return np.where(row != 0, row - total.ravel()[size - step :][: len(row)], 0)


def _floor(powers: Reals, bins: float) -> Reals:
    """The density of the strongest users in each window, wherever in the band they lie."""
    width = max(round(_FLAT_BAND * bins), 1)
    # The zero frequency comes in the middle of the first band.
    around = np.roll(powers, width // 2, axis=1)
    bands = sliding_window_view(np.hstack([around, around[:, : width - 1]]), width, axis=1)
    medians = np.sort(bands[:, :: max(width // 3, 1)])[..., width // 2] / np.float32(np.log(2))
    floor = np.maximum(medians / 2, moving_mean(medians, _OVERLAP)).max(axis=1)
    return np.asarray(floor.clip(1e-7 * floor.max() + 1e-30))


def _is_lasting(ratios: Reals) -> bool:
    capped = ratios.clip(max=2 * _LASTING_EXCESS)
    return bool(moving_mean(capped, _LASTING_WINDOWS // 2).max() > _LASTING_EXCESS)


def _is_narrow(powers: Reals, bins: float) -> bool:
    reach = round(_NARROW_BAND * bins / 2)
    around = np.pad(powers.T, ((reach, reach), (0, 0)), mode="wrap")
    strongest = moving_mean(around, reach).max(axis=0) * (2 * reach + 1)
    total = powers.sum(axis=1)
    is_narrow = (strongest > _NARROW_FRACTION * total) & (total > 1e-2 * total.mean())
    lasting = np.convolve(is_narrow, np.ones(_NARROW_WINDOWS))
    return bool(lasting.max() >= _NARROW_WINDOWS)
