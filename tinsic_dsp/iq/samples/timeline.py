"""From runs of bytes to `Samples` that know their place in time."""

import logging
from collections.abc import Iterator
from typing import Protocol

from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Samples
from tinsic_dsp.iq.samples.sample_types import SampleType

log = logging.getLogger(__name__)

MAX_INDEX = 1 << 60  # leaves room for arithmetic on indices in 64 bits
_GAPS_REPORTED = 10


class Readable(Protocol):
    """A file, an archive member or a pipe."""

    def read(self, size: int, /) -> bytes:
        """Up to `size` bytes; none at the end."""


class Timeline:
    """Decodes the bytes of one recording, cut anywhere, and counts stored and lost samples."""

    def __init__(self, name: str, sample_type: SampleType, channels: int, origin: int = 0) -> None:
        self.name = name
        self.sample_type = sample_type
        self.channels = channels
        self.step_bytes = sample_type.size * channels
        self.start = 0  # of the next sample, with lost ones counted
        self.origin = origin  # of the next sample, among the stored ones
        self._first_start: float | None = None  # a live stream may be joined late
        self._partial = b""
        self._gaps = 0

    def decode(self, data: bytes) -> Iterator[Samples]:
        """The samples that `data` completes, if any."""
        data = self._partial + data
        count = len(data) // self.step_bytes
        whole, self._partial = data[: count * self.step_bytes], data[count * self.step_bytes :]
        if count:
            if self._first_start is None:
                self._first_start = self.start
            epoch = self.origin - (self.start - self._first_start)
            values = self.sample_type.decode(whole, self.channels)
            chunk = Samples(values, self.start, self.origin, epoch=epoch)
            self.start += count
            self.origin += count
            yield chunk

    def read(self, stream: Readable, size: int, byte_count: int | None = None) -> Iterator[Samples]:
        """Decode `byte_count` bytes of a stream, or all, `size` samples at a time."""
        left = MAX_INDEX if byte_count is None else byte_count
        while left > 0 and (data := stream.read(min(left, size * self.step_bytes))):
            left -= len(data)
            yield from self.decode(data)

    def skip_to(self, start: int) -> None:
        """Note that the samples before `start` were lost, unless it has been passed already."""
        if start > MAX_INDEX:
            raise InputError(f"{self.name} is damaged: it jumps to sample {start:.3g}")
        if start <= self.start:
            return
        self._gaps += 1
        if self._gaps <= _GAPS_REPORTED:
            log.warning(
                "%s: a gap of %s lost samples at sample %s%s",
                self.name,
                f"{start - self.start:,}",
                f"{self.start:,}",
                "; further gaps are only counted" * (self._gaps == _GAPS_REPORTED),
            )
        self.start, self._partial = start, b""

    def set_clock(self, elapsed: float) -> None:
        """Note that the next sample came so many sample periods after the first."""
        self._first_start = self.start - elapsed

    def drop_partial(self) -> None:
        """Forget the bytes of a time step that will never be completed."""
        self._partial = b""

    def finish(self, complete: bool = True) -> None:
        """Warn if the data ended inside a sample or are known not to be `complete`."""
        if self._partial or not complete:
            warn_cut_off(self.name, self.origin)


def warn_cut_off(name: str, samples: int) -> None:
    """Say that a recording ends early."""
    log.warning("%s is cut off after %s samples; those were read", name, f"{samples:,}")


def warn_of_retuning(name: str) -> None:
    """Say that the radio was tuned to another frequency during a recording."""
    log.warning("%s changes its centre frequency; it is read as if it did not", name)
