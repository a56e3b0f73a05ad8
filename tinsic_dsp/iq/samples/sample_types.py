"""How one sample is stored, and the conversion to and from complex64."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.arrays import Complexes
from tinsic_dsp.errors import InputError

_NAME = re.compile(r"([cr])(f32|f64|[isu](?:8|16|32))(?:_(le|be))?")
_UHD_NAMES = {"fc32": "cf32", "fc64": "cf64", "sc8": "cs8", "sc16": "cs16", "uc8": "cu8"}


@dataclass(frozen=True)
class SampleType:
    """I then Q, or one real number. Integers stand for the range from -1 to 1.

    >>> SampleType.named("cu8").decode(bytes([0, 192]), channels=1)
    array([[-1.+0.5j]], dtype=complex64)
    """

    kind: str  # "f", "i" or "u", as in numpy
    bits: int  # of one component
    is_complex: bool = True
    big_endian: bool = False
    spare_bits: int = field(default=0, compare=False)  # unused, at the top of a signed integer

    @classmethod
    def named(cls, name: str) -> SampleType | None:
        """The type that a SigMF name ("ci16_le") or a common one ("cs16", "sc16") stands for."""
        match = _NAME.fullmatch(_UHD_NAMES.get(name.lower(), name.lower()))
        if not match:
            return None
        domain, number, order = match.groups()
        bits = int(number[1:])
        return cls(number[0].replace("s", "i"), bits, domain == "c", order == "be" and bits > 8)

    @classmethod
    def from_format(cls, name: str) -> SampleType:
        """The type that a user asked for by `name`."""
        if sample_type := cls.named(name):
            return sample_type
        raise InputError(
            f"unknown format {name!r}; use cf32, cf64, cs32, cs16, cs8, cu8 or any SigMF datatype"
        )

    @property
    def name(self) -> str:
        """The name in SigMF's style."""
        order = "" if self.bits == 8 else "_be" if self.big_endian else "_le"
        return f"{'c' if self.is_complex else 'r'}{self.kind}{self.bits}{order}"

    @property
    def size(self) -> int:
        """The bytes in one sample of one channel."""
        return self.bits // 8 * (2 if self.is_complex else 1)

    @property
    def component(self) -> np.dtype[Any]:
        """The numpy type of I or of Q."""
        return np.dtype(f"{'>' if self.big_endian else '<'}{self.kind}{self.bits // 8}")

    def decode(self, data: bytes, channels: int) -> Complexes:
        """Convert whole time steps of interleaved channels to (channels, length)."""
        if self.bits == 24:
            values = to_floats(_widen_24(data, self.big_endian))
        else:
            values = to_floats(np.frombuffer(data, self.component))
        if self.spare_bits:
            values *= 2.0**self.spare_bits
            if values.min(initial=0) >= 0:  # the spare bits may be zeros, and not the sign
                values[values >= 1] -= 2
        samples = values.view(np.complex64) if self.is_complex else values.astype(np.complex64)
        return samples.reshape(-1, channels).T

    def encode(self, samples: Complexes) -> bytes:
        """Undo `decode`. An integer type clips what lies outside its range."""
        steps = np.ascontiguousarray(samples.T, np.complex64)
        values = steps.view(np.float32) if self.is_complex else steps.real
        if self.kind == "f":
            return values.astype(self.component).tobytes()
        half = 2.0 ** (self.bits - 1)
        levels = np.clip(np.rint(np.nan_to_num(values).astype(np.float64) * half), -half, half - 1)
        return np.asarray(levels + half * (self.kind == "u"), self.component).tobytes()


CF32 = SampleType("f", 32)


def to_floats(numbers: NDArray[Any]) -> NDArray[np.float32]:
    """Convert real numbers to float32, with an integer type's range mapped to [-1, 1)."""
    if numbers.dtype.kind == "f":
        with np.errstate(over="ignore", invalid="ignore"):
            return numbers.astype(np.float32)
    bits = 8 * numbers.dtype.itemsize
    # The middle of a wide unsigned range comes off before float32 rounds a weak signal away.
    values: NDArray[Any] = numbers.astype(np.float32 if bits <= 16 else np.float64)
    if numbers.dtype.kind == "u":
        values -= 2.0 ** (bits - 1)
    values *= 2.0 ** (1 - bits)
    return values.astype(np.float32, copy=False)


def _widen_24(data: bytes, big_endian: bool) -> NDArray[np.int32]:
    wide = np.zeros((len(data) // 3, 4), np.uint8)
    wide[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)[:, :: -1 if big_endian else 1]
    return wide.view("<i4").ravel()
