"""Hermitian matrices in single precision, through BLAS and LAPACK."""

import numpy as np

from tinsic_dsp.arrays import Complexes, Reals

# The diagonal is raised by this fraction, so that float32's rounding leaves a matrix positive.
_LOADING = 1e-4


def inverse(matrix: Complexes, diagonal: Reals | float) -> Complexes:
    """The inverse of a positive semi-definite `matrix` plus a positive `diagonal`."""
    from scipy.linalg import lapack  # slow to import, and most waveforms never need it

    loaded = np.array(matrix, np.complex64, order="F")
    np.fill_diagonal(loaded, (1 + _LOADING) * matrix.diagonal().real + diagonal)
    factor, failed = lapack.cpotrf(loaded, lower=True)
    if failed:
        return np.asarray(np.linalg.pinv(loaded), np.complex64)
    root, _ = lapack.ctrtri(factor, lower=True, overwrite_c=True)
    return np.asarray(root.conj().T @ root)


def gram(rows: Complexes) -> Complexes:
    """X·Xᴴ."""
    return rows @ rows.conj().T


def mean_powers(rows: Complexes) -> Reals:
    """The mean of |x|² along each row."""
    parts = np.ascontiguousarray(rows).view(np.float32)
    return np.asarray(np.einsum("ij,ij->i", parts, parts) / np.float32(rows.shape[1]))


def normalised(samples: Complexes) -> tuple[Complexes, float]:
    """The samples at a mean power of 1, and the RMS value that they had.

    Samples that are silent, or hold a NaN or an infinity, give zeros and 0.
    """
    parts = np.ascontiguousarray(samples).view(np.float32).astype(np.float64)
    unit = float(np.sqrt(np.einsum("ij,ij->", parts, parts) / max(samples.size, 1)))
    if not 0 < unit < np.inf:
        return np.zeros_like(samples), 0.0
    return (parts / unit).astype(np.float32).view(np.complex64), unit
