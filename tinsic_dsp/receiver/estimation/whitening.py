"""A residual along its principal axes, and whether it holds anything but noise.

BPSK is not circular, so M antennas are taken as 2M real dimensions. If the samples y of one hop
have the second moment V·Λ·Vᵀ, the whitened samples are z = Λ^(-1/2)·Vᵀ·y. Half an LLR is then d·z
for some direction d, and finding d is the whole search.
"""

from typing import NamedTuple

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Indices, Reals
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.receiver.linear import project, real_rows, second_moment

# Rounding can leave an empty axis negative. This is float32's precision, for samples of power 1.
_LEAST_POWER = 1e-7
# Noise that is taken from the weakest axis is lowered by this factor. That is about 1.5 standard
# errors of a variance over 512 symbols, so that a weak user is seldom taken for noise.
_NOISE_DISCOUNT = 0.9


class Whitened(NamedTuple):
    """One hop of a residual, in coordinates where its covariance is the identity."""

    rows: Reals  # (axes, symbols), the strongest axis first
    filters: Doubles  # (axes, 2·antennas): rows = filters · samples
    powers: Doubles  # (axes,), the variance along each axis before whitening


@kernel
def whiten(samples: Complexes, hop: int, hops: int) -> Whitened:
    """Whiten one hop of (antennas, length). Zero or non-finite samples give zeros throughout."""
    rows, unit = real_rows(samples, hop, hops)
    moment = second_moment(rows)
    return _along(rows, unit, _axes_in_a_plane(moment) if len(rows) == 2 else _axes(moment))


@subkernel
def whiten_one_antenna(samples: Complexes) -> Whitened:
    """`whiten` for (1, length) and one hop, which spares compiling the general eigenvectors."""
    rows, unit = real_rows(samples, 0, 1)
    return _along(rows, unit, _axes_in_a_plane(second_moment(rows)))


@subkernel
def _along(rows: Reals, unit: float, principal: tuple[Doubles, Doubles]) -> Whitened:
    (powers, axes), size = principal, len(rows)
    white, filters = np.zeros(rows.shape, np.float32), np.zeros((size, size))
    for i in range(size if unit else 0):
        powers[i] = max(powers[i], _LEAST_POWER)
        project(rows, axes[i], 1 / np.sqrt(powers[i]), white[i])
        scale = 1 / (np.sqrt(powers[i]) * unit)
        for j in range(size):
            filters[i, j] = scale * axes[i, j]
        powers[i] *= unit**2
    if not unit:
        powers.fill(0)
    return Whitened(white, filters, powers)


@subkernel
def no_hypotheses(samples: Complexes, limit: int, hops: int) -> tuple[Complexes, Indices]:
    """Blank weights, (open, limit, hops, antennas), and counts for residuals."""
    rows, antennas, _ = samples.shape
    return np.zeros((rows, limit, hops, antennas), np.complex64), np.zeros(rows, np.int64)


@subkernel
def store_weights(white: Whitened, direction: Doubles, weights: Complexes) -> None:
    """Write the weights, one for each antenna, whose LLRs are 2·direction·rows."""
    for antenna in range(len(weights)):
        real, imaginary = 0.0, 0.0
        for axis in range(len(direction)):
            real += direction[axis] * white.filters[axis, 2 * antenna]
            imaginary += direction[axis] * white.filters[axis, 2 * antenna + 1]
        weights[antenna] = 2 * complex(real, imaginary)


@subkernel
def signal_fraction(white: Whitened, direction: Doubles, noise: float) -> float:
    """The fraction of the variance along `direction` that exceeds `noise`, a real variance."""
    length, inverse_power = 0.0, 0.0
    for axis in range(len(direction)):
        length += direction[axis] ** 2
        inverse_power += direction[axis] ** 2 / white.powers[axis]
    return 1 - noise * inverse_power / length


@subkernel
def assumed_noise(white: Whitened, noise: float, stuck: bool) -> float:
    """The real noise variance to search with.

    If `noise` is unknown, a first search takes the weakest axis for noise, which it is unless the
    slot is crowded. The second search takes the noise to be 0.
    """
    dimensions, symbols = white.rows.shape
    if noise or stuck or 2 * dimensions > symbols:
        return noise
    lower_edge = (1 - np.sqrt((dimensions - 1) / symbols)) ** 2  # of Marchenko and Pastur
    return float(_NOISE_DISCOUNT * white.powers[-1] / lower_edge)


@subkernel
def _axes(moment: Doubles) -> tuple[Doubles, Doubles]:
    """Eigenvalues, largest first, and the eigenvectors as rows."""
    size = len(moment)
    powers, axes = np.empty(size), np.empty((size, size))
    values, vectors = np.linalg.eigh(moment)
    for i in range(size):
        powers[i] = values[size - 1 - i]
        for j in range(size):
            axes[i, j] = vectors[j, size - 1 - i]
    return powers, axes


@subkernel
def _axes_in_a_plane(moment: Doubles) -> tuple[Doubles, Doubles]:
    """`_axes` in closed form, for two dimensions."""
    powers, axes = np.empty(2), np.empty((2, 2))
    mean, half_gap = (moment[0, 0] + moment[1, 1]) / 2, (moment[0, 0] - moment[1, 1]) / 2
    radius, angle = np.hypot(half_gap, moment[0, 1]), np.arctan2(moment[0, 1], half_gap) / 2
    powers[0], powers[1] = mean + radius, mean - radius
    axes[0, 0] = axes[1, 1] = np.cos(angle)
    axes[0, 1], axes[1, 0] = np.sin(angle), -np.sin(angle)
    return powers, axes
