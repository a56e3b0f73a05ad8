"""SigMF metadata: read within limits and checked."""

import json
import re
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta, Struct, field

from tinsic_dsp import Waveform
from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.dates import from_iso
from tinsic_dsp.iq.recording import Metadata, check_channels, positive
from tinsic_dsp.iq.samples.sample_types import SampleType
from tinsic_dsp.iq.samples.timeline import MAX_INDEX

META_SUFFIX, DATA_SUFFIX = ".sigmf-meta", ".sigmf-data"
ARCHIVE_SUFFIXES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.bz2", ".sigmf.zip")
MAX_BYTES = 32 << 20
MAX_DEPTH = 64
EXTENSION = "tinsic"
# These only add notes, so they do no harm even where a recording calls them necessary.
_DESCRIPTIVE = re.compile(
    r"tinsic|antenna|capture_details|signal|spatial|traceability|modulation|adsb|wifi|ntia-.*"
)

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
    datetime: Any = None  # one that cannot be read is no reason to refuse the samples


class _Extension(Struct):
    name: str = ""
    version: str = ""
    optional: Any = True


_OURS = {"waveform", "symbol_rate", "rolloff", "aligned", "carrier_spread", "delay_spread"}
_OURS |= {"fingerprint", "member"}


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
    fingerprint: str | None = None
    member: str | None = None


class _Fields(Struct):
    whole: Global = field(name="global")
    captures: list[Capture] = field(default_factory=list)


@dataclass(frozen=True)
class Description:
    """A checked metadata file."""

    name: str
    whole: Global
    captures: list[Capture]  # at least one, in order
    sample_type: SampleType
    metadata: Metadata

    @property
    def layout(self) -> tuple[SampleType, int]:
        """The sample type and the antennas. Converters write I and Q as two real channels."""
        if not self.sample_type.is_complex and self.whole.num_channels == 2:
            return replace(self.sample_type, is_complex=True), 1
        return self.sample_type, self.whole.num_channels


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
        msgspec.json.encode(fields.whole.waveform)  # half a surrogate pair is no text
    except (msgspec.ValidationError, UnicodeError) as error:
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
    _check_extensions(whole, name)
    check_channels(whole.num_channels, name)
    return Description(name, whole, captures, sample_type, _metadata(whole, captures, name))


def _depth(text: str) -> int:
    """How deep the brackets nest, found without the recursion that parsing needs."""
    plain = text.encode().replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(plain.translate(None, bytes(set(range(256)) - set(b'"[]{}'))), np.uint8)
    marks = marks[~np.logical_xor.accumulate(marks == ord('"')) & (marks != ord('"'))]
    steps = np.where(np.isin(marks, list(b"[{")), np.int8(1), np.int8(-1))
    return int(np.cumsum(steps, dtype=np.int32).max(initial=0))


def _check_extensions(whole: Global, name: str) -> None:
    # Before SigMF 1.0 the extensions were an object, and ours did not exist.
    for extension in whole.extensions if isinstance(whole.extensions, list) else []:
        if extension.name == EXTENSION and not extension.version.startswith("1."):
            raise InputError(
                f"{name} uses version {extension.version} of the tinsic extension, and this "
                "program reads version 1; upgrade tinsic-dsp"
            )
        if extension.optional is False and not _DESCRIPTIVE.fullmatch(extension.name):
            raise InputError(
                f"{name} needs the SigMF extension {extension.name[:40]!r}, which is not "
                'supported; if it does not change the samples, set its "optional" to true'
            )


def _metadata(whole: Global, captures: list[Capture], name: str) -> Metadata:
    table, rate = whole.waveform, positive(whole.sample_rate)
    waveform = None if table is None else Waveform.from_dict(table, f"{name}, tinsic:waveform")
    return Metadata(
        rate,
        positive(captures[0].frequency),
        whole.symbol_rate,
        whole.rolloff,
        waveform,
        whole.aligned,
        carrier_spread=whole.carrier_spread,
        delay_spread=whole.delay_spread,
        start_time=_start_time(captures[0], first_index(whole, captures), rate),
    )


def _start_time(first: Capture, origin: int, rate: float | None) -> datetime | None:
    """The time of the file's first sample, which may come before its first capture."""
    before = first.sample_start - origin
    if not isinstance(first.datetime, str) or (before and not rate):
        return None
    return from_iso(first.datetime, before / (rate or 1))


def first_index(whole: Global, captures: list[Capture]) -> int:
    """Indices should count from before `core:offset`, but some writers count from the file."""
    return whole.offset if captures[0].sample_start >= whole.offset else 0
