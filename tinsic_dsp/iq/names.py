"""What a file's name says: the sample type, the sample rate and the centre frequency."""

import re
from pathlib import Path

from tinsic_dsp.iq.recording import Metadata, positive
from tinsic_dsp.iq.samples.sample_types import CF32, SampleType

# Universal Radio Hacker's names count the bits of I and Q together.
_EXTENSIONS = {
    "cfile": "cf32",
    "complex": "cf32",
    "c32": "cs32",
    "sc32": "cs32",
    "c16": "cs16",
    "complex32s": "cs16",
    "complex32u": "cu16",
    "c8": "cs8",
    "complex16s": "cs8",
    "complex16u": "cu8",
}
# Other programs use these for real samples, so they count only in a name of SatDump's form.
_SATDUMP_EXTENSIONS = {"f32", "s16", "s8", "u8"}

_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc", re.IGNORECASE)
_SATDUMP = re.compile(r"\d+SPS_\d+Hz", re.IGNORECASE)
_QUANTITY = re.compile(
    r"(?<![a-z\d])(?<!\d\.)(\d+(?:\.\d+)?)([kmg]?)(hz|sps|)(?![a-z\d])", re.IGNORECASE
)
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}


def type_from_name(path: Path) -> SampleType | None:
    """The sample type of a headerless file, if its name leaves no doubt."""
    extension = path.suffix[1:].lower()
    if extension in _SATDUMP_EXTENSIONS and _SATDUMP.search(path.name):
        return SampleType.named("c" + extension)
    by_extension = SampleType.named(_EXTENSIONS.get(extension, extension))
    return by_extension or (CF32 if _GQRX.search(path.name) else None)


def metadata_from_name(name: str) -> Metadata:
    """The rate and frequency that gqrx, rtl_433, SDR#, SatDump and the like put in a name.

    >>> found = metadata_from_name("g001_433.92M_250k.cu8")
    >>> found.frequency, found.sample_rate
    (433920000.0, 250000.0)
    """
    if gqrx := _GQRX.search(name):
        return Metadata(frequency=positive(float(gqrx[1])), sample_rate=positive(float(gqrx[2])))
    found = {
        (unit or prefix).lower(): positive(round(float(number) * _PREFIXES[prefix.lower()], 3))
        for number, prefix, unit in _QUANTITY.findall(name)
    }
    # With no unit, rtl_433 means a frequency by M and a sample rate by k.
    return Metadata(
        sample_rate=found.get("sps") or found.get("k"), frequency=found.get("hz") or found.get("m")
    )
