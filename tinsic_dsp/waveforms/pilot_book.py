"""The pilot sequences among which a payload chooses.

    pilot i at symbol t = j^m(t) · exp(2πj · i · n(t) / 2^bits)

Output t of SplitMix64 with the seed 2^32 gives n(t) in its lowest `bits` bits, and m(t) in its two
highest. These are random rows of a DFT matrix, so a receiver can test all pilots with one FFT.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tinsic_dsp.arrays import Bits, Complexes, Indices
from tinsic_dsp.errors import InputError
from tinsic_dsp.splitmix import output_bits, outputs

MOST_BITS = 22
SHORTEST, LONGEST = 8, 1024
_SEED = 2**32  # the seeds below it belong to the covers


@dataclass(frozen=True)
class PilotBook:
    """2^`bits` pilots of `symbols` symbols each, of constant modulus 1.

    >>> PilotBook(bits=4, symbols=8).index_of(np.array([[0, 1, 1, 0, 1, 1]], np.uint8)).tolist()
    [6]
    """

    bits: int
    symbols: int

    def __post_init__(self) -> None:
        if not 1 <= self.bits <= MOST_BITS:
            raise InputError(f"pilot_bits must be from 1 to {MOST_BITS}, not {self.bits}")
        if not SHORTEST <= self.symbols <= LONGEST:
            raise InputError(
                f"pilot_symbols must be from {SHORTEST} to {LONGEST:,}, not {self.symbols}"
            )

    @property
    def size(self) -> int:
        """The number of pilots."""
        return 1 << self.bits

    @cached_property
    def rows(self) -> Indices:
        """n(t) for each symbol."""
        return np.asarray(outputs([_SEED], self.symbols)[0] % np.uint64(self.size), np.int64)

    @cached_property
    def _quarter_turns(self) -> Indices:
        return np.asarray(outputs([_SEED], self.symbols)[0] >> np.uint64(62), np.int64)

    def sequences(self, index: Indices) -> Complexes:
        """The pilots with these numbers: (count, symbols)."""
        turns = (index[:, None] * self.rows & self.size - 1) / self.size + self._quarter_turns / 4
        angles = (2 * np.pi * turns).astype(np.float32)
        return np.stack([np.cos(angles), np.sin(angles)], axis=2).view(np.complex64)[..., 0]

    def covers(self, index: Indices, code_bits: int) -> Bits:
        """The bits that are added to the codeword after each pilot: (count, code_bits)."""
        return output_bits(index, code_bits)

    def index_of(self, bits: Bits) -> Indices:
        """The number that the first bits of each row spell, most significant first."""
        return np.asarray(bits[:, : self.bits] @ (1 << self._places), np.int64)

    def bits_of(self, index: Indices) -> Bits:
        """Undo `index_of`: (count, bits)."""
        return (index[:, None] >> self._places & 1).astype(np.uint8)

    @property
    def _places(self) -> Indices:
        return np.arange(self.bits)[::-1]
