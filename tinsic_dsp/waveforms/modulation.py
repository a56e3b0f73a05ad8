"""From code bits to the symbols of a burst, and from received symbols back to LLRs."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from tinsic_dsp.arrays import Bits, Complexes, Indices, Reals, Signs, Symbols
from tinsic_dsp.errors import InputError
from tinsic_dsp.splitmix import output_bits
from tinsic_dsp.waveforms.pilot_book import PilotBook

_BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2}
_HALF_POWER = np.float32(np.sqrt(0.5))
_BLOCKS_FOR_CHOSEN_PILOTS = dict.fromkeys(("estimator", "decoder", "framing", "carrier"), "pilot")


@dataclass(frozen=True)
class Modulation:
    """A constellation, the places of the pilots, and the seed of a cover sequence.

    Bit 0 is +1. A QPSK symbol carries one bit in its real part and the next in its imaginary part,
    at half the power each. A pilot is the symbol of zero bits. The cover is a fixed sequence of ±1
    that multiplies the whole burst, so that a burst read at the wrong instant looks like noise.

    With `pilot_bits`, that many bits of the payload choose a pilot sequence and a cover instead.
    The pilot fills the first `pilot_symbols` symbols, and has the fraction `pilot_energy` of the
    burst's energy.

    >>> Modulation(pilots=(1,)).map(np.array([[1, 1, 0]], np.uint8)).tolist()
    [[-1, 1, -1, 1]]
    """

    constellation: Literal["bpsk", "qpsk"] = "bpsk"
    pilots: tuple[int, ...] = ()
    cover: int | None = None
    pilot_bits: int = 0
    pilot_symbols: int = 0
    pilot_energy: float = 0.0

    def __post_init__(self) -> None:
        if self.constellation not in _BITS_PER_SYMBOL:
            raise InputError(f'constellation must be "bpsk" or "qpsk", not {self.constellation!r}')
        object.__setattr__(self, "pilots", tuple(sorted(map(int, self.pilots))))
        if len(set(self.pilots)) < len(self.pilots):
            raise InputError("pilots lists a symbol twice")
        if self.cover is not None and not 0 <= self.cover < 2**63:
            raise InputError(f"cover must be a seed from 0 to 2^63 - 1, not {self.cover}")
        if self.pilot_bits or self.pilot_symbols or self.pilot_energy:
            self._check_chosen_pilots()

    def _check_chosen_pilots(self) -> None:
        PilotBook(self.pilot_bits, self.pilot_symbols)
        if not 0 < self.pilot_energy < 1:
            raise InputError(f"pilot_energy must lie between 0 and 1, not {self.pilot_energy}")
        if self.is_real or self.pilots or self.cover is not None:
            raise InputError('pilot_bits needs constellation = "qpsk", and no pilots or cover')

    @cached_property
    def pilot_book(self) -> PilotBook | None:
        """The pilots among which a payload chooses, if it does."""
        return PilotBook(self.pilot_bits, self.pilot_symbols) if self.pilot_bits else None

    @property
    def blocks(self) -> Mapping[str, str]:
        """The roles in which this modulation needs a block of its own, and those blocks."""
        return dict(_BLOCKS_FOR_CHOSEN_PILOTS) if self.pilot_bits else {}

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
        return self.pilot_bits

    def code_bits_in(self, symbols: int) -> int:
        """Undo `symbols_for`."""
        return (symbols - len(self.pilots) - self.pilot_symbols) * self.bits_per_symbol

    def symbols_for(self, code_bits: int) -> int:
        """The length of a burst that carries so many code bits."""
        data, rest = divmod(code_bits, self.bits_per_symbol)
        if rest:
            raise InputError(f"{self.constellation} needs a code of even length, not {code_bits}")
        symbols = data + len(self.pilots) + self.pilot_symbols
        if self.pilots and not 0 <= self.pilots[0] <= self.pilots[-1] < symbols:
            raise InputError(f"pilots must lie between 0 and {symbols - 1}")
        return symbols

    def data_positions(self, symbols: int) -> Indices:
        """The symbols of a burst that are not pilots."""
        return _data_positions(self.pilots or tuple(range(self.pilot_symbols)), symbols)

    def cover_signs(self, symbols: int) -> Signs:
        """The cover sequence, which is all ones if there is none."""
        return _cover_signs(self.cover, symbols)

    def powers(self, symbols: int) -> tuple[float, float]:
        """The power of a chosen pilot's symbols and of the others, in a burst of this length."""
        return (
            self.pilot_energy * symbols / max(self.pilot_symbols, 1),
            (1 - self.pilot_energy) * symbols / (symbols - self.pilot_symbols),
        )

    def map(self, bits: Bits, chosen: Indices | None = None) -> Symbols:
        """(batch, code bits) to (batch, symbols) of mean power 1: int8 if real, else complex64.

        If the payload chooses the pilot, `chosen` holds the number of each burst's pilot.
        """
        if book := self.pilot_book:
            chosen = _required(chosen)
            data = self._points(bits ^ book.covers(chosen, bits.shape[1]))
            pilot_power, data_power = self.powers(book.symbols + data.shape[1])
            return np.hstack([pilot_power**0.5 * book.sequences(chosen), data_power**0.5 * data])
        symbols = self._points(bits)
        length = symbols.shape[1] + len(self.pilots)
        if self.pilots:
            data, symbols = symbols, np.full((len(bits), length), self.pilot, symbols.dtype)
            symbols[:, self.data_positions(length)] = data
        return symbols if self.cover is None else symbols * self.cover_signs(length)

    def _points(self, bits: Bits) -> Symbols:
        signs: Symbols = 1 - 2 * bits.astype(np.int8)
        if self.is_real:
            return signs
        return np.multiply(signs, _HALF_POWER, dtype=np.float32, order="C").view(np.complex64)

    @property
    def pilot(self) -> complex:
        """The symbol of a pilot, before the cover."""
        return 1 if self.is_real else complex(_HALF_POWER, _HALF_POWER)

    def demap(self, equalised: Symbols, chosen: Indices | None = None) -> Reals:
        """The code bits' LLRs from (batch, symbols) that a hypothesis has equalised."""
        length = equalised.shape[1]
        data = (equalised * self.cover_signs(length))[:, self.data_positions(length)]
        if self.is_real:
            return np.ascontiguousarray(data.real, np.float32)
        llrs = np.ascontiguousarray(data, np.complex64).view(np.float32) * _HALF_POWER
        if book := self.pilot_book:
            llrs *= 1 - 2 * book.covers(_required(chosen), llrs.shape[1]).astype(np.int8)
        return llrs


def _required(chosen: Indices | None) -> Indices:
    if chosen is None:
        raise InputError(
            "this waveform's payloads choose their pilots, which this block does not support; "
            "use the waveform's default block"
        )
    return chosen


@lru_cache(maxsize=32)
def _data_positions(pilots: tuple[int, ...], symbols: int) -> Indices:
    return np.delete(np.arange(symbols), pilots)


@lru_cache(maxsize=32)
def _cover_signs(seed: int | None, symbols: int) -> Signs:
    bits = np.zeros(symbols) if seed is None else output_bits([seed], symbols)[0]
    return np.asarray(1 - 2 * bits.astype(np.int8))
