"""A polar code with an optional outer CRC, and its encoder."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from tinsic_dsp.arrays import Bits, Indices, as_bits
from tinsic_dsp.codes.crc import Crc
from tinsic_dsp.errors import InputError
from tinsic_dsp.polar.rate_matching import Method, RateMatching

LENGTHS = tuple(2**stages for stages in range(5, 13))  # those that need no rate matching


def polar_transform(bits: Bits) -> Bits:
    """Multiply each row by the Kronecker power of [[1, 0], [1, 1]], which is its own inverse."""
    batch, length = bits.shape
    columns = bits.T.copy()  # with the batch last, every step works on long runs
    for stage in range(length.bit_length() - 1):
        pairs = columns.reshape(length >> (stage + 1), 2, batch << stage)
        pairs[:, 0] ^= pairs[:, 1]
    return columns.T.copy()


def codewords_of(matching: RateMatching, inputs: Bits) -> Bits:
    """The sent bits, (batch, length), for inputs of the transform, (batch, mother_length)."""
    mother = polar_transform(inputs)
    return mother if matching.method is None else mother.take(matching.sent, axis=1)


def inputs_of(matching: RateMatching, codewords: Bits) -> Bits:
    """Undo `codewords_of`. A punctured bit only affects inputs that are frozen."""
    if matching.method is None:
        return polar_transform(codewords)
    size = matching.mother_length
    mother = np.zeros((len(codewords), size), np.uint8)
    mother[:, matching.sent[:size]] = codewords[:, :size]
    inputs = polar_transform(mother)
    inputs[:, matching.unsent] = 0
    return inputs


@dataclass(frozen=True)
class PolarCode:
    """Arıkan's code, not systematic and with no bit reversal.

    A payload and then its CRC fill `info_positions` in increasing order; frozen bits are 0.
    `length` counts the bits that are sent. If it is not a power of two, `rate_matching` says how
    they come from a mother code, and `info_positions` are that code's.
    """

    decoder: ClassVar[str] = "scl"

    length: int
    info_positions: tuple[int, ...]
    crc: Crc
    rate_matching: Method | None = None

    def __post_init__(self) -> None:
        size = self.matching.mother_length
        positions = tuple(sorted(map(int, self.info_positions)))
        object.__setattr__(self, "info_positions", positions)
        if self.payload_bits < 1:
            raise InputError(f"{len(positions)} info_positions leave no room beside the CRC")
        if positions[0] < 0 or positions[-1] >= size:
            raise InputError(f"info_positions must lie between 0 and {size - 1}")
        for position, following in pairwise(positions):
            if position == following:
                raise InputError(f"info_positions lists {position} twice")
        if np.isin(unsent := self.matching.unsent, positions).any():
            raise InputError(
                f"the first {len(unsent)} bits are punctured, so info_positions must not list them"
            )

    @property
    def payload_bits(self) -> int:
        """The bits of a codeword that the user chooses."""
        return len(self.info_positions) - self.crc.bits

    @cached_property
    def positions(self) -> Indices:
        """`info_positions` as an array."""
        return np.array(self.info_positions)

    @cached_property
    def matching(self) -> RateMatching:
        """Which bits of the mother code are sent."""
        return RateMatching(self.length, self.rate_matching)

    def encode(self, payloads: ArrayLike) -> Bits:
        """Encode (batch, payload_bits) zeros and ones into uint8 (batch, length)."""
        bits = as_bits(payloads, self.payload_bits, "payloads")
        inputs = np.zeros((len(bits), self.matching.mother_length), np.uint8)
        inputs[:, self.positions] = np.hstack([bits, self.crc.checksum(bits)])
        return codewords_of(self.matching, inputs)

    def payloads_of(self, codewords: Bits) -> Bits:
        """Undo `encode`, with no check: (batch, length) to (batch, payload_bits)."""
        return inputs_of(self.matching, codewords)[:, self.positions[: self.payload_bits]]

    def syndromes(self, codewords: Bits) -> Bits:
        """The CRC bits that each codeword gets wrong: (batch, length) to (batch, crc.bits)."""
        info = inputs_of(self.matching, codewords)[:, self.positions]
        payloads, checks = np.hsplit(info, [self.payload_bits])
        return self.crc.checksum(payloads) ^ checks
