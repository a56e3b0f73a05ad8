"""Formats that are recognised only so that they can be named, and not misread as raw samples."""

import logging
import re
import struct

from tinsic_dsp.iq.storage.stored import Stored
from tinsic_dsp.text import looks_like_text

log = logging.getLogger(__name__)

_UNPACK = "unpack it first"
_CONVERT = "convert it to SigMF, WAV or raw samples"
_RESAVE = "save it again with -v7"
_NO_RECORDING = "name a recording"
_UNPACK_ZSTD = "unpack it, or pipe it in through zstd -dc"

# The pattern of the first bytes, what such a file is, and what to do with it.
_MARKED = (
    (rb"(P\*M\x18\x04\0{3}....)?\x28\xb5\x2f\xfd", "compressed with zstd", _UNPACK_ZSTD),
    (rb"\x04\x22\x4d\x18", "compressed with LZ4", _UNPACK),
    (rb"LZIP\x01", "compressed with lzip", _UNPACK),
    (rb"\x5d\0\0..\xff{8}", "compressed in the old .lzma format", _UNPACK),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb"ZIQ[_2]", "a SatDump ZIQ recording", _CONVERT),
    (rb"BLUE(EEEI|IEEE)", "a Midas BLUE file", _CONVERT),
    (rb"TDSm", "a TDMS file", _CONVERT),
    (rb"\{TYPE: ?\w+-M?WV", "a Rohde & Schwarz waveform file", _CONVERT),
    (rb"VRLP", "a stream of VITA 49 packets", _CONVERT),
    (rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\n\r\r\n", "a packet capture", _CONVERT),
    (rb"fLaC", "FLAC audio", _CONVERT),
    (rb"OggS\0", "Ogg audio", _CONVERT),
    (rb"ID3[\x02-\x04]\0", "MP3 audio", _CONVERT),
    (rb"FORM....AIF[FC]", "AIFF audio", _CONVERT),
    (rb"caff\0\x01", "Core Audio (CAF)", _CONVERT),
    (rb"\.snd\0", "Sun audio (AU)", _CONVERT),
    (rb"riff\x2e\x91\xcf\x11", "Wave64 audio", _CONVERT),
    (rb"PAR1\x15", "a Parquet table", _CONVERT),
    (rb"\x80[\x04\x05]\x95....\0{4}", "a Python pickle", "save the array with numpy.save"),
    (rb"# Created by Octave|Octave-1-[LB]", "in Octave's own format", _RESAVE),
    (rb"\x89PNG\r\n|\xff\xd8\xff[\xe0\xe1]..(JFIF|Exif)", "a picture", _NO_RECORDING),
    (rb"%PDF-", "a PDF document", _NO_RECORDING),
    (rb"version https://git-lfs", "a Git LFS pointer", "fetch the samples with git lfs pull"),
)
_FEWEST_PACKETS = 4
_ONE_LINE = re.compile(rb"[-+\d.,;eEij()\[\] \t]{100,}\r?\n?")


def name_foreign(head: bytes) -> tuple[str, str] | None:
    """What a file that begins with `head` is, and what to do with it, if it is one of these."""
    for pattern, kind, advice in _MARKED:
        if re.match(pattern, head, re.DOTALL):
            return kind, advice
    if is_one_line(head):
        return "a single line of numbers", "save a line for each time step"
    if looks_like_text(head):
        return "text but no table of samples", _NO_RECORDING
    if _is_matlab_4(head):
        return "a MATLAB version 4 file", _RESAVE
    return ("a stream of VITA 49 packets", _CONVERT) if _is_vita_49(head) else None


def warn_of_foreign(file: Stored) -> None:
    """Say so if a file that is being read as raw samples is something else."""
    if foreign := name_foreign(file.head):
        log.warning("%s is read as raw samples, but it is %s; %s", file.label, *foreign)


def is_one_line(head: bytes) -> bool:
    """Whether a file has all its numbers in one line, as MATLAB writes a row vector."""
    return bool(_ONE_LINE.fullmatch(head)) and len(set(head)) > 5  # a steady level is no text


def _is_matlab_4(head: bytes) -> bool:
    """It has no mark: five integers describe the first variable, and its name follows."""
    if len(head) < 20:
        return False
    code, rows, columns, imaginary, name_bytes = struct.unpack_from("<5i", head)
    named = re.match(rb"[A-Za-z]\w*\0", head[20:])
    plausible = 0 <= code <= 52 and min(rows, columns) > 0 and imaginary in {0, 1}
    return bool(plausible and named and len(named[0]) == name_bytes)


def _is_vita_49(head: bytes) -> bool:
    """It has no mark either, but each packet states its size and counts on from the last.

    The first word of a packet holds its type and flags in 12 bits, a count modulo 16 in 4, and
    its size in 32-bit words in 16.
    """
    position, counted_on = 0, 0
    counts: dict[tuple[int, bytes], int] = {}
    while position + 8 <= len(head):
        first, words = struct.unpack_from(">HH", head, position)
        kind, count = first >> 12, first % 16
        if kind > 7 or words < 2:
            return False
        has_stream = kind not in {0, 2}
        stream = first >> 4, head[position + 4 : position + 8] * has_stream
        if stream in counts and kind < 4:  # a data packet
            if count != (counts[stream] + 1) % 16:
                break
            counted_on += 1
        counts[stream] = count
        position += 4 * words
    return counted_on >= _FEWEST_PACKETS - 1
