"""WAV and RF64, with I and Q as a pair of channels.

Audio libraries trust the length in the header. Recorders leave it at zero after a crash and let
it wrap round past 4 GiB, so the chunks are walked here.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.formats.raw import open_run
from tinsic_dsp.iq.recording import Hints, Metadata, Recording, positive
from tinsic_dsp.iq.samples.sample_types import SampleType

MAX_CHUNKS = 1000
_CHUNK = struct.Struct("<4sI")
_FORMAT = struct.Struct("<HHIIHH")  # tag, channels, rate, bytes a second, bytes a step, bits
_SIZES_64 = struct.Struct("<QQQI")  # of the file, of the data; time steps; table entries
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_KINDS = {
    (_PCM, 8): "u",
    (_PCM, 16): "i",
    (_PCM, 24): "i",
    (_PCM, 32): "i",
    (_FLOAT, 32): "f",
    (_FLOAT, 64): "f",
}
_SEE_DS64 = 0xFFFFFFFF
_KEPT_BYTES = 1 << 14  # of a chunk that describes the samples


def is_wav(head: bytes) -> bool:
    """Whether a file that begins with `head` is WAV or RF64."""
    return head[:4] in {b"RIFF", b"RF64", b"BW64"} and head[8:12] == b"WAVE"


def open_wav(path: Path, hints: Hints) -> Recording:
    """Open a WAV file. Each pair of channels is an antenna; an odd count is real samples."""
    with path.open("rb") as file:
        bodies, offset, byte_count = _survey(file, path)
    sample_type, channels, rate = _parse_format(bodies.get(b"fmt ", b""), path)
    recording = open_run(path, "WAV", sample_type, channels, offset, byte_count)
    frequency = _centre_frequency(bodies.get(b"auxi", b""))
    return replace(recording, metadata=Metadata(positive(rate), frequency))


def wav_header(sample_type: SampleType, channels: int, rate: float | None, length: int) -> bytes:
    """The header for `length` samples. It has the same size once it has to be RF64."""
    tag, bits = _FLOAT if sample_type.kind == "f" else _PCM, sample_type.bits
    if _KINDS.get((tag, bits)) != sample_type.kind or sample_type.big_endian:
        raise InputError(f"WAV cannot hold {sample_type.name}; use cu8, cs16, cs32, cf32 or cf64")
    step, rate = sample_type.size * channels, round(rate or 0)
    if not 0 < rate * step <= _SEE_DS64:
        raise InputError(f"WAV cannot hold a sample rate of {rate:,} Hz; write SigMF instead")
    layout = _chunk(b"fmt ", _FORMAT.pack(tag, 2 * channels, rate, rate * step, step, bits))
    data = length * step
    total = 4 + 2 * _CHUNK.size + _SIZES_64.size + len(layout) + data
    if total < _SEE_DS64:
        magic, sizes = b"RIFF", _chunk(b"JUNK", bytes(_SIZES_64.size))
    else:
        magic, sizes = b"RF64", _chunk(b"ds64", _SIZES_64.pack(total, data, length, 0))
        total = data = _SEE_DS64
    return _CHUNK.pack(magic, total) + b"WAVE" + sizes + layout + _CHUNK.pack(b"data", data)


def _chunk(name: bytes, body: bytes) -> bytes:
    return _CHUNK.pack(name, len(body)) + body


def _walk(file: BinaryIO, position: int) -> Iterator[tuple[bytes, int, int]]:
    """The name, the body's offset and the stated size of each chunk from `position` on."""
    for _ in range(MAX_CHUNKS):
        file.seek(position)
        header = file.read(_CHUNK.size)
        if len(header) < _CHUNK.size:
            return
        name, size = _CHUNK.unpack(header)
        yield name, position + _CHUNK.size, size
        position += _CHUNK.size + size + size % 2


def _survey(file: BinaryIO, path: Path) -> tuple[dict[bytes, bytes], int, int]:
    """The describing chunks by name, then the offset and the true size of the samples."""
    bodies: dict[bytes, bytes] = {}
    for name, offset, size in _walk(file, 12):
        if name == b"data":
            wide = size == _SEE_DS64 and b"ds64" in bodies
            stated = int.from_bytes(bodies[b"ds64"][8:16], "little") if wide else size
            return bodies, offset, _true_size(file, offset, stated)
        if name in {b"fmt ", b"ds64", b"auxi"}:
            bodies[name] = file.read(min(size, _KEPT_BYTES))
    raise InputError(
        f"{path} is cut off or damaged: no WAV data among its first {MAX_CHUNKS:,} chunks"
    )


def _true_size(file: BinaryIO, offset: int, stated: int) -> int:
    """The stated size, plus any wraps, if only chunks follow it; else the rest of the file."""
    present = file.seek(0, 2) - offset
    if stated > present:
        return present if stated == _SEE_DS64 else stated
    size = present - (present - stated) % (1 << 32)
    if present - size < _CHUNK.size:
        return size
    name, body, length = next(_walk(file, offset + size + size % 2), (b"", 0, 0))
    chunk_follows = re.fullmatch(rb"[\w ]{4}", name) and body + length <= offset + present
    return size if chunk_follows else present


def _parse_format(body: bytes, path: Path) -> tuple[SampleType, int, int]:
    """The sample type, the number of antennas and the sample rate."""
    if len(body) < _FORMAT.size:
        raise InputError(f"{path} is damaged: no WAV format chunk comes before its samples")
    tag, channels, rate, _, _, bits = _FORMAT.unpack_from(body)
    if tag == _EXTENSIBLE:
        tag = int.from_bytes(body[24:26], "little")
    bits += -bits % 8  # 12 bits are stored in the top of 16
    if (tag, bits) not in _KINDS:
        raise InputError(
            f"{path} holds WAV encoding {tag} at {bits} bits; save it as PCM or floating point"
        )
    paired = channels % 2 == 0
    return SampleType(_KINDS[tag, bits], bits, paired), channels // 2 if paired else channels, rate


def _centre_frequency(auxi: bytes) -> float | None:
    """From SpectraVue's binary chunk, or from the XML that SDR Console puts in its place."""
    text = auxi.replace(b"\0", b"")  # the XML may be UTF-16
    if b"<?xml" in text or b"RadioCenterFreq" in text:
        match = re.search(rb'RadioCenterFreq="(\d{1,15})', text)
        return positive(int(match[1])) if match else None
    return positive(int.from_bytes(auxi[32:36], "little"))
