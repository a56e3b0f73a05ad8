"""WAV, RF64 and big-endian RIFX, with I and Q as a pair of channels.

Audio libraries trust the length in the header. Recorders leave it at zero after a crash and let
it wrap round past 4 GiB, so the chunks are walked here.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Samples
from tinsic_dsp.iq.dates import from_calendar, from_unix
from tinsic_dsp.iq.formats.riff import SEE_DS64, Chunks, JoinedData
from tinsic_dsp.iq.recording import Hints, Metadata, Recording, positive
from tinsic_dsp.iq.samples.sample_types import SampleType
from tinsic_dsp.iq.samples.timeline import Timeline
from tinsic_dsp.iq.storage.stored import Stored

_FORMAT = "HHIIHH"  # tag, channels, rate, bytes per second, bytes per time step, bits
_SIZES_64 = struct.Struct("<QQQI")  # of the file, of the data; time steps; table entries
_AUXI = struct.Struct("<8H16xI")  # start time, stop time, centre frequency
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_KINDS = {
    (_PCM, 8): "u",
    **{(_PCM, bits): "i" for bits in (16, 24, 32, 64)},
    **{(_FLOAT, bits): "f" for bits in (32, 64)},
}
_ENCODINGS = {2: "ADPCM", 6: "A-law", 7: "µ-law", 0x11: "ADPCM", 0x31: "GSM", 0x55: "MP3"}


def is_wav(head: bytes) -> bool:
    """Whether a file that begins with `head` is WAV, RF64 or RIFX."""
    return head[:4] in {b"RIFF", b"RIFX", b"RF64", b"BW64"} and head[8:12] == b"WAVE"


def open_wav(file: Stored, hints: Hints) -> Recording:
    """Open a WAV file. Each pair of channels is an antenna; an odd count is real samples."""
    chunks, first, runs, byte_count = Chunks(file), 0, 0, 0
    with file.open() as stream:
        for offset, size in chunks.data_runs(stream):
            first, runs = first or offset, runs + 1
            byte_count += min(size, file.size - offset)
    sample_type, channels, rate = _parse_format(chunks)
    if sample_type.spare_bits and _is_left_justified(file, sample_type):
        sample_type = replace(sample_type, spare_bits=0)

    def read(size: int) -> Iterator[Samples]:
        timeline = Timeline(file.label, sample_type, channels)
        with file.open() as stream:
            data = JoinedData(file, stream)
            yield from timeline.read(data, size)
        timeline.finish(data.complete)

    metadata = replace(_parse_auxi(chunks.bodies.get(b"auxi", b"")), sample_rate=positive(rate))
    length = byte_count // (sample_type.size * channels)
    recording = Recording(file.label, "WAV", sample_type, channels, length, read, metadata)
    return replace(recording, data_offset=first) if runs == 1 else recording


def wav_header(sample_type: SampleType, channels: int, rate: float | None, length: int) -> bytes:
    """The header for `length` samples. It has the same size once it has to be RF64."""
    tag, bits = _FLOAT if sample_type.kind == "f" else _PCM, sample_type.bits
    if _KINDS.get((tag, bits)) != sample_type.kind or sample_type.big_endian:
        raise InputError(f"WAV cannot hold {sample_type.name}; use cu8, cs16, cs32, cf32 or cf64")
    step, rate = sample_type.size * channels, round(rate or 0)
    if not 0 < rate * step <= SEE_DS64:
        raise InputError(f"WAV cannot hold a sample rate of {rate:,} Hz; write SigMF instead")
    fields = struct.pack(f"<{_FORMAT}", tag, 2 * channels, rate, rate * step, step, bits)
    layout = _chunk(b"fmt ", fields)
    if tag != _PCM:  # such a file states the size of its further fields, and its time steps
        steps = struct.pack("<I", min(length, SEE_DS64))
        layout = _chunk(b"fmt ", fields + bytes(2)) + _chunk(b"fact", steps)
    data = length * step
    total = len(b"WAVE" + _chunk(b"JUNK", bytes(_SIZES_64.size)) + layout + _chunk(b"data")) + data
    if total < SEE_DS64:
        magic, sizes = b"RIFF", _chunk(b"JUNK", bytes(_SIZES_64.size))
    else:
        magic, sizes = b"RF64", _chunk(b"ds64", _SIZES_64.pack(total, data, length, 0))
        total = data = SEE_DS64
    return _chunk(magic, size=total) + b"WAVE" + sizes + layout + _chunk(b"data", size=data)


def _chunk(name: bytes, body: bytes = b"", size: int = 0) -> bytes:
    return struct.pack("<4sI", name, size or len(body)) + body


def _parse_format(chunks: Chunks) -> tuple[SampleType, int, int]:
    """The sample type, the number of antennas and the sample rate."""
    body, label, order = chunks.bodies.get(b"fmt ", b""), chunks.file.label, chunks.order
    if len(body) < struct.calcsize(_FORMAT):
        raise InputError(f"{label} is damaged: it has no WAV format chunk")
    tag, channels, rate, byte_rate, step, bits = struct.unpack_from(order + _FORMAT, body)
    if not channels:
        raise InputError(f"{label} is damaged: its WAV format chunk states no channels")
    if tag == _EXTENSIBLE and len(body) >= 28:
        (subformat,) = struct.unpack_from(f"{order}I", body, 24)
        tag = subformat & 0xFFFF or subformat >> 16  # some writers swap only its first two bytes
    bits += -bits % 8  # 12 bits are stored in the top of 16
    # The block size says how wide a stored value is, unless the byte rate shows it to be wrong.
    wider = 8 * step > bits * channels and 8 * byte_rate != rate * bits * channels
    width = 8 * step // channels if wider and step % channels == 0 else bits
    if (tag, width) not in _KINDS:
        encoding = _ENCODINGS.get(tag, f"WAV encoding {tag} at {width} bits")
        raise InputError(f"{label} holds {encoding}; save it as PCM or floating point")
    paired = channels % 2 == 0
    spare = width - bits if tag == _PCM and 0 < bits < width != 24 else 0
    sample_type = SampleType(_KINDS[tag, width], width, paired, order == ">" and width > 8, spare)
    return sample_type, channels // 2 if paired else channels, rate


def _is_left_justified(file: Stored, sample_type: SampleType) -> bool:
    """WAV puts a short value in the top of its word, but arecord puts it in the bottom."""
    with file.open() as stream:
        data = JoinedData(file, stream)
        while piece := data.read(1 << 16):
            count = len(piece) // sample_type.component.itemsize
            words = np.frombuffer(piece, sample_type.component, count)
            if words.any():
                return not (words % (1 << sample_type.spare_bits)).any()
    return True


def _parse_auxi(auxi: bytes) -> Metadata:
    """From SpectraVue's binary chunk, or from the XML that SDR Console puts in its place."""
    text = auxi.replace(b"\0", b"")  # the XML may be UTF-16
    if b"<?xml" in text or b"RadioCenterFreq" in text:
        stated = {name: int(value) for name, value in re.findall(rb'(\w+)="(\d{1,15})\b', text)}
        frequency, start = stated.get(b"RadioCenterFreq"), from_unix(stated.get(b"UTCSeconds", 0))
    else:
        fields = _AUXI.unpack_from(auxi.ljust(_AUXI.size, b"\0"))
        year, month, _, day, hour, minute, second, milliseconds, frequency = fields
        start = from_calendar(year, month, day, hour, minute, second, 1000 * milliseconds)
    return Metadata(frequency=positive(frequency), start_time=start)
