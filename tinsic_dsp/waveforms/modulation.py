"""From code bits to the symbols of a burst, and from received symbols back to LLRs."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from tinsic_dsp.arrays import Bits, Complexes, Indices, Reals, Signs, Symbols
from tinsic_dsp.errors import InputError
from tinsic_dsp.splitmix import output_bits

_BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2}
_HALF_POWER = np.float32(np.sqrt(0.5))


@dataclass(frozen=True)
class Modulation:
    """A constellation, the places of the pilots, and the seed of a cover sequence.

    Bit 0 is +1. A QPSK symbol carries one bit in its real part and the next in its imaginary part,
    at half the power each. A pilot is the symbol of zero bits. The cover is a fixed sequence of ±1
    that multiplies the whole burst, so that a burst read at the wrong instant looks like noise.

    >>> Modulation(pilots=(1,)).map(np.array([[1, 1, 0]], np.uint8)).tolist()
    [[-1, 1, -1, 1]]
    """

    constellation: Literal["bpsk", "qpsk"] = "bpsk"
    pilots: tuple[int, ...] = ()
    cover: int | None = None

    def __post_init__(self) -> None:
        if self.constellation not in _BITS_PER_SYMBOL:
            raise InputError(f'constellation must be "bpsk" or "qpsk", not {self.constellation!r}')
        object.__setattr__(self, "pilots", tuple(sorted(map(int, self.pilots))))
        if len(set(self.pilots)) < len(self.pilots):
            raise InputError("pilots lists a symbol twice")
        if self.cover is not None and not 0 <= self.cover < 2**63:
            raise InputError(f"cover must be a seed from 0 to 2^63 - 1, not {self.cover}")

    @property
    def bits_per_symbol(self) -> int:
        """The code bits in a symbol that is not a pilot."""
        return _BITS_PER_SYMBOL[self.constellation]

    @property
    def is_real(self) -> bool:
        """Whether every symbol is +1 or -1."""
        return self.constellation == "bpsk"

    @property
    def rotations(self) -> Complexes:
        """The changes of a gain's phase that leave the constellation as it is."""
        return np.array([1, -1] if self.is_real else [1, -1, 1j, -1j], np.complex64)

    @property
    def payload_bits(self) -> int:
        """The bits of a payload that the modulation carries itself, and the code does not."""
        return 0

    def code_bits_in(self, symbols: int) -> int:
        """Undo `symbols_for`."""
        return (symbols - len(self.pilots)) * self.bits_per_symbol

    def symbols_for(self, code_bits: int) -> int:
        """The length of a burst that carries so many code bits."""
        data, rest = divmod(code_bits, self.bits_per_symbol)
        if rest:
            raise InputError(f"{self.constellation} needs a code of even length, not {code_bits}")
        symbols = data + len(self.pilots)
        if self.pilots and not 0 <= self.pilots[0] <= self.pilots[-1] < symbols:
            raise InputError(f"pilots must lie between 0 and {symbols - 1}")
        return symbols

    def data_positions(self, symbols: int) -> Indices:
        """The symbols of a burst that are not pilots."""
        return _data_positions(self.pilots, symbols)

    def cover_signs(self, symbols: int) -> Signs:
        """The cover sequence, which is all ones if there is none."""
        return _cover_signs(self.cover, symbols)

    def map(self, bits: Bits) -> Symbols:
        """(batch, code bits) to (batch, symbols) of power 1: int8 if real, else complex64."""
        symbols: Symbols = 1 - 2 * bits.astype(np.int8)
        if not self.is_real:
            symbols = np.multiply(symbols, _HALF_POWER, dtype=np.float32, order="C")
            symbols = symbols.view(np.complex64)
        length = symbols.shape[1] + len(self.pilots)
        if self.pilots:
            data, symbols = symbols, np.full((len(bits), length), self.pilot, symbols.dtype)
            symbols[:, self.data_positions(length)] = data
        return symbols if self.cover is None else symbols * self.cover_signs(length)

    @property
    def pilot(self) -> complex:
        """The symbol of a pilot, before the cover."""
        return 1 if self.is_real else complex(_HALF_POWER, _HALF_POWER)

    def demap(self, equalised: Symbols) -> Reals:
        """The code bits' LLRs from (batch, symbols) that a hypothesis has equalised."""
        length = equalised.shape[1]
        data = (equalised * self.cover_signs(length))[:, self.data_positions(length)]
        if self.is_real:
            return np.ascontiguousarray(data.real, np.float32)
        return np.ascontiguousarray(data, np.complex64).view(np.float32) * _HALF_POWER


@lru_cache(maxsize=32)
def _data_positions(pilots: tuple[int, ...], symbols: int) -> Indices:
    return np.delete(np.arange(symbols), pilots)


@lru_cache(maxsize=32)
def _cover_signs(seed: int | None, symbols: int) -> Signs:
    bits = np.zeros(symbols) if seed is None else output_bits([seed], symbols)[0]
    return np.asarray(1 - 2 * bits.astype(np.int8))
