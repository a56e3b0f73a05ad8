"""Recordings of GNU Radio's File Meta Sink, with the headers inline or in a `.hdr` file.

A header describes items, and an item may be a sample, a vector of them, or only I or Q.
"""

import logging
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO

from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Samples
from tinsic_dsp.iq.dates import from_unix
from tinsic_dsp.iq.formats.segments import MAIN_BYTES, Segment, is_file_meta, read_header, time_base
from tinsic_dsp.iq.recording import MAX_CHANNELS, Hints, Metadata, Recording
from tinsic_dsp.iq.samples.sample_types import SampleType
from tinsic_dsp.iq.samples.timeline import Timeline, warn_of_retuning
from tinsic_dsp.iq.storage.stored import Stored

log = logging.getLogger(__name__)

HEADER_SUFFIX = ".hdr"
_SURVEYED_SEGMENTS = 1000
_CLOCK_SET_SECONDS = 86_400  # a longer jump in time is the clock being set, not lost samples


def detached_headers(file: Stored) -> Stored | None:
    """The file beside this one that holds its headers, if there is one."""
    headers = file.beside(file.name + HEADER_SUFFIX)
    return headers if headers and is_file_meta(headers.head) else None


def open_file_meta(file: Stored, hints: Hints) -> Recording:
    """Open a recording by its data file."""
    headers = file if is_file_meta(file.head) else detached_headers(file) or file
    segments = _survey(headers, inline=headers is file)
    first, channels = segments[0], hints.channels or 1
    sample_type = _sample_type(first, hints.sample_type)
    item_rate, rate = time_base(segments, first.item_bytes / (sample_type.size * channels))
    _explain(file.label, first, sample_type, hints, rate)

    def read(size: int) -> Iterator[Samples]:
        timeline = Timeline(file.label, sample_type, channels)
        gaps = _Gaps(timeline, item_rate, rate)
        with file.open() as data, headers.open() as detached:
            source = data if headers is file else detached
            complete = yield from _read_segments(data, source, headers.label, gaps, size)
        timeline.finish(complete)

    # Inline headers after the surveyed ones count as samples here.
    stored = file.size - (headers is file) * sum(segment.header_bytes for segment in segments)
    length = max(0, stored) // (sample_type.size * channels)
    metadata = Metadata(rate, first.frequency, start_time=from_unix(*first.time))
    return Recording(
        file.label,
        "GNU Radio File Meta",
        sample_type,
        channels,
        length,
        read,
        metadata,
        companions=(headers.path,) if headers.path and headers is not file else (),
    )


def _survey(headers: Stored, inline: bool) -> list[Segment]:
    """The first segments, beginning with the first that has samples."""
    with headers.open() as stream:
        first = read_header(stream, headers.label)
        if first is None:
            raise InputError(f"{headers.label} is cut off inside its first File Meta header")
        segments = [first]
        with suppress(InputError):  # it is reported after the samples that come before it
            while len(segments) < _SURVEYED_SEGMENTS:
                stream.seek(min(stream.tell() + inline * segments[-1].data_bytes, headers.size))
                if (segment := read_header(stream, headers.label)) is None:
                    break
                segments.append(segment)
    while len(segments) > 1 and not segments[0].data_bytes:
        del segments[0]
    return segments


def _sample_type(segment: Segment, wanted: SampleType | None) -> SampleType:
    """The header gives the width of a number, but not whether two make a sample, nor the sign."""
    stated = segment.sample_type
    if wanted and not wanted.big_endian:
        alike = wanted.bits == stated.bits and (wanted.kind == "f") == (stated.kind == "f")
        if (alike and wanted.is_complex >= stated.is_complex) or segment.item_bytes % stated.size:
            return wanted
    is_pair = not stated.is_complex and segment.item_bytes == 2 * stated.size
    return replace(stated, is_complex=True) if is_pair else stated


def _explain(
    label: str, first: Segment, sample_type: SampleType, hints: Hints, rate: float | None
) -> None:
    """Say what was assumed where the headers leave a choice."""
    samples = first.item_bytes // sample_type.size
    if not (sample_type.is_complex or hints.sample_type):
        paired = replace(sample_type, is_complex=True).name
        log.warning(
            "%s is read as real samples; if I and Q alternate, give `format` %s", label, paired
        )
    elif 1 < samples <= MAX_CHANNELS and not hints.channels:
        log.warning(
            "%s holds vectors of %d, which are read as samples in a row; if they are antennas, "
            "give `channels` %d",
            label,
            samples,
            samples,
        )
    if rate and first.rate and rate != first.rate:
        log.warning(
            "%s states %s samples per second, but its time stamps show %s, which is used",
            label,
            f"{first.rate:,.10g}",
            f"{rate:,.10g}",
        )


class _Gaps:
    """Finds lost samples from the time stamps that a radio sends after an overflow."""

    def __init__(self, timeline: Timeline, item_rate: float | None, rate: float | None) -> None:
        self.timeline, self._item_rate, self._rate = timeline, item_rate, rate
        self._previous: Segment | None = None
        self._is_retuned = False
        self._epoch: tuple[Segment, int] | None = None  # a segment, and its first sample

    def begin(self, segment: Segment, label: str) -> None:
        """Move the timeline to where `segment` begins."""
        previous, self._previous, start = self._previous, segment, self.timeline.start
        if not (start and previous and self._epoch):
            self._epoch = segment, start
            return
        if (segment.sample_type, segment.rate) != (previous.sample_type, previous.rate):
            raise InputError(
                f"{label} changes its sample type or rate at sample {self.timeline.origin:,}; "
                "split it there"
            )
        frequencies = {segment.frequency, previous.frequency} - {None}
        if len(frequencies) > 1 and not self._is_retuned:
            self._is_retuned = True
            warn_of_retuning(label)
        if not (self._rate and self._item_rate) or segment.continues(previous, self._item_rate):
            return
        elapsed = segment.seconds_after(self._epoch[0])
        if abs(elapsed - (start - self._epoch[1]) / self._rate) > _CLOCK_SET_SECONDS:
            self._epoch = segment, start
        else:
            self.timeline.skip_to(self._epoch[1] + round(elapsed * self._rate))


def _read_segments(
    data: BinaryIO, headers: BinaryIO, label: str, gaps: _Gaps, size: int
) -> Generator[Samples, None, bool]:
    """Yield the samples of every segment; return whether the file ended with the last."""
    promised = 0
    while segment := read_header(headers, label):
        gaps.begin(segment, label)
        promised = data.tell() + segment.data_bytes
        yield from gaps.timeline.read(data, size, segment.data_bytes)
        # The sink fills in a segment's size on closing it, so a crash leaves the last at zero.
        if not segment.data_bytes and not _header_follows(headers):
            break
    if data is not headers or segment:
        yield from gaps.timeline.read(data, size)
    return promised == data.tell()


def _header_follows(stream: BinaryIO) -> bool:
    head = stream.read(MAIN_BYTES)
    stream.seek(-len(head), 1)
    return is_file_meta(head)
