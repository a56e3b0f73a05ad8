"""What every reader returns, whatever the format."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tinsic_dsp.arrays import Complexes
from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Samples
from tinsic_dsp.iq.samples.sample_types import SampleType
from tinsic_dsp.iq.storage.stored import Stored
from tinsic_dsp.units import MAX_HERTZ

if TYPE_CHECKING:
    from tinsic_dsp import Waveform

log = logging.getLogger(__name__)

MAX_CHANNELS = 128
CHUNK_VALUES = 1 << 16  # samples in a chunk, summed over the channels


@dataclass(frozen=True)
class Metadata:
    """What a recording says about its signal; None where it does not say."""

    sample_rate: float | None = None  # Hz
    frequency: float | None = None  # Hz, of the centre
    symbol_rate: float | None = None  # Hz
    rolloff: float | None = None  # of the root-raised-cosine pulse
    waveform: Waveform | None = None
    aligned: bool = True  # False if frame start, clock or carrier have to be found
    idle_omitted: bool = False  # True if the slots of one frame run straight into the next's
    carrier_spread: float | None = None  # Hz: each user lies within ± this of the common carrier
    delay_spread: float | None = None  # symbols: each user lies within ± this of its slot
    start_time: datetime | None = None  # of the first sample, with its time zone

    def updated(self, other: Metadata) -> Metadata:
        """These facts, overruled by those that `other` states."""
        blank = vars(Metadata())
        stated = {name: value for name, value in vars(other).items() if value != blank[name]}
        return replace(self, **stated)

    def samples_in(self, symbols: int) -> int:
        """The samples that so many symbols take; one each unless both rates are known."""
        ratio = self.sample_rate / self.symbol_rate if self.sample_rate and self.symbol_rate else 1
        return max(1, round(symbols * ratio))


@dataclass(frozen=True)
class Recording:
    """An opened recording. It holds no file open, and a file can be read any number of times."""

    name: str
    container: str  # such as "SigMF" or "WAV"
    sample_type: SampleType
    channels: int  # antennas
    length: int | None  # samples of each channel; None for a pipe, text or compressed samples
    reader: Callable[[int], Iterator[Samples]] = field(repr=False)
    metadata: Metadata = Metadata()
    path: Path | None = None  # the file that was opened; of a SigMF pair, the metadata
    data_offset: int | None = None  # set if the samples lie in one plain run from this byte on
    companions: tuple[Path, ...] = ()  # the other files that belong to it
    sidecar: Path | None = None  # SigMF metadata beside it, which were found to describe it
    dataset: str | None = None  # its full name in the file, if there was a choice
    headerless: Stored | None = field(default=None, repr=False)  # set if no header states the type

    def __post_init__(self) -> None:
        check_channels(self.channels, self.name)

    @property
    def description(self) -> str:
        """The format in a few words."""
        return f"{self.container}, {self.sample_type.name}"

    @property
    def files(self) -> list[Path]:
        """Every file of the recording."""
        return [self.path, *self.companions] if self.path else []

    def chunks(self, size: int | None = None) -> Iterator[Samples]:
        """The samples in order, at most `size` at a time. A jump in `start` is a gap."""
        try:
            yield from self.reader(size or CHUNK_VALUES // self.channels)
        except OSError as error:
            raise InputError(f"cannot read {self.name}: {error.strerror or error}") from None

    def read(self, limit: int | None = None) -> Complexes:
        """The first `limit` stored samples, or all, with gaps closed: (channels, length)."""
        parts, count = [np.empty((self.channels, 0), np.complex64)], 0
        for chunk in self.chunks():
            parts.append(chunk.samples)
            count += chunk.samples.shape[1]
            if limit is not None and count >= limit:
                break
        return np.concatenate(parts, axis=1)[:, :limit]


@dataclass(frozen=True)
class Hints:
    """What the user says about a file that does not say it itself."""

    sample_type: SampleType | None = None
    channels: int | None = None
    dataset: str | None = None  # one of several recordings or variables in the file


def check_channels(channels: int, name: str) -> None:
    """Refuse a channel count that the receiver cannot take as antennas."""
    if not 1 <= channels <= MAX_CHANNELS:
        raise InputError(f"{name} has {channels} channels; 1 to {MAX_CHANNELS} can be read")


def choose_dataset(names: list[str], wanted: str | None, file: str) -> str:
    """Pick the one dataset that a file holds, or the `wanted` one of several."""
    if wanted in names:
        return wanted
    if wanted is None and len(names) == 1:
        return names[0]
    raise InputError(f"{file} holds {_listed(names)}; choose one of these with `dataset`")


def warn_of_others(file: str, taken: str, others: list[str]) -> None:
    """Say which datasets were passed over for the likeliest."""
    if others:
        log.warning(
            "%s is read from %s, which also holds %s; `dataset` chooses",
            taken,
            file,
            _listed(others),
        )


def _listed(names: list[str]) -> str:
    return ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")


def positive(value: object) -> float | None:
    """A rate or frequency from a header, or None if the header holds no usable one."""
    return float(value) if isinstance(value, int | float) and 0 < value < MAX_HERTZ else None
