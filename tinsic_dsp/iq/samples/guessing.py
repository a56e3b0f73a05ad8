"""Which sample type the bytes of a headerless file look like. This only ever advises."""

from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

_FLOATS = {"cf32": "<f4", "cf64": "<f8"}
_WINDOW = 1 << 15
_FEWEST_BYTES = 256


def guess_format(file: BinaryIO) -> str | None:
    """The likeliest sample format for a seekable file, or None if its bytes give no clue."""
    size = file.seek(0, 2)
    windows = []
    for position in sorted({size * quarter // 4 // _WINDOW * _WINDOW for quarter in range(4)}):
        file.seek(position)
        windows.append(file.read(_WINDOW))
    data = b"".join(windows)
    data = data[: len(data) // 16 * 16]
    if len(data) < _FEWEST_BYTES or _silent(data):
        return None
    for name, dtype in _FLOATS.items():
        if _plausible_floats(data, dtype):
            return "cf64" if _widened_floats(data) else name
    return _likeliest_integers(np.frombuffer(data, np.uint8))


def _silent(data: bytes) -> bool:
    """Floats that were multiplied by zero keep their sign bits."""
    return not (np.frombuffer(data, "<u4") << 1).any()


def _plausible_floats(data: bytes, dtype: str) -> bool:
    """A signal's values lie within some octaves of one another; other bytes scatter widely."""
    values = np.frombuffer(data, dtype)
    with np.errstate(all="ignore"):
        octaves = np.log2(np.abs(values[values != 0]))
    usual = np.isfinite(octaves) & (np.abs(octaves) < 60)
    return bool(usual.size and usual.mean() > 0.95 and octaves[usual].std() < 6)


def _widened_floats(data: bytes) -> bool:
    """Doubles that were once floats or integers end in 29 zero bits."""
    words = np.frombuffer(data, "<u4")
    return not (words[0::2] % (1 << 29)).any() and _plausible_floats(data, "<f8")


def _likeliest_integers(data: NDArray[np.uint8]) -> str | None:
    """Only the most significant byte of a sample gathers, and it does so near the type's zero."""
    spreads = [_spread(data[first::4]) for first in range(4)]
    if 0 < sum(spreads[1::2]) < 0.7 * sum(spreads[0::2]):
        return "cs16"
    low, high = (np.abs(data[first::2].view(np.int8).astype(float)).mean() for first in (0, 1))
    # Uniform bytes lie 64 from zero on average.
    return "cs8" if high < 56 else "cu8" if min(low, high) > 72 else None


def _spread(values: NDArray[np.uint8]) -> float:
    """The mean distance, modulo 256, from the commonest value, which a DC offset moves."""
    centre = np.uint8(np.bincount(values).argmax())
    return float(np.abs((values - centre).view(np.int8).astype(float)).mean())
