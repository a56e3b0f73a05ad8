"""The samples of a SigMF recording: captures, headers, gaps and the checksum."""

import hashlib
import logging
from collections.abc import Generator, Iterator
from dataclasses import replace
from pathlib import PurePath

from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Samples
from tinsic_dsp.iq.dates import from_iso
from tinsic_dsp.iq.formats.foreign import warn_of_foreign
from tinsic_dsp.iq.recording import Recording
from tinsic_dsp.iq.samples.sample_types import SampleType
from tinsic_dsp.iq.samples.timeline import Readable, Timeline, warn_of_retuning
from tinsic_dsp.iq.sigmf.meta import (
    DATA_SUFFIX,
    MAX_BYTES,
    META_SUFFIX,
    Description,
    describe,
    first_index,
)
from tinsic_dsp.iq.storage.compression import SUFFIXES, decompressed
from tinsic_dsp.iq.storage.stored import PIECE_BYTES, Stored
from tinsic_dsp.text import read_whole

log = logging.getLogger(__name__)

_DATE_SECONDS = 1e-3  # to which a date with a fraction may have been rounded


def read_description(meta: Stored) -> Description:
    """Read and check a metadata file."""
    with meta.open() as file:
        return describe(read_whole(file, meta.label, MAX_BYTES), meta.label)


def open_pair(meta: Stored) -> Recording:
    """Open a metadata file and the data file that belongs to it, which may be compressed."""
    description = read_description(meta)
    name = _data_name(description, meta)
    data = next(filter(None, (meta.beside(name + end) for end in ("", *SUFFIXES))), None)
    if data is None:
        raise InputError(
            f"{meta.label} has no samples: {name} is missing; put the two in one folder"
        )
    content = decompressed(data)
    if not description.captures[0].header_bytes:
        warn_of_foreign(content)
    recording = open_dataset(description, content, description.layout, meta.label)
    return replace(recording, companions=(data.path,) if data.path else ())


def other_half(name: str) -> str:
    """The name of a pair's metadata from that of its data, or the reverse, in the same case."""
    stem, dot, extension = name.rpartition(".")
    other = (DATA_SUFFIX if dot + extension.lower() == META_SUFFIX else META_SUFFIX)[1:]
    return stem + dot + (other.upper() if extension.isupper() else other)


def _data_name(description: Description, meta: Stored) -> str:
    """The name of the file with the samples, which lies in the metadata's folder."""
    dataset = description.whole.dataset
    if description.whole.metadata_only and not dataset:  # SigMF lets a dataset outrank the mark
        raise InputError(f"{meta.label} is marked core:metadata_only; name a file with samples")
    if dataset and (dataset == ".." or PurePath(dataset).name != dataset):
        raise InputError(
            f"{meta.label}: core:dataset must name a file in the same folder, not {dataset[:80]!r}"
        )
    return dataset or other_half(meta.name)


def open_dataset(
    description: Description, file: Stored, layout: tuple[SampleType, int], name: str | None = None
) -> Recording:
    """Open the samples in `file`, with the given sample type and number of antennas."""
    whole, captures, name = description.whole, description.captures, name or file.label
    (sample_type, channels), byte_count = layout, file.size
    headers = sum(capture.header_bytes for capture in captures)
    if len({capture.frequency for capture in captures} - {None}) > 1:
        warn_of_retuning(name)
    if (date := captures[0].datetime) and not (isinstance(date, str) and from_iso(date)):
        log.warning("%s: core:datetime is not an ISO 8601 date, so no time of day is given", name)

    def read(size: int) -> Iterator[Samples]:
        timeline = Timeline(name, sample_type, channels, first_index(whole, captures))
        with file.open() as stream:
            data = _Checksummed(stream, whole.sha512)
            complete = yield from _read_captures(data, description, byte_count, timeline, size)
            data.skip(byte_count)
        timeline.finish(complete and data.position >= byte_count)
        data.compare(file.label, description.name)

    length = max(0, byte_count - headers - whole.trailing_bytes) // (sample_type.size * channels)
    return Recording(name, "SigMF", sample_type, channels, length, read, description.metadata)


def with_checksum(recording: Recording, file: Stored, description: Description) -> Recording:
    """A recording in another container, checked against its sidecar once it has been read."""

    def read(size: int) -> Iterator[Samples]:
        yield from recording.reader(size)
        with file.open() as stream:
            data = _Checksummed(stream, description.whole.sha512)
            data.skip(file.size)
        data.compare(file.label, description.name)

    return replace(recording, reader=read) if description.whole.sha512 else recording


class _Checksummed:
    """Hashes all that is read from a stream, if there is a checksum to compare with."""

    def __init__(self, stream: Readable, expected: str | None) -> None:
        self.stream = stream
        self.expected = expected
        self.hash = hashlib.sha512()
        self.position = 0

    def read(self, size: int) -> bytes:
        data = self.stream.read(size)
        self.position += len(data)
        if self.expected:
            self.hash.update(data)
        return data

    def skip(self, count: int) -> None:
        end = self.position + count
        while self.position < end and self.read(min(end - self.position, PIECE_BYTES)):
            pass

    def compare(self, file: str, meta: str) -> None:
        if self.expected and self.hash.hexdigest() != self.expected.strip().lower():
            log.warning(
                "%s does not match the checksum in %s: it was changed, cut off or recorded again",
                file,
                meta,
            )


def _read_captures(
    data: _Checksummed, description: Description, byte_count: int, timeline: Timeline, size: int
) -> Generator[Samples, None, bool]:
    """Yield the samples of every capture; return whether the data reached the last one."""
    end = byte_count - description.whole.trailing_bytes
    first = description.captures[0]
    lead = 0 if first.global_index is None else first.global_index - first.sample_start
    first_global = timeline.origin + lead  # the global index of the file's first sample
    for capture, elapsed in zip(description.captures, _dated(description), strict=True):
        before = (capture.sample_start - timeline.origin) * timeline.step_bytes
        yield from timeline.read(data, size, min(before, end - data.position))
        if timeline.origin < capture.sample_start:
            return False
        data.skip(capture.header_bytes)
        if capture.global_index is not None:
            timeline.skip_to(capture.global_index - first_global)
        elif elapsed is not None:
            timeline.set_clock(elapsed)
    yield from timeline.read(data, size, end - data.position)
    return True


def _dated(description: Description) -> Iterator[float | None]:
    """For each capture, the sample periods since the first sample, if its date shows a break."""
    began, rate = description.metadata.start_time, description.metadata.sample_rate
    lost, origin = 0.0, first_index(description.whole, description.captures)
    for capture in description.captures:
        date = from_iso(capture.datetime) if isinstance(capture.datetime, str) else None
        elapsed = None
        if date and began and rate:
            stated, stored = (date - began).total_seconds(), (capture.sample_start - origin) / rate
            if stated - stored - lost >= (_DATE_SECONDS if date.microsecond else 1):
                lost, elapsed = stated - stored, stated * rate
        yield elapsed
