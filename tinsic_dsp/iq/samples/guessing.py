"""Which sample type the bytes of a headerless file look like. This only ever advises.

Read as the right type, a signal takes the fewest bits per byte to describe: under a Gaussian model,
log2(RMS × sqrt(2πe)) bits per value. Read as a wrong type it is closer to uniform, which takes 8.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.iq.storage.stored import Stored

_FLOATS = {"cf32": "<f4", "cf64": "<f8", "cf32_be": ">f4", "cf64_be": ">f8"}
_INTEGERS = {
    "cs8": "i1",
    "cu8": "u1",
    "cs16": "<i2",
    "cu16": "<u2",
    "cs32": "<i4",
    "ci16_be": ">i2",
    "ci32_be": ">i4",
}
_WINDOW = 3 << 14  # a multiple of every sample size, those of packed 12 and 24 bits too
_FEWEST_BYTES = 256
_FEWEST_PATTERNS = 20  # of eight bytes
# Tuned on noise and on our own signals, at levels from a few steps to clipping.
_MOST_BITS_PER_BYTE = 7.85
_MARGIN_BITS_PER_BYTE = 0.1
_FLOAT_OCTAVES = 8  # between the quartiles; a noise-free pulse's zeros lie far under the rest
_DC_WEIGHT = 0.05  # an offset costs little, but it is all that tells signed from unsigned
_LANES = 6  # a wider or packed type gives every second or third value another level


def guess_format(file: Stored) -> str | None:
    """The likeliest sample format of a file, or None if its bytes leave doubt."""
    size, windows = file.size if file.path else 0, []  # going far into a packed file takes long
    with file.open() as stream:
        for position in sorted({size * quarter // 4 // _WINDOW * _WINDOW for quarter in range(4)}):
            stream.seek(position)
            windows.append(stream.read(_WINDOW))
    data = b"".join(windows)
    data = data[: len(data) // 48 * 48]
    if len(data) < _FEWEST_BYTES or _lacks_noise(data):
        return None
    for name, dtype in _FLOATS.items():
        if _plausible_floats(data, dtype):
            return name.replace("32", "64") if _widened_floats(data, dtype[0]) else name
    costs = {name: _bits_per_byte(np.frombuffer(data, dtype)) for name, dtype in _INTEGERS.items()}
    best, second = sorted(costs, key=costs.__getitem__)[:2]
    clear = costs[best] < min(_MOST_BITS_PER_BYTE, costs[second] - _MARGIN_BITS_PER_BYTE)
    return best if clear else None


def _lacks_noise(data: bytes) -> bool:
    """Silence, or a signal of a few exact levels, makes sense as several types."""
    return len(np.unique(np.frombuffer(data, np.uint64))) < _FEWEST_PATTERNS


def _plausible_floats(data: bytes, dtype: str) -> bool:
    """A signal's values mostly lie within a few octaves; other bytes scatter widely."""
    values = np.frombuffer(data, dtype)
    with np.errstate(all="ignore"):
        octaves = np.log2(np.abs(values[values != 0]))
    usual = np.isfinite(octaves) & (np.abs(octaves) < 60)
    if not (usual.size and usual.mean() > 0.95):
        return False
    return bool(np.ptp(np.percentile(octaves[usual], [25, 75])) < _FLOAT_OCTAVES)


def _widened_floats(data: bytes, order: str) -> bool:
    """Doubles that were once floats or integers end in 29 zero bits."""
    words = np.frombuffer(data, f"{order}u8")
    return not (words % np.uint64(1 << 29)).any() and _plausible_floats(data, f"{order}f8")


def _bits_per_byte(numbers: NDArray[Any]) -> float:
    width = numbers.dtype.itemsize
    values = numbers.astype(np.int64) - (numbers.dtype.kind == "u") * (1 << 8 * width - 1)
    used = int(np.bitwise_or.reduce(values))
    values = (values // max(1, used & -used)).reshape(-1, 2)  # low bits that are never set are free
    fraction = 1.0
    if not values[:, 1].any():  # a BPSK signal on its way to a transmitter has no Q
        values, fraction = values[:, :1], 0.5
    lanes = values.reshape(-1, _LANES, values.shape[1])
    powers = lanes.var(axis=0) + _DC_WEIGHT * lanes.mean(axis=0) ** 2 + 1
    if (powers.max(axis=0) > 4 * powers.min(axis=0)).any():
        return math.inf
    return fraction * math.log2(2 * math.pi * math.e * powers.mean()) / 2 / width
