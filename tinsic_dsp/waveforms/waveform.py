"""The air interface: frame, code, modulation and access rule."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from tinsic_dsp.arrays import Bits, Indices, Symbols, as_bits, count_bits
from tinsic_dsp.codes import scrambler
from tinsic_dsp.codes.crc import Crc
from tinsic_dsp.codes.protocol import Code
from tinsic_dsp.errors import InputError
from tinsic_dsp.layout import Layout
from tinsic_dsp.polar.code import PolarCode
from tinsic_dsp.polar.construction import design_by_approximation, sign_positions
from tinsic_dsp.waveforms import files
from tinsic_dsp.waveforms.modulation import Modulation
from tinsic_dsp.waveforms.notebook import waveform_html
from tinsic_dsp.waveforms.pilot_book import PilotBook
from tinsic_dsp.waveforms.toml import format_table

HOPS = (1, 2, 4, 8)
SLOT_CHOICES = ("random", "hash", "unslotted", "pilot")
MAX_FRAME_SYMBOLS = 2**24
FEWEST_HOP_SYMBOLS = 16


@dataclass(frozen=True)
class Waveform:
    """Everything that a transmitter and a receiver must agree on.

    A user spreads its codeword over `hops` fades. It picks its slot at random, by a hash of its
    payload or by the number of the pilot that its payload chooses, or it sends at any instant if
    the waveform is unslotted. It picks one of `power_levels`, each as likely as the next; only
    their ratios count. With `scrambler`, the payload is scrambled before it is encoded.

    >>> paper = Waveform.load("paper")
    >>> paper.payload_bits, paper.slot_symbols, paper.slots, paper.frame_symbols
    (100, 512, 58, 30000)
    """

    name: str
    code: Code
    slots: int
    frame_symbols: int
    hops: int = 1
    slot_choice: Literal["random", "hash", "unslotted", "pilot"] = "random"
    power_levels: tuple[float, ...] = (1.0,)
    modulation: Modulation = field(default_factory=Modulation)
    scrambler: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "power_levels", tuple(map(float, self.power_levels)))
        self._check_frame()
        self._check_hops()
        if self.slot_choice not in SLOT_CHOICES:
            raise InputError(f"slot_choice must be one of {SLOT_CHOICES}, not {self.slot_choice!r}")
        self._check_pilots()
        if not self.power_levels or not all(0 < level < math.inf for level in self.power_levels):
            raise InputError("power_levels must list one or more positive, finite numbers")

    @classmethod
    def load(cls, source: str | Path) -> Waveform:
        """Read a preset by its name, or a TOML file by its path."""
        return cls.from_dict(files.read_table(source), str(source))

    @classmethod
    def from_dict(cls, table: Any, origin: str = "the waveform") -> Waveform:
        """Build a waveform from the content of a waveform file; errors name `origin`."""
        try:
            return cls(**files.parse_table(table))
        except InputError as error:
            raise InputError(f"{origin}: {error}") from None

    def to_dict(self) -> dict[str, Any]:
        """The content of this waveform's file, in types that JSON can hold too."""
        return files.make_table(
            vars(self) | {"payload_bits": self.payload_bits, "slot_symbols": self.slot_symbols}
        )

    def to_toml(self) -> str:
        """The text of this waveform's file."""
        return format_table(self.to_dict())

    def _repr_html_(self) -> str:
        return waveform_html(self.to_dict())

    def with_crc(self, crc: Crc | str) -> Waveform:
        """This waveform with another CRC. As few information positions change as possible."""
        check = Crc.named(crc) if isinstance(crc, str) else crc
        old = self.polar_code("with_crc")
        code = design_by_approximation(
            old.length,
            old.payload_bits,
            check,
            preferred=old.info_positions + self.sign_positions,
            inversions=self.hop_inversions,
            rate_matching=old.rate_matching,
        )
        return replace(self, name=f"{self.name}-crc{check.bits}", code=code)

    def encode(self, payloads: ArrayLike) -> Bits:
        """Scramble and encode: (batch, payload_bits) to uint8 (batch, code.length)."""
        bits = as_bits(payloads, self.payload_bits, "payloads")
        codewords = self.code.encode(self.scrambled(bits)[:, self.modulation.payload_bits :])
        if np.shape(codewords) != (len(bits), self.code.length):
            raise InputError(
                f"{type(self.code).__name__}.encode must return an array shaped "
                f"(batch, {self.code.length}), not {np.shape(codewords)}"
            )
        return np.asarray(codewords, np.uint8)

    def modulate(self, payloads: ArrayLike) -> Symbols:
        """(batch, payload_bits) to (batch, slot_symbols) of mean power 1, before pulse shaping.

        The symbols are float32 if the modulation is real, and otherwise complex64.
        """
        symbols = self.symbols_of(self.encode(payloads), payloads)
        return symbols.astype(np.float32) if self.modulation.is_real else symbols

    def symbols_of(self, codewords: Bits, payloads: ArrayLike | None = None) -> Symbols:
        """Interleave and map codewords. Real symbols are int8, as `Words` holds them.

        The codewords' `payloads` are needed if they choose the pilots.
        """
        chosen = None if payloads is None else self.chosen_pilots(payloads)
        return self.modulation.map(codewords.take(self.interleaver, axis=1), chosen)

    def chosen_pilots(self, payloads: ArrayLike) -> Indices | None:
        """The number of the pilot that each payload chooses, or None if payloads choose none."""
        if not (book := self.modulation.pilot_book):
            return None
        return book.index_of(self.scrambled(as_bits(payloads, self.payload_bits, "payloads")))

    def scrambled(self, payloads: Bits) -> Bits:
        """The bits that the modulation and then the code are given for these payloads."""
        return scrambler.scramble(payloads) if self.scrambler else payloads

    def unscrambled(self, bits: Bits) -> Bits:
        """Undo `scrambled`."""
        return scrambler.unscramble(bits) if self.scrambler else bits

    def polar_code(self, caller: str) -> PolarCode:
        """The code, for a `caller` that works with polar codes only and refuses any other."""
        if not isinstance(self.code, PolarCode):
            raise InputError(
                f"{caller} needs a polar code, but waveform {self.name!r} has a "
                f"{type(self.code).__name__}"
            )
        return self.code

    def require_bpsk(self, caller: str, advice: str) -> None:
        """Refuse complex symbols on behalf of a `caller` whose method rests on BPSK."""
        if not self.modulation.is_real:
            raise InputError(
                f"{caller} works with BPSK only, but waveform {self.name!r} has "
                f"{self.modulation.constellation.upper()}; {advice}"
            )

    def pilot_book(self, caller: str) -> PilotBook:
        """The pilots among which a payload chooses, for a `caller` that needs them."""
        if not (book := self.modulation.pilot_book):
            raise InputError(
                f"{caller} needs pilots that the payload chooses, as in the preset mimo, but "
                f"waveform {self.name!r} has none"
            )
        return book

    def require_layout(self, layout: Layout) -> None:
        """Refuse slots that were cut for another waveform."""
        if layout != self.layout:
            raise InputError(
                f"waveform {self.name!r} has {self.layout}, but the slots have {layout}; "
                "give every block the same waveform"
            )

    @property
    def payload_bits(self) -> int:
        """The bits of one message."""
        return self.modulation.payload_bits + self.code.payload_bits

    @property
    def slot_symbols(self) -> int:
        """The symbols of one burst, pilots included."""
        return self.modulation.symbols_for(self.code.length)

    @property
    def is_slotted(self) -> bool:
        """Whether bursts begin at slots. If not, a slot is only a burst's length of time."""
        return self.slot_choice != "unslotted"

    @cached_property
    def layout(self) -> Layout:
        """Where the slots lie on the air."""
        return Layout(
            self.slots, self.slot_symbols, self.frame_symbols, self.payload_bits, self.hops
        )

    @cached_property
    def interleaver(self) -> Indices:
        """The code bits in the order in which they are sent."""
        return np.argsort(self._hop_of_bit, kind="stable")

    @cached_property
    def hop_inversions(self) -> Bits:
        """For each set of hops, the code bits that invert if those hops' gains change sign."""
        sets = np.arange(2**self.hops)[:, None]
        return ((sets >> self._hop_of_bit) & 1).astype(np.uint8)

    @property
    def sign_positions(self) -> tuple[int, ...]:
        """The information positions that let one decode cover several signs of the hops."""
        return sign_positions(self.polar_code("sign_positions"), self.hop_inversions)

    @property
    def _hop_of_bit(self) -> Indices:
        """A quadratic function of the position's binary digits.

        A linear one would leave many codewords inside a single hop, to be lost with it. A
        quadratic one does as well as a random split, and inverting a hop still adds a codeword of
        the polar code, given the `sign_positions`.
        """
        upper, hop = np.divmod(np.arange(self.code.length), self.hops)
        for digit in range(self.hops.bit_length() - 1):
            pairs = count_bits(upper & (upper >> (digit + 1)))
            hop ^= (pairs & 1) << digit
        return hop

    def _check_frame(self) -> None:
        if self.slots < 1:
            raise InputError(f"slots must be at least 1, not {self.slots}")
        if self.frame_symbols > MAX_FRAME_SYMBOLS:
            raise InputError(f"frame_symbols must be at most {MAX_FRAME_SYMBOLS:,}")
        if self.slots * self.slot_symbols > self.frame_symbols:
            raise InputError(
                f"{self.slots} slots of {self.slot_symbols} symbols do not fit in "
                f"frame_symbols = {self.frame_symbols}"
            )

    def _check_pilots(self) -> None:
        book = self.modulation.pilot_book
        if (self.slot_choice == "pilot") != bool(book):
            raise InputError(
                'slot_choice = "pilot" and the modulation\'s pilot_bits need each other'
            )
        if book and self.hops > 1:
            raise InputError("a waveform with pilot_bits cannot hop; set hops = 1")
        if book and (book.size % self.slots or book.size == self.slots):
            raise InputError(
                f"to share {book.size:,} pilots, slots must be a smaller power of two, "
                f"not {self.slots}"
            )

    def _check_hops(self) -> None:
        if self.hops not in HOPS:
            raise InputError(f"hops must be one of {HOPS}, not {self.hops}")
        if self.hops > 1 and not self.is_slotted:
            raise InputError("an unslotted waveform cannot hop; set hops = 1")
        if self.slot_symbols % self.hops or self.code.length % self.hops:
            raise InputError(f"{self.slot_symbols} symbols cannot be cut in {self.hops} equal hops")
        # As many slots as hops will do, though a user's last hop then adjoins its first on the air.
        if self.hops > min(self.slots, self.slot_symbols // FEWEST_HOP_SYMBOLS):
            raise InputError(
                f"{self.hops} hops need at least {self.hops} slots, and at least "
                f"{FEWEST_HOP_SYMBOLS} symbols per hop"
            )
