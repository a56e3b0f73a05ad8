"""A polar code with an outer CRC, and its encoder."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from tinsic_dsp.arrays import Bits, Indices, as_bits
from tinsic_dsp.codes.crc import Crc
from tinsic_dsp.errors import InputError

LENGTHS = tuple(2**stages for stages in range(5, 13))


def polar_transform(bits: Bits) -> Bits:
    """Multiply each row by the Kronecker power of [[1, 0], [1, 1]], which is its own inverse."""
    batch, length = bits.shape
    columns = bits.T.copy()  # with the batch last, every step works on long runs
    for stage in range(length.bit_length() - 1):
        pairs = columns.reshape(length >> (stage + 1), 2, batch << stage)
        pairs[:, 0] ^= pairs[:, 1]
    return columns.T.copy()


def require_length(length: int) -> None:
    """Refuse a code length that the decoder does not support."""
    if length not in LENGTHS:
        raise InputError(
            f"slot_symbols must be a power of two from {LENGTHS[0]} to {LENGTHS[-1]}, not {length}"
        )


@dataclass(frozen=True)
class PolarCode:
    """Arıkan's code, not systematic and with no bit reversal.

    A payload and then its CRC fill `info_positions` in increasing order; frozen bits are 0.
    """

    decoder: ClassVar[str] = "scl"

    length: int
    info_positions: tuple[int, ...]
    crc: Crc

    def __post_init__(self) -> None:
        require_length(self.length)
        positions = tuple(sorted(map(int, self.info_positions)))
        object.__setattr__(self, "info_positions", positions)
        if self.payload_bits < 1:
            raise InputError(f"{len(positions)} info_positions leave no room beside the CRC")
        if positions[0] < 0 or positions[-1] >= self.length:
            raise InputError(f"info_positions must lie between 0 and {self.length - 1}")
        for position, following in pairwise(positions):
            if position == following:
                raise InputError(f"info_positions lists {position} twice")

    @property
    def payload_bits(self) -> int:
        """The bits of a codeword that the user chooses."""
        return len(self.info_positions) - self.crc.bits

    @cached_property
    def positions(self) -> Indices:
        """`info_positions` as an array."""
        return np.array(self.info_positions)

    def encode(self, payloads: ArrayLike) -> Bits:
        """Encode (batch, payload_bits) zeros and ones into uint8 (batch, length)."""
        bits = as_bits(payloads, self.payload_bits, "payloads")
        inputs = np.zeros((len(bits), self.length), np.uint8)
        inputs[:, self.positions] = np.hstack([bits, self.crc.checksum(bits)])
        return polar_transform(inputs)

    def payloads_of(self, codewords: Bits) -> Bits:
        """Undo `encode`, with no check: (batch, length) to (batch, payload_bits)."""
        return polar_transform(codewords)[:, self.positions[: self.payload_bits]]

    def syndromes(self, codewords: Bits) -> Bits:
        """The CRC bits that each word gets wrong: (batch, length) to (batch, crc.bits)."""
        info = polar_transform(codewords)[:, self.positions]
        payloads, checks = np.hsplit(info, [self.payload_bits])
        return self.crc.checksum(payloads) ^ checks
