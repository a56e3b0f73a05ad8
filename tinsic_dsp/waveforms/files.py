"""The waveform file: versioned TOML, and the same table inside a recording's metadata.

Version 1 describes BPSK and a polar code with a CRC and no rate matching. Version 2 adds any code,
a modulation, the scrambler and unslotted access. A waveform that needs none of those is written as
version 1.

An unknown key is refused. A file may be UTF-8 or UTF-16, and up to 1 MiB. A frame has at most 2²⁴
symbols, and a hop at least 16. The named CRCs have the polynomials 0x621, 0x1021 and 0x102899,
written without the leading term, and `init` is all ones unless it is given.

The preset `paper` is the Monte-Carlo design for 14 users at −3 dB. The paper does not state its
design point, and this one gave the best error rate with a list of 64 among those from −3 to 20 dB.
It differs from the 5G NR order in one position.
"""

import tomllib
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from tinsic_dsp.codes.crc import Crc
from tinsic_dsp.codes.protocol import Code
from tinsic_dsp.codes.registry import code_class, kind_of
from tinsic_dsp.errors import InputError
from tinsic_dsp.text import read_text
from tinsic_dsp.waveforms.modulation import Modulation

VERSIONS = (1, 2)
MAX_FILE_BYTES = 2**20
_PRESETS = Path(__file__).with_name("presets")
_PLAIN_KEYS = ("name", "slots", "frame_symbols", "hops", "slot_choice", "power_levels", "scrambler")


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
    crc: _CrcTable | str | None = None
    polar: _PolarTable | None = None
    code: dict[str, Any] | None = None
    modulation: dict[str, Any] = {}
    version: int = 1
    name: str = "unnamed"
    hops: int = 1
    slot_choice: str = "random"
    power_levels: tuple[float, ...] = (1.0,)
    scrambler: bool = False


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
    version = table.get("version", 1) if isinstance(table, dict) else 1
    if version not in VERSIONS:
        raise InputError(
            f"waveform version {version!r} is unknown; this release reads versions 1 and 2, so "
            "correct the file or upgrade tinsic-dsp"
        )
    file = _convert(table, _File)
    modulation = _build(Modulation, file.modulation, "modulation")
    code = _parse_code(file, modulation)
    found = code.payload_bits + modulation.payload_bits, modulation.symbols_for(code.length)
    if found != (file.payload_bits, file.slot_symbols):
        raise InputError(
            f"payload_bits = {file.payload_bits} and slot_symbols = {file.slot_symbols}, but the "
            f"code and the modulation put {found[0]} bits in {found[1]} symbols"
        )
    plain = {key: getattr(file, key) for key in _PLAIN_KEYS}
    return {"code": code, "modulation": modulation, **plain}


def _parse_code(file: _File, modulation: Modulation) -> Code:
    payload_bits = file.payload_bits - modulation.payload_bits
    if file.code is None:
        table = _polar_code_table(file, payload_bits)
    elif file.polar is None and file.crc is None:
        table = dict(file.code)
    else:
        raise InputError("a file with a [code] table gives its crc there, and has no [polar]")
    if not isinstance(kind := table.pop("kind", None), str):
        raise InputError('[code] needs a kind, such as kind = "polar"')
    if "crc" in table and _has_a_crc(code_class(kind)):
        table["crc"] = vars(_parse_crc(_convert(table["crc"], _CrcTable | str, "code.crc")))
    length = modulation.code_bits_in(file.slot_symbols)
    sizes = {"payload_bits": payload_bits, "length": length}
    code: Code = _build(code_class(kind), table, "code", sizes)
    return code


def _has_a_crc(kind: Any) -> bool:
    """A code's own field called `crc` may be a number or a name in place of a `Crc`."""
    stated = {field.name: field.type for field in fields(kind)}.get("crc", Crc)
    return "Crc" in str(stated)


