"""The air interface: frame, code and access rule."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from tinsic_dsp.arrays import Bits, Indices, count_bits
from tinsic_dsp.codes.crc import Crc
from tinsic_dsp.errors import InputError
from tinsic_dsp.layout import Layout
from tinsic_dsp.polar.code import PolarCode, polar_transform
from tinsic_dsp.polar.construction import design_by_approximation
from tinsic_dsp.waveforms import files

HOPS = (1, 2, 4, 8)
MAX_FRAME_SYMBOLS = 2**24
_FEWEST_HOP_SYMBOLS = 16


@dataclass(frozen=True)
class Waveform:
    """Everything that a transmitter and a receiver must agree on.

    A user spreads its codeword over `hops` fades. It picks its slot at random or by a hash of its
    payload, and one of `power_levels`, each as likely as the next. Only the levels' ratios count.

    >>> paper = Waveform.load("paper")
    >>> paper.payload_bits, paper.slot_symbols, paper.slots, paper.frame_symbols
    (100, 512, 58, 30000)
    """

    name: str
    code: PolarCode
    slots: int
    frame_symbols: int
    hops: int = 1
    slot_choice: Literal["random", "hash"] = "random"
    power_levels: tuple[float, ...] = (1.0,)

    def __post_init__(self) -> None:
        object.__setattr__(self, "power_levels", tuple(map(float, self.power_levels)))
        self._check_frame()
        self._check_hops()
        if self.slot_choice not in ("random", "hash"):
            raise InputError(f'slot_choice must be "random" or "hash", not {self.slot_choice!r}')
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
        return files.make_table(self)

    def to_toml(self) -> str:
        """The text of this waveform's file."""
        return files.format_table(self.to_dict())

    def with_crc(self, crc: Crc | str) -> Waveform:
        """This waveform with another CRC. As few information positions change as possible."""
        check = Crc.named(crc) if isinstance(crc, str) else crc
        kept = self.code.info_positions + self.sign_positions
        code = design_by_approximation(self.slot_symbols, self.payload_bits, check, preferred=kept)
        return replace(self, name=f"{self.name}-crc{check.bits}", code=code)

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
        return self.code.payload_bits

    @property
    def slot_symbols(self) -> int:
        """The symbols of one codeword."""
        return self.code.length

    @cached_property
    def layout(self) -> Layout:
        """Where the slots lie on the air."""
        return Layout(
            self.slots, self.slot_symbols, self.frame_symbols, self.payload_bits, self.hops
        )

    @cached_property
    def interleaver(self) -> Indices:
        """The code bit that each symbol of a slot carries."""
        return np.argsort(self._hop_of_bit, kind="stable")

    @cached_property
    def hop_inversions(self) -> Bits:
        """For each set of hops, the code bits that invert if those hops' gains change sign."""
        sets = np.arange(2**self.hops)[:, None]
        return ((sets >> self._hop_of_bit) & 1).astype(np.uint8)

    @property
    def sign_positions(self) -> tuple[int, ...]:
        """The information positions that let one decode cover several signs of the hops."""
        used = np.flatnonzero(polar_transform(self.hop_inversions).any(axis=0))
        quadratic = count_bits(self.slot_symbols - 1 - used) <= 2
        return tuple(used[quadratic].tolist())

    @property
    def _hop_of_bit(self) -> Indices:
        """A quadratic function of the position's binary digits.

        A linear one would leave many codewords inside a single hop, to be lost with it. A
        quadratic one does as well as a random split, and inverting a hop still adds a word of
        the polar code, given the `sign_positions`.
        """
        upper, hop = np.divmod(np.arange(self.slot_symbols), self.hops)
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

    def _check_hops(self) -> None:
        if self.hops not in HOPS:
            raise InputError(f"hops must be one of {HOPS}, not {self.hops}")
        if self.hops > min(self.slots, self.slot_symbols // _FEWEST_HOP_SYMBOLS):
            raise InputError(
                f"{self.hops} hops need as many slots, of {_FEWEST_HOP_SYMBOLS} symbols a hop"
            )
