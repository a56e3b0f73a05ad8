"""The waveform file: versioned TOML, and the same table inside a recording's metadata."""

from __future__ import annotations

import json
import textwrap
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec

from tinsic_dsp.codes.crc import Crc
from tinsic_dsp.errors import InputError
from tinsic_dsp.polar.code import PolarCode
from tinsic_dsp.text import read_text

if TYPE_CHECKING:
    from tinsic_dsp.waveforms.waveform import Waveform

VERSION = 1
MAX_FILE_BYTES = 2**20
_PRESETS = Path(__file__).with_name("presets")


class _CrcTable(msgspec.Struct, forbid_unknown_fields=True):
    name: str | None = None
    bits: int | None = None
    polynomial: int | None = None
    init: int | None = None


class _PolarTable(msgspec.Struct, forbid_unknown_fields=True):
    info_positions: tuple[int, ...]


class _File(msgspec.Struct, forbid_unknown_fields=True):
    payload_bits: int
    slot_symbols: int
    slots: int
    frame_symbols: int
    crc: _CrcTable | str
    polar: _PolarTable
    version: int = VERSION
    name: str = "unnamed"
    hops: int = 1
    slot_choice: str = "random"
    power_levels: tuple[float, ...] = (1.0,)


def preset_names() -> list[str]:
    """The waveforms that come with the package."""
    return sorted(path.stem for path in _PRESETS.glob("*.toml"))


def read_table(source: str | Path) -> dict[str, Any]:
    """Read a preset or a file as TOML. A `Path` is never a preset's name."""
    path = _PRESETS / f"{source}.toml" if source in preset_names() else Path(source)
    try:
        return tomllib.loads(read_text(path, MAX_FILE_BYTES))
    except InputError as error:
        hint = "" if path.suffix else f"; the presets are {', '.join(preset_names())}"
        raise InputError(f"waveform: {error}{hint}") from None
    except ValueError as error:
        raise InputError(f"{source} is not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{source} is nested too deeply to be a waveform file") from None


def parse_table(table: Any) -> dict[str, Any]:
    """Check a waveform file's content, and return the arguments of its `Waveform`."""
    version = table.get("version", VERSION) if isinstance(table, dict) else VERSION
    if version != VERSION:
        raise InputError(
            f"waveform version {version!r} is unknown; this release reads version {VERSION}, so "
            "correct the file or upgrade tinsic-dsp"
        )
    try:
        file = msgspec.convert(table, _File)
    except msgspec.ValidationError as error:
        raise InputError(str(error).replace("$.", "")) from None
    crc, positions = _parse_crc(file.crc), file.polar.info_positions
    if len(positions) != file.payload_bits + crc.bits:
        raise InputError(
            f"payload_bits = {file.payload_bits} and {crc.bits} CRC bits need "
            f"{file.payload_bits + crc.bits} info_positions, but {len(positions)} are listed; "
            "`design_by_approximation()` designs a code of any size"
        )
    plain = ("name", "slots", "frame_symbols", "hops", "slot_choice", "power_levels")
    code = PolarCode(file.slot_symbols, positions, crc)
    return {"code": code} | {key: getattr(file, key) for key in plain}


def _parse_crc(table: _CrcTable | str) -> Crc:
    if isinstance(table, str):
        return Crc.named(table)
    numbers = (table.bits, table.polynomial, table.init)
    if table.name is not None and numbers == (None, None, None):
        return Crc.named(table.name)
    if table.name is not None or table.bits is None or table.polynomial is None:
        raise InputError("[crc] needs either a name alone, or bits and polynomial")
    return Crc.of_polynomial(table.bits, table.polynomial, table.init)


def make_table(waveform: Waveform) -> dict[str, Any]:
    """The content of a waveform's file."""
    crc = waveform.code.crc
    return {
        "version": VERSION,
        "name": waveform.name,
        "payload_bits": waveform.payload_bits,
        "slot_symbols": waveform.slot_symbols,
        "slots": waveform.slots,
        "frame_symbols": waveform.frame_symbols,
        "hops": waveform.hops,
        "slot_choice": waveform.slot_choice,
        "power_levels": list(waveform.power_levels),
        "crc": {"bits": crc.bits, "polynomial": crc.polynomial, "init": crc.init},
        "polar": {"info_positions": list(waveform.code.info_positions)},
    }


def format_table(table: dict[str, Any]) -> str:
    """Write what `make_table` returns as TOML."""
    crc, positions = table["crc"], ", ".join(map(str, table["polar"]["info_positions"]))
    plain = {key: value for key, value in table.items() if not isinstance(value, dict)}
    lines = [
        *(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in plain.items()),
        "\n[crc]",
        f"bits = {crc['bits']}",
        f"polynomial = 0x{crc['polynomial']:X}",
        f"init = 0x{crc['init']:X}",
        "\n[polar]",
        "info_positions = [",
        textwrap.indent(textwrap.fill(f"{positions},", 90), "    "),
        "]\n",
    ]
    # JSON's strings are TOML's, except that TOML also wants DEL escaped.
    return "\n".join(lines).replace("\x7f", "\\u007f")