def _polar_code_table(file: _File, payload_bits: int) -> dict[str, Any]:
    """The [code] table that version 1's [polar] and [crc] stand for."""
    if file.polar is None or file.crc is None:
        missing = "polar" if file.polar is None else "crc"
        raise InputError(f"`{missing}` is missing; give [polar] and [crc], or a [code] table")
    crc, positions = _parse_crc(file.crc), file.polar.info_positions
    if len(positions) != payload_bits + crc.bits:
        raise InputError(
            f"payload_bits = {file.payload_bits} and {crc.bits} CRC bits need "
            f"{payload_bits + crc.bits} info_positions, but {len(positions)} are listed; "
            "`design_by_approximation()` designs a code of any size"
        )
    return {"kind": "polar", "info_positions": positions, "crc": vars(crc)}


def _parse_crc(table: _CrcTable | str) -> Crc:
    if isinstance(table, str):
        return Crc.named(table)
    numbers = (table.bits, table.polynomial, table.init)
    if table.name is not None and numbers == (None, None, None):
        return Crc.named(table.name)
    if table.name is not None or table.bits is None or table.polynomial is None:
        raise InputError("[crc] needs either a name alone, or bits and polynomial")
    return Crc.of_polynomial(table.bits, table.polynomial, table.init)


def _build(
    kind: Any, table: Mapping[str, Any], name: str, implied: Mapping[str, Any] | None = None
) -> Any:
    """The dataclass `kind` from a table, which need not repeat the `implied` fields."""
    known = [field.name for field in fields(kind) if field.init]
    if unknown := [key for key in table if key not in known]:
        raise InputError(f"[{name}] has no key {unknown[0]!r}; its keys are {', '.join(known)}")
    return _convert({**(implied or {}), **table}, kind, name)


def _convert(value: Any, kind: Any, name: str = "") -> Any:
    try:
        return msgspec.convert(value, kind)
    except msgspec.ValidationError as error:
        own = isinstance(error.__cause__, InputError)
        text = str(error.__cause__ if own else error).replace("$.", f"{name}." if name else "")
        raise InputError(text if own or name in text else f"[{name}]: {text}") from None


def make_table(values: Mapping[str, Any]) -> dict[str, Any]:
    """The content of the file for a waveform with these fields and sizes."""
    first = ("name", "payload_bits", "slot_symbols", "slots", "frame_symbols", "hops")
    table = {key: values[key] for key in (*first, "slot_choice")}
    # A name from the command line may hold bytes that are not text, which no file could store.
    table["name"] = str(table["name"]).encode(errors="backslashreplace").decode()
    table["power_levels"] = list(values["power_levels"])
    code = {"kind": kind_of(values["code"]), **_stated(values["code"])}
    if code.get("crc") == vars(Crc.named("none")):
        code["crc"] = "none"
    newer = {"scrambler": values["scrambler"], "modulation": _stated(values["modulation"])}
    newer = {key: value for key, value in newer.items() if value}
    if newer or values["slot_choice"] == "unslotted" or not _fits_version_1(code):
        return {"version": 2, **table, **newer, "code": code}
    polar = {"info_positions": code["info_positions"]}
    return {"version": 1, **table, "crc": code["crc"], "polar": polar}


def _fits_version_1(code: dict[str, Any]) -> bool:
    return code["kind"] == "polar" and "rate_matching" not in code and code["crc"] != "none"


def _stated(record: Any) -> dict[str, Any]:
    """The fields of a dataclass that differ from their defaults, in JSON's types."""
    values = {field.name: (getattr(record, field.name), field) for field in fields(record)}
    try:
        stated = {key: x for key, (x, field) in values.items() if field.init and x != field.default}
        table: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(stated, enc_hook=_plain))
        if None in table.values():
            raise ValueError("a field may be None only if that is its default")
    except (TypeError, ValueError) as error:
        raise InputError(f"{type(record).__name__} cannot be stored in a file: {error}") from None
    return table


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"a field of the type {type(value).__name__} is not supported")
