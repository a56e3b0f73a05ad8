"""The random slots over which bounds are averaged. They are fixed, so results repeat."""

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.arrays import Doubles

Grams = NDArray[np.complex128]

EBN0_STEP_DB = 0.02
EBN0_GRID_DB = np.arange(-20, 60, EBN0_STEP_DB)
# A bound that is sampled anew at each Eb/N0 is sampled at these, and interpolated between them.
SAMPLED_DB = np.array([-20, -12, *range(-6, 6, 2), *range(6, 18), *range(18, 30, 2), 32, 40, 60.0])

_SEED = 2005
_LEAST_ERROR = 1e-9


def even_points(dimensions: int, count: int) -> Doubles:
    """Richtmyer's points in the unit cube, which fill it more evenly than random ones."""
    sieve = np.ones(16 * dimensions, bool)
    for factor in range(2, int(len(sieve) ** 0.5) + 1):
        sieve[factor * factor :: factor] = False
    primes = np.flatnonzero(sieve)[2 : 2 + dimensions]
    points: Doubles = np.sqrt(primes)[:, None] * np.arange(1, count + 1)
    return points - np.floor(points)


def ordered_gains(uniform: Doubles) -> tuple[Doubles, Doubles]:
    """Rayleigh power gains from the strongest down, and the sum of those after each.

    The gaps between sorted exponential variables are exponential too (Rényi), so nothing needs
    sorting. All arrays are shaped (users, draws).
    """
    rising = np.cumsum(-np.log(uniform) / np.arange(len(uniform), 0, -1)[:, None], axis=0)
    return rising[::-1], (np.cumsum(rising, axis=0) - rising)[::-1]


def slot_grams(order: int, symbols: int, draws: int) -> Grams:
    """Inner products of a slot's codewords xᵢ, their faded sum s = Σ hᵢxᵢ, and the noise z.

    The result is shaped (draws, order + 2, order + 2), with s and z last. Every symbol and gain is
    CN(0, 1). The vectors are drawn in a basis of `order` + 1 dimensions (Bartlett's decomposition
    of the Wishart distribution), so the cost does not depend on `symbols`.
    """
    rng, size = np.random.default_rng((_SEED, order)), order + 1
    normal = rng.standard_normal((draws, size, size, 2)).view(np.complex128)[..., 0]
    vectors = np.triu(normal / np.sqrt(2), 1)
    diagonal = np.arange(size)
    vectors[:, diagonal, diagonal] = np.sqrt(rng.gamma(symbols - diagonal, size=(draws, size)))
    # A codeword's own phase is uniform, so the gains need none.
    gains = np.sqrt(ordered_gains(even_points(order, draws))[0]).T
    codewords, noise = vectors[..., :order], vectors[..., order:]
    columns = np.concatenate([codewords, codewords @ gains[..., None], noise], axis=2)
    return np.asarray(columns.conj().swapaxes(1, 2) @ columns, np.complex128)


def sampled_amplitudes(payload_bits: int, symbols: int) -> Doubles:
    """The a in y = a·s + z at each of `SAMPLED_DB`."""
    return np.asarray(np.sqrt(10 ** (SAMPLED_DB / 10) * payload_bits / symbols))


def on_fine_grid(errors: Doubles) -> Doubles:
    """Errors at `SAMPLED_DB` as a curve on `EBN0_GRID_DB` that is at most 1 and never rises."""
    falling = np.maximum.accumulate(errors[::-1])[::-1].clip(_LEAST_ERROR, 1.0)
    return np.asarray(np.exp(np.interp(EBN0_GRID_DB, SAMPLED_DB, np.log(falling))))
