"""Which files an output name stands for, and in which format."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.arrays.npy import npy_header
from tinsic_dsp.iq.formats.raw import STANDARD_STREAM
from tinsic_dsp.iq.formats.wav import wav_header
from tinsic_dsp.iq.names import type_from_name
from tinsic_dsp.iq.samples.sample_types import CF32, SampleType
from tinsic_dsp.iq.sidecars import sidecar_of
from tinsic_dsp.iq.sigmf.meta import ARCHIVE_SUFFIXES, DATA_SUFFIX, META_SUFFIX

# From the sample type, the channels, the sample rate and the length.
Header = Callable[[SampleType, int, float | None, int], bytes]

_HEADERS: dict[str, Header] = {".wav": wav_header, ".npy": npy_header}
_UNTYPED_SUFFIXES = (".iq", ".bin", ".dat", ".raw")
_ONLY_READ = (".mat", ".h5", ".npz", ".csv", ".sdriq", ".gz", ".xz", ".bz2", ".zip", ".tar")
_SUFFIXES = (
    META_SUFFIX,
    DATA_SUFFIX,
    *ARCHIVE_SUFFIXES,
    *_HEADERS,
    *_UNTYPED_SUFFIXES,
    *_ONLY_READ,
)


@dataclass(frozen=True)
class Destination:
    """The name picks the container, and a name with no known ending is a SigMF pair."""

    stem: str
    suffix: str  # empty for a SigMF pair and for standard output
    sample_type: SampleType

    @classmethod
    def named(cls, path: str | Path, sample_format: str | None = None) -> Destination:
        """Where `path` leads. The format is a sample type, or "wav" or "npy" for a bare stem."""
        name, wanted = str(path), (sample_format or "").lower()
        if not Path(name).name or name.endswith("/"):
            raise InputError(f"{name!r} is a folder; name the recording to write in it")
        if f".{wanted}" in _HEADERS and name != STANDARD_STREAM:
            name += "" if name.lower().endswith(f".{wanted}") else f".{wanted}"
            wanted = ""
        implied = type_from_name(Path(name).name)
        suffix = _known_suffix(name) or (Path(name).suffix if implied else "")
        if suffix.lower() in _ONLY_READ:
            raise InputError(
                f"{suffix} files are only read; write .cf32, .wav, .npy, .sigmf or .sigmf.gz"
            )
        usual = SampleType("i", 16) if suffix.lower() == ".wav" else CF32
        sample_type = _complex_type(wanted or (implied or usual).name)
        if implied not in {None, sample_type}:
            raise InputError(f"the name {name} contradicts `format` {wanted}; change one of them")
        is_pair = suffix.lower() in {META_SUFFIX, DATA_SUFFIX}
        return cls(name.removesuffix(suffix), "" if is_pair else suffix, sample_type)

    @property
    def is_standard_output(self) -> bool:
        return self.stem + self.suffix == STANDARD_STREAM

    @property
    def is_archive(self) -> bool:
        return self.suffix.lower() in ARCHIVE_SUFFIXES

    @property
    def data(self) -> Path:
        """The file that holds the samples."""
        return Path(self.stem + (self.suffix or DATA_SUFFIX))

    @property
    def meta(self) -> Path:
        """The SigMF metadata, which carry the waveform for every format but an archive."""
        return sidecar_of(self.data if self.suffix else Path(self.stem))

    @property
    def files(self) -> list[Path]:
        """All that will be written, beginning with the one to give to a reader."""
        if self.is_standard_output:
            return []
        if self.is_archive:
            return [self.data]
        return [self.data, self.meta] if self.suffix else [self.meta, self.data]

    def header(self, channels: int, rate: float | None, length: int) -> bytes:
        """What precedes `length` samples in the data file."""
        header = _HEADERS.get(self.suffix.lower())
        return header(self.sample_type, channels, rate, length) if header else b""


def _known_suffix(name: str) -> str:
    """The ending that picks a container, in the case in which it was typed."""
    return next((name[-len(known) :] for known in _SUFFIXES if name.lower().endswith(known)), "")


def _complex_type(name: str) -> SampleType:
    sample_type = SampleType.named(name)
    if not (sample_type and sample_type.is_complex):
        raise InputError(
            f"cannot write the format {name!r}; use cf32, cf64, cs32, cs16, cs8, cu8 or another "
            "complex SigMF datatype, and end the name in .wav, .npy or .sigmf for those files"
        )
    return sample_type
