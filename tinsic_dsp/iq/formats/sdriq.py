"""SDRangel's `.sdriq` files: a header with a checksum, then I and Q as integers.

The layout is `FileRecord::Header` in SDRangel's sdrbase/dsp/filerecord.h.
"""

import struct
import zlib
from dataclasses import replace

from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.dates import from_unix
from tinsic_dsp.iq.formats.raw import open_run
from tinsic_dsp.iq.recording import Hints, Metadata, Recording, positive
from tinsic_dsp.iq.samples.sample_types import SampleType
from tinsic_dsp.iq.storage.stored import Stored

_HEADER = struct.Struct("<IQQI4xI")  # rate, centre frequency, start time, sample bits, CRC-32
_TYPES = {16: SampleType("i", 16), 24: SampleType("i", 32, spare_bits=8)}


def is_sdriq(head: bytes) -> bool:
    """Whether a file begins with a header whose checksum is right. It has no other mark."""
    checked = head[: _HEADER.size - 4]
    return len(head) >= _HEADER.size and _HEADER.unpack_from(head)[-1] == zlib.crc32(checked)


def open_sdriq(file: Stored, hints: Hints) -> Recording:
    """Open a recording of 16-bit samples, or of 24-bit ones in 32-bit words."""
    rate, frequency, time, bits, _ = _HEADER.unpack_from(file.head)
    if bits not in _TYPES:
        raise InputError(f"{file.label} states {bits}-bit samples, but SDRangel's have 16 or 24")
    start = from_unix(time / 1000) or from_unix(time)  # older versions count whole seconds
    recording = open_run(file, "SDRangel", _TYPES[bits], 1, _HEADER.size)
    metadata = Metadata(positive(rate), positive(frequency), start_time=start)
    return replace(recording, metadata=metadata)
