"""Small dense linear algebra for kernels. It uses no BLAS, whose threads would fight ours.

BPSK interference is not circular, so the receiver sees M antennas as 2M real `rows` of samples:
the real and then the imaginary part of each antenna.
"""

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Reals, Signs
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.compiling.memory import viewed_as

_SMALLEST_PIVOT = 1e-9  # of its diagonal entry; float32 sums cannot show less

# Added to a covariance, relative to its mean diagonal. It is a little over float32's rounding,
# and lets noise-free and purely real samples be whitened.
_RIDGE = 2e-6


@kernel
def real_rows(samples: Complexes, hop: int, hops: int) -> tuple[Reals, float]:
    """One hop of (antennas, length) as real rows of mean power 1, and the unit that they are in.

    The unit is 0, and the rows are zeros, if the samples are all zero or not all finite.
    """
    width = samples.shape[1] // hops
    rows = np.empty((2 * len(samples), width), np.float32)
    total = 0.0
    for antenna in range(len(samples)):
        total += energy(parts_of(samples[antenna], hop * width, width))
    unit = np.sqrt(total / rows.size)
    if not 1e-37 < unit < np.inf:
        rows.fill(0)
        return rows, 0.0
    scale = np.float32(1 / unit)
    for antenna in range(len(samples)):
        parts = parts_of(samples[antenna], hop * width, width)
        real, imaginary = rows[2 * antenna], rows[2 * antenna + 1]
        for t in range(width):
            real[t], imaginary[t] = scale * parts[2 * t], scale * parts[2 * t + 1]
    return rows, unit


@subkernel
def parts_of(samples: Complexes, start: int, width: int) -> Reals:
    """A view of some samples' real and imaginary parts, in turn."""
    parts: Reals = viewed_as(samples[start : start + width], np.float32)
    return parts


@subkernel
def energy(values: Reals | Doubles) -> float:
    """The sum of squares, in float64 so that no scale overflows it."""
    total = 0.0
    for t in range(len(values)):
        total += np.float64(values[t]) ** 2
    return total


@subkernel
def dot(a: Reals, b: Reals | Signs) -> float:
    """The inner product over the length of `a`."""
    total = np.float32(0)
    for t in range(len(a)):
        total += a[t] * np.float32(b[t])
    return float(total)


@subkernel
def add_scaled(target: Reals, factor: float, source: Reals | Signs) -> None:
    """target += factor * source, over the length of `target`."""
    single = np.float32(factor)
    for t in range(len(target)):
        target[t] += single * np.float32(source[t])


@kernel
def project(rows: Reals, direction: Doubles, factor: float, projection: Reals) -> None:
    """projection = factor · direction · rows, over the first `len(direction)` rows."""
    projection.fill(0)
    whole = len(direction) // 4 * 4
    for axis in range(0, whole, 4):  # four rows to each store, which is what the time goes to
        p, q = np.float32(factor * direction[axis]), np.float32(factor * direction[axis + 1])
        r, s = np.float32(factor * direction[axis + 2]), np.float32(factor * direction[axis + 3])
        a, b, c, d = rows[axis], rows[axis + 1], rows[axis + 2], rows[axis + 3]
        for t in range(len(projection)):
            projection[t] += p * a[t] + q * b[t] + r * c[t] + s * d[t]
    for axis in range(whole, len(direction)):
        add_scaled(projection, factor * direction[axis], rows[axis])


@kernel
def second_moment(rows: Reals) -> Doubles:
    """The mean of y·yᵀ over the columns y of rows whose power is about 1, made invertible."""
    size, width = rows.shape
    moment = np.empty((size, size))
    for i in range(size):
        for j in range(i + 1):
            moment[i, j] = moment[j, i] = dot(rows[i], rows[j]) / width
        moment[i, i] += _RIDGE
    return moment


@kernel
def factorise(matrix: Doubles) -> None:
    """Overwrite the lower triangle of a symmetric positive matrix with its Cholesky factor."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            least = _SMALLEST_PIVOT * matrix[i, i]
            matrix[i, j] = rest / matrix[j, j] if j < i else np.sqrt(max(rest, least))


@subkernel
def solve_lower(factor: Doubles, vector: Doubles) -> float:
    """Overwrite `vector` with L⁻¹·vector, and return its squared length."""
    total = 0.0
    for i in range(len(vector)):
        rest = vector[i]
        for k in range(i):
            rest -= factor[i, k] * vector[k]
        vector[i] = rest / factor[i, i]
        total += vector[i] ** 2
    return total


@subkernel
def solve_upper(factor: Doubles, vector: Doubles) -> None:
    """Overwrite `vector` with L⁻ᵀ·vector."""
    for i in range(len(vector) - 1, -1, -1):
        vector[i] /= factor[i, i]
        for k in range(i):
            vector[k] -= factor[i, k] * vector[i]
