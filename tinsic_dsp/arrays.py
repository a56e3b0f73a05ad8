"""Names for the array types in use, and the check that messages apply to their arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tinsic_dsp.errors import InputError

Bits = NDArray[np.uint8]
Flags = NDArray[np.bool_]
Signs = NDArray[np.int8]
Indices = NDArray[np.int64]
Reals = NDArray[np.float32]
Doubles = NDArray[np.float64]
Complexes = NDArray[np.complex64]
Symbols = NDArray[Any]  # real where the modulation is, and otherwise complex64

_CONVERTIBLE = {"c": "biufc", "f": "biuf"}  # by kind of dtype; integers come only from integers


def conform(
    message: object, field: str, dtype: type[np.generic], **axes: int | None
) -> tuple[int, ...]:
    """Apply `conformed` to a field of a frozen dataclass, in place, and return its shape."""
    value = getattr(message, field)
    if not _is_ready(value, dtype, axes):
        value = conformed(value, f"{type(message).__name__}.{field}", dtype, axes)
        object.__setattr__(message, field, value)
    shape: tuple[int, ...] = value.shape
    return shape


def conform_optional(message: object, dtype: type[np.generic], length: int, *fields: str) -> None:
    """Apply `conform` to those one-dimensional fields that are not None."""
    for field in fields:
        if getattr(message, field) is not None:
            conform(message, field, dtype, count=length)


def require_signs(symbols: object, owner: str) -> None:
    """Refuse whole-number symbols other than +1 and -1, such as bits, and complex zeros."""
    if isinstance(symbols, np.ndarray) and symbols.dtype.kind == "c" and not symbols.all():
        raise ValueError(f"{owner}.symbols must be points of the constellation, and none is 0")
    if not (isinstance(symbols, np.ndarray) and symbols.dtype.kind in "biu"):
        return
    # Unlike a numpy reduction, this does not hand the GIL to another thread.
    if symbols.astype(np.int8, copy=False).tobytes().translate(None, b"\x01\xff"):
        raise ValueError(f"{owner}.symbols must be +1 or -1, not bits; use 1 - 2 * bits")


def conformed(
    value: Any, name: str, dtype: type[np.generic], axes: Mapping[str, int | None]
) -> NDArray[Any]:
    """`value` as a contiguous, writable array of `dtype`: numba would compile again for any other.

    `axes` names each axis and gives its length, or None if any length will do.
    """
    if _is_ready(value, dtype, axes):
        return np.asarray(value)
    kinds = _CONVERTIBLE.get(np.dtype(dtype).kind, "biu")
    if _has_shape(value, axes) and (value.dtype.kind in kinds or not value.size):
        return np.array(value, dtype, order="C")
    wanted = ", ".join(axis if size is None else f"{axis}={size}" for axis, size in axes.items())
    got = f"{value.dtype} {value.shape}" if isinstance(value, np.ndarray) else type(value).__name__
    raise TypeError(f"{name} must be an array of {np.dtype(dtype)} shaped ({wanted}), not {got}")


def _is_ready(value: Any, dtype: type[np.generic], axes: Mapping[str, int | None]) -> bool:
    return _has_shape(value, axes) and value.dtype == dtype and bool(value.flags.carray)


def _has_shape(value: object, axes: Mapping[str, int | None]) -> bool:
    if not isinstance(value, np.ndarray) or value.ndim != len(axes):
        return False
    # A plain loop, because this runs some twenty times in each pass of the receiver.
    for wanted, size in zip(axes.values(), value.shape):  # noqa: B905
        if wanted is not None and wanted != size:
            return False
    return True


def count_bits(values: ArrayLike) -> Indices:
    """The ones in each whole number, which `np.bitwise_count` gives only from numpy 2 on."""
    octets = np.array(values, np.uint64)[..., None].view(np.uint8)
    return np.asarray(np.unpackbits(octets, axis=-1).sum(axis=-1), np.int64)


def as_bits(values: object, width: int, what: str) -> Bits:
    """Check that `values` is a batch of rows of `width` zeros and ones."""
    array = np.asarray(values)
    if array.ndim != 2 or array.shape[1] != width:
        raise InputError(f"{what} must be shaped (batch, {width}), not {array.shape}")
    if not ((array == 0) | (array == 1)).all():
        raise InputError(f"{what} must hold only zeros and ones")
    return np.array(array, np.uint8, order="C")
