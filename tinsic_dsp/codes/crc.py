"""Cyclic redundancy checks, most significant bit first, with no reflection and no final XOR."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from tinsic_dsp.arrays import Bits
from tinsic_dsp.errors import InputError

MAX_CRC_BITS = 64


@dataclass(frozen=True)
class Crc:
    """A CRC of `bits` bits. `polynomial` leaves out its leading term; `init` presets the register.

    The CRC named "none" has 0 bits, so every message passes it.

    >>> message = np.unpackbits(np.frombuffer(b"123456789", np.uint8))
    >>> np.packbits(Crc.named("crc16").checksum(message[None])).tobytes().hex()
    '29b1'
    """

    bits: int
    polynomial: int
    init: int

    def __post_init__(self) -> None:
        if not 0 <= self.bits <= MAX_CRC_BITS:
            raise InputError(f"crc.bits must be from 0 to {MAX_CRC_BITS}, not {self.bits}")
        if not min(self.bits, 1) <= self.polynomial < 1 << self.bits:
            raise InputError(
                f"crc.polynomial {self.polynomial:#x} must be positive and fit in {self.bits} "
                "bits; leave out its leading term"
            )
        if not 0 <= self.init < 1 << self.bits:
            raise InputError(f"crc.init {self.init:#x} does not fit in {self.bits} bits")

    @classmethod
    def of_polynomial(cls, bits: int, polynomial: int, init: int | None = None) -> Crc:
        """Like the constructor, but the register is preset to ones unless `init` says otherwise."""
        crc = cls(bits, polynomial, 0)
        return replace(crc, init=(1 << bits) - 1 if init is None else init)

    @classmethod
    def named(cls, name: str) -> Crc:
        """One of `NAMED_CRCS`, in any letter case, with or without a hyphen."""
        try:
            return NAMED_CRCS[name.lower().replace("-", "")]
        except KeyError:
            raise InputError(f"unknown CRC {name!r}; choose from {', '.join(NAMED_CRCS)}") from None

    def checksum(self, messages: Bits) -> Bits:
        """The check bits of each message: (batch, length) to (batch, bits)."""
        if not self.bits:
            return np.zeros((len(messages), 0), np.uint8)
        matrix, constant = _affine_form(self, messages.shape[1])
        # einsum keeps this small product away from BLAS and its threads; wrapping keeps parity.
        checks: Bits = (np.einsum("bm,cm->bc", messages, matrix) & 1) ^ constant
        return checks


@lru_cache(maxsize=32)
def _affine_form(crc: Crc, length: int) -> tuple[Bits, Bits]:
    """The (bits, length) matrix A and the vector b for which a checksum is A·message + b."""

    def shift(register: int) -> int:
        overflow = register >> (crc.bits - 1)
        return ((register << 1) % (1 << crc.bits)) ^ (crc.polynomial * overflow)

    def unpack(register: int) -> list[int]:
        return [(register >> place) & 1 for place in reversed(range(crc.bits))]

    columns, impulse, preset = [], crc.polynomial, crc.init
    for _ in range(length):
        columns.append(unpack(impulse))
        impulse, preset = shift(impulse), shift(preset)
    return np.array(columns[::-1], np.uint8).T.copy(), np.array(unpack(preset), np.uint8)


# Registers are preset to ones, so that a constant input is not a codeword.
NAMED_CRCS = {
    "crc11": Crc(11, 0x621, 0x7FF),  # 5G NR's polynomial
    "crc16": Crc(16, 0x1021, 0xFFFF),  # CCITT's
    "crc21": Crc(21, 0x102899, 0x1FFFFF),  # CAN FD's
    "none": Crc(0, 0, 0),
}
