"""SigMF metadata: read within limits, checked, and written with the `tinsic` extension."""

import json
import re
from dataclasses import dataclass
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta, Struct, field

from tinsic_dsp import Waveform
from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.recording import Metadata, positive
from tinsic_dsp.iq.samples.sample_types import SampleType
from tinsic_dsp.iq.samples.timeline import MAX_INDEX

META_SUFFIX, DATA_SUFFIX = ".sigmf-meta", ".sigmf-data"
MAX_BYTES = 32 << 20
MAX_DEPTH = 64
SIGMF_VERSION = "1.2.0"
EXTENSION = {"name": "tinsic", "version": "1.0.0", "optional": True}
_WITH_SPREADS = "1.1.0"  # the version that a recording states if it uses the two spreads

Document = dict[str, Any]
_Count = Annotated[int, Meta(ge=0, le=MAX_INDEX)]
_Spread = Annotated[float, Meta(ge=0, lt=1e15)]
_Rate = Annotated[float, Meta(gt=0, lt=1e15)]


class Capture(Struct, rename=lambda name: f"core:{name}"):
    """A stretch of samples recorded without a break."""

    sample_start: _Count = 0
    global_index: _Count | None = None
    header_bytes: _Count = 0
    frequency: float | None = None


class _Extension(Struct):
    name: str = ""
    version: str = ""


_OURS = {"waveform", "symbol_rate", "rolloff", "aligned", "carrier_spread", "delay_spread"}


class Global(Struct, rename=lambda name: f"{'tinsic' if name in _OURS else 'core'}:{name}"):
    """The fields that hold for the whole recording."""

    datatype: str
    sample_rate: float | None = None
    num_channels: int = 1
    offset: _Count = 0
    trailing_bytes: _Count = 0
    sha512: str | None = None
    dataset: str | None = None
    metadata_only: bool = False
    extensions: list[_Extension] | dict[str, Any] = field(default_factory=list)
    waveform: dict[str, Any] | None = None
    symbol_rate: _Rate | None = None
    rolloff: Annotated[float, Meta(ge=0, le=1)] | None = None
    aligned: bool = True
    carrier_spread: _Spread | None = None
    delay_spread: _Spread | None = None


class _Fields(Struct):
    whole: Global = field(name="global")
    captures: list[Capture] = field(default_factory=list)


@dataclass(frozen=True)
class Description:
    """A checked metadata file."""

    whole: Global
    captures: list[Capture]  # at least one, in order
    sample_type: SampleType
    metadata: Metadata


def parse_document(text: str, name: str) -> Document:
    """Parse the JSON, with nothing lost, so that it can be written again."""
    if _depth(text) > MAX_DEPTH:
        raise InputError(f"{name} is nested deeper than the limit of {MAX_DEPTH} levels")
    try:
        document = json.loads(text)
    except ValueError as error:
        raise InputError(f"{name} is not valid JSON: {error}") from None
    if not isinstance(document, dict):
        raise InputError(f'{name} is not SigMF metadata: it must be an object with a "global" key')
    return document


def describe(text: str, name: str) -> Description:
    """Parse and check a metadata file."""
    try:
        fields = msgspec.convert(parse_document(text, name), _Fields, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"{name} is not valid SigMF metadata: {error}") from None
    whole, captures = fields.whole, fields.captures or [Capture()]
    sample_type = SampleType.named(whole.datatype.strip())
    if sample_type is None:
        raise InputError(
            f"{name}: core:datatype {whole.datatype[:40]!r} is unknown; "
            "SigMF's types are named like cf32_le, ci16_be and cu8"
        )
    starts = [capture.sample_start for capture in captures]
    if starts != sorted(starts):
        raise InputError(f"{name}: the captures must be in order of core:sample_start")
    return Description(whole, captures, sample_type, _metadata(whole, captures[0], name))


def new_document(sample_type: SampleType, channels: int, metadata: Metadata) -> Document:
    """The metadata of a recording with one capture and no annotations."""
    has_spreads = metadata.carrier_spread is not None or metadata.delay_spread is not None
    whole = {
        "core:version": SIGMF_VERSION,
        "core:datatype": sample_type.name,
        "core:sample_rate": metadata.sample_rate,
        "core:num_channels": channels,
        "core:extensions": [EXTENSION | ({"version": _WITH_SPREADS} if has_spreads else {})],
        "tinsic:symbol_rate": metadata.symbol_rate,
        "tinsic:rolloff": metadata.rolloff,
        "tinsic:aligned": None if metadata.aligned else False,
        "tinsic:carrier_spread": metadata.carrier_spread,
        "tinsic:delay_spread": metadata.delay_spread,
        "tinsic:waveform": metadata.waveform and metadata.waveform.to_dict(),
    }
    capture = {"core:sample_start": 0, "core:frequency": metadata.frequency}
    return {"global": _stated(whole), "captures": [_stated(capture)], "annotations": []}


def point_at(document: Document, file_name: str, header_bytes: int) -> None:
    """Make metadata describe a file that is not a `.sigmf-data` file."""
    document["global"]["core:dataset"] = file_name
    if header_bytes:
        document["captures"][0]["core:header_bytes"] = header_bytes


def render(document: Document) -> bytes:
    """The JSON, indented, but with each annotation and each list of numbers on one line."""
    rest = {key: value for key, value in document.items() if key != "annotations"}
    text = json.dumps(rest, indent=2).removesuffix("\n}")
    # A string cannot hold a raw line end, so this matches nothing inside one.
    text = re.sub(r"\[\n[\d,\s]+\]", lambda numbers: json.dumps(json.loads(numbers[0])), text)
    lines = ",".join(f"\n    {json.dumps(entry)}" for entry in document.get("annotations") or [])
    return f'{text},\n  "annotations": [{lines}\n  ]\n}}\n'.encode()


def _stated(fields: Document) -> Document:
    return {key: value for key, value in fields.items() if value is not None}


def _depth(text: str) -> int:
    """How deep the brackets nest, found without the recursion that parsing needs."""
    plain = text.encode().replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(plain.translate(None, bytes(set(range(256)) - set(b'"[]{}'))), np.uint8)
    marks = marks[~np.logical_xor.accumulate(marks == ord('"')) & (marks != ord('"'))]
    steps = np.where(np.isin(marks, list(b"[{")), np.int8(1), np.int8(-1))
    return int(np.cumsum(steps, dtype=np.int32).max(initial=0))


def _metadata(whole: Global, first: Capture, name: str) -> Metadata:
    # Before SigMF 1.0 the extensions were an object, and ours did not exist.
    for extension in whole.extensions if isinstance(whole.extensions, list) else []:
        if extension.name == EXTENSION["name"] and not extension.version.startswith("1."):
            raise InputError(
                f"{name} uses version {extension.version} of the tinsic extension, and this "
                "program reads version 1; upgrade tinsic-dsp"
            )
    table = whole.waveform
    waveform = None if table is None else Waveform.from_dict(table, f"{name}, tinsic:waveform")
    rate, frequency = positive(whole.sample_rate), positive(first.frequency)
    return Metadata(
        rate,
        frequency,
        whole.symbol_rate,
        whole.rolloff,
        waveform,
        whole.aligned,
        carrier_spread=whole.carrier_spread,
        delay_spread=whole.delay_spread,
    )
