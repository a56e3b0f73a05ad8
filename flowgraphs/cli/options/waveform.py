"""The options of `tinsic construct` that describe a waveform."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np

from flowgraphs.cli.options.common import option
from flowgraphs.cli.options.groups import OptionGroup
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.codes import Code, Crc
from tinsic_dsp.polar.construction import design_by_approximation
from tinsic_dsp.waveforms.waveform import MAX_FRAME_SYMBOLS

_PANEL = "Waveform (by default as in `paper`, or in --from)"
_PLAIN_FIELDS = ("name", "frame_symbols", "hops", "slot_choice", "scrambler")


def _option(name: str, metavar: str, text: str, **more: Any) -> Any:
    return option(name, metavar, text, _PANEL, **more)


@dataclass(frozen=True)
class Shape(OptionGroup):
    """All of a waveform but its information positions. None means that it stays as it is."""

    name: Annotated[
        str | None, _option("--name", "NAME", "By default `custom`, or a file's own.")
    ] = None
    payload_bits: Annotated[
        int | None, _option("--payload-bits", "K", "Bits in a message.", min=1)
    ] = None
    slot_symbols: Annotated[
        int | None,
        _option("--slot-symbols", "N", "Pilots included. The code gets 32 to 4096 bits."),
    ] = None
    frame_symbols: Annotated[
        int | None, _option("--frame-symbols", "N", "Symbols in a frame.", min=1)
    ] = None
    slots: Annotated[
        int | None, _option("--slots", "V", "As many as fit, if a length changes.", min=1)
    ] = None
    crc: Annotated[
        str | None,
        _option("--crc", "CRC", "crc11, crc16, crc21, none, or BITS:POLYNOMIAL as 8:0x2F."),
    ] = None
    hops: Annotated[int | None, _option("--hops", "H", "Fades that a codeword spans.", min=1)] = (
        None
    )
    slot_choice: Annotated[
        Literal["random", "hash", "unslotted"] | None,
        _option("--slot-choice", "random|hash|unslotted", "How a user picks its time."),
    ] = None
    power_levels: Annotated[
        str | None, _option("--power-levels", "P,P,…", "Equally likely relative powers.")
    ] = None
    scrambler: Annotated[
        bool | None, _option("--scrambler/--no-scrambler", "", "Make any payload look random.")
    ] = None
    constellation: Annotated[
        Literal["bpsk", "qpsk"] | None, _option("--constellation", "bpsk|qpsk", "The symbols.")
    ] = None
    pilots: Annotated[
        int | None, _option("--pilots", "N", "Known symbols, at irregular places.", min=0)
    ] = None
    cover: Annotated[
        int | None, _option("--cover", "SEED", "Multiply each burst by this seed's signs.", min=0)
    ] = None

    def applied_to(self, base: Waveform, rng: np.random.Generator) -> Waveform:
        """`base` with these changes. If its code no longer fits, a quick design stands in."""
        changes = self._given(*_PLAIN_FIELDS)
        modulation = replace(base.modulation, **self._given("constellation", "cover"))
        pilots = len(modulation.pilots) if self.pilots is None else self.pilots
        symbols = self.slot_symbols
        if symbols is None:
            symbols = replace(modulation, pilots=()).symbols_for(base.code.length) + pilots
        if symbols > MAX_FRAME_SYMBOLS:
            raise InputError(f"a slot of {symbols:,} symbols fits in no frame")
        code = self._code(base, replace(modulation, pilots=()).code_bits_in(symbols - pilots))
        hops = self.hops or base.hops
        if (pilots, symbols, hops) != (len(modulation.pilots), base.slot_symbols, base.hops):
            modulation = replace(modulation, pilots=_place_pilots(pilots, symbols, hops, rng))
        frame = self.frame_symbols or base.frame_symbols
        is_same_frame = (symbols, frame) == (base.slot_symbols, base.frame_symbols)
        slots = self.slots or (base.slots if is_same_frame else max(1, frame // symbols))
        if modulation.payload_bits and not self.slots:  # the pilot's low bits choose the slot
            slots = 1 << (slots.bit_length() - 1)
        if self.power_levels is not None:
            changes["power_levels"] = _parse_levels(self.power_levels)
        return replace(base, code=code, modulation=modulation, slots=slots, **changes)

    def _given(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def _code(self, base: Waveform, length: int) -> Code:
        payload_bits = self.payload_bits or base.payload_bits
        own = getattr(base.code, "crc", None)
        crc = own if self.crc is None else _parse_crc(self.crc)
        if (length, payload_bits, crc) == (base.code.length, base.payload_bits, own):
            return base.code
        polar = base.polar_code("a change of the code's length, payload or CRC")
        return design_by_approximation(
            length, payload_bits - base.modulation.payload_bits, crc or polar.crc
        )


def _place_pilots(count: int, symbols: int, hops: int, rng: np.random.Generator) -> tuple[int, ...]:
    """One at a random place in each of `count` equal parts. Even spacing would alias a carrier."""
    if count % hops:
        raise InputError(f"--pilots must be a multiple of the {hops} hops, not {count}")
    edges = np.arange(count + 1) * symbols // max(count, 1)
    return tuple(rng.integers(edges[:-1], edges[1:]).tolist())


def _parse_crc(text: str) -> Crc:
    if ":" not in text:
        return Crc.named(text)
    try:
        bits, polynomial = (int(part, 0) for part in text.split(":"))
    except ValueError:
        raise InputError(f"--crc {text!r} is not BITS:POLYNOMIAL, such as 8:0x2F") from None
    return Crc.of_polynomial(bits, polynomial)


def _parse_levels(text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.split(",")))
    except ValueError:
        raise InputError(f"--power-levels {text!r} is not a list of numbers, such as 1,8") from None
