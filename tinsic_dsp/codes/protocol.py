"""What a waveform needs of its channel code."""

from collections.abc import Callable
from typing import Protocol

from tinsic_dsp.arrays import Bits, Indices, Reals

# From (batch, length) LLRs to candidates: the row that each came from, and its payload.
Decode = Callable[[Reals], tuple[Indices, Bits]]


class Code(Protocol):
    """A binary block code. It is a frozen dataclass, whose fields a waveform file stores.

    A code says how it is decoded in one of two ways:

    - It has a method `decode(llrs)`, which takes (batch, length) LLRs and returns two arrays: the
      rows that gave a candidate, and the candidates' payloads. A row may give any number, best
      first. The receiver tries the signs, tests the candidates and cancels them.
    - It has a class attribute `decoder`, which is a decoder block or the name of one.
    """

    @property
    def payload_bits(self) -> int:
        """The bits of a codeword that the user chooses."""

    @property
    def length(self) -> int:
        """The bits of a codeword that are sent."""

    def encode(self, payloads: Bits) -> Bits:
        """Encode (batch, payload_bits) zeros and ones into uint8 (batch, length)."""
