"""Names for the array types in use, and the check that messages apply to their arrays."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from tinsic_dsp.errors import InputError

Bits = NDArray[np.uint8]
Flags = NDArray[np.bool_]
Signs = NDArray[np.int8]
Indices = NDArray[np.int64]
Reals = NDArray[np.float32]
Doubles = NDArray[np.float64]
Complexes = NDArray[np.complex64]


def conform(message: object, field: str, dtype: DTypeLike, **axes: int | None) -> tuple[int, ...]:
    """Make an array field of a frozen dataclass contiguous and of `dtype`; return its shape.

    Each keyword names an axis and gives its length, or None if any length will do.
    """
    value = getattr(message, field)
    if not _fits(value, np.dtype(dtype), tuple(axes.values())):
        wanted = ", ".join(
            name if size is None else f"{name}={size}" for name, size in axes.items()
        )
        got = (
            f"{value.dtype} {value.shape}"
            if isinstance(value, np.ndarray)
            else type(value).__name__
        )
        raise TypeError(
            f"{type(message).__name__}.{field} must be an array of "
            f"{np.dtype(dtype)} shaped ({wanted}), not {got}"
        )
    # Anything else would make numba compile its kernels once more.
    if value.dtype != dtype or not value.flags.carray:
        object.__setattr__(message, field, np.array(value, dtype, order="C"))
    return tuple(value.shape)


def _fits(value: object, dtype: np.dtype[Any], sizes: tuple[int | None, ...]) -> bool:
    if not isinstance(value, np.ndarray) or value.ndim != len(sizes):
        return False
    kinds = {"c": "biufc", "f": "biuf"}.get(dtype.kind, "biu")
    if value.dtype.kind not in kinds and value.size:
        return False
    return all(size is None or size == got for size, got in zip(sizes, value.shape, strict=True))


def as_bits(values: object, width: int, what: str) -> Bits:
    """Check that `values` is a batch of rows of `width` zeros and ones."""
    array = np.asarray(values)
    if array.ndim != 2 or array.shape[1] != width:
        raise InputError(f"{what} must be shaped (batch, {width}), not {array.shape}")
    if not ((array == 0) | (array == 1)).all():
        raise InputError(f"{what} must hold only zeros and ones")
    return np.array(array, np.uint8, order="C")
