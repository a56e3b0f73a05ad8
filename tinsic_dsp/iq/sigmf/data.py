"""The samples of a SigMF recording: captures, headers, gaps and the checksum."""

import hashlib
import logging
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path

from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Samples
from tinsic_dsp.iq.recording import Hints, Recording, check_channels
from tinsic_dsp.iq.samples.timeline import Readable, Timeline
from tinsic_dsp.iq.sigmf.meta import DATA_SUFFIX, MAX_BYTES, META_SUFFIX, Description, describe
from tinsic_dsp.text import read_text

log = logging.getLogger(__name__)

_SKIP_BYTES = 1 << 20


def open_pair(path: Path, hints: Hints) -> Recording:
    """Open a metadata file and the data file that belongs to it."""
    description = describe(read_text(path, MAX_BYTES), str(path))
    data = path.with_name(data_name(description, path.name))
    if not data.is_file():
        raise InputError(f"{path} has no samples: {data} is missing; put it beside the metadata")
    size = data.stat().st_size
    recording = open_dataset(description, path, "SigMF", size, lambda: data.open("rb"))
    return replace(recording, companions=(data,))


def other_half(name: str) -> str:
    """The name of a pair's metadata from that of its data, or the reverse, in the same case."""
    stem, dot, extension = name.rpartition(".")
    other = (DATA_SUFFIX if dot + extension.lower() == META_SUFFIX else META_SUFFIX)[1:]
    return stem + dot + (other.upper() if extension.isupper() else other)


def data_name(description: Description, meta_name: str) -> str:
    """The name of the file with the samples, which lies in the metadata's folder."""
    dataset = description.whole.dataset
    if description.whole.metadata_only:
        raise InputError(f"{meta_name} is marked core:metadata_only; name a file with samples")
    if dataset and (dataset in {".", ".."} or set(dataset) & set("/\\\0")):
        raise InputError(
            f"{meta_name}: core:dataset must name a file in the same folder, not {dataset[:80]!r}"
        )
    return dataset or other_half(meta_name)


def open_dataset(
    description: Description,
    path: Path,
    container: str,
    byte_count: int,
    open_data: Callable[[], AbstractContextManager[Readable]],
) -> Recording:
    """Open `byte_count` bytes of data, which are only ever read forwards."""
    whole, name = description.whole, str(path)
    sample_type, channels = description.sample_type, whole.num_channels
    if not sample_type.is_complex and channels == 2:  # as converters write a stereo IQ file
        sample_type, channels = replace(sample_type, is_complex=True), 1
    check_channels(channels, name)
    headers = sum(capture.header_bytes for capture in description.captures)

    def read(size: int) -> Iterator[Samples]:
        timeline = Timeline(name, sample_type, channels, _first_index(description))
        with open_data() as file:
            data = _Checksummed(file, whole.sha512)
            complete = yield from _read_captures(data, description, byte_count, timeline, size)
            data.skip(byte_count)
        timeline.finish(complete and data.position >= byte_count)
        if not data.matches():
            log.warning("%s does not match its SHA-512 checksum: it is cut off or damaged", name)

    length = max(0, byte_count - headers - whole.trailing_bytes) // (sample_type.size * channels)
    return Recording(
        name, container, sample_type, channels, length, read, description.metadata, path
    )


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
        while self.position < end and self.read(min(end - self.position, _SKIP_BYTES)):
            pass

    def matches(self) -> bool:
        return not self.expected or self.hash.hexdigest() == self.expected.strip().lower()


def _first_index(description: Description) -> int:
    """Indices should count from before `core:offset`, but some writers count from the file."""
    offset = description.whole.offset
    return offset if description.captures[0].sample_start >= offset else 0


def _read_captures(
    data: _Checksummed, description: Description, byte_count: int, timeline: Timeline, size: int
) -> Generator[Samples, None, bool]:
    """Yield the samples of every capture; return whether the data reached the last one."""
    end = byte_count - description.whole.trailing_bytes
    first = description.captures[0]
    lead = 0 if first.global_index is None else first.global_index - first.sample_start
    epoch = timeline.origin + lead  # the global index of the file's first sample
    for capture in description.captures:
        before = (capture.sample_start - timeline.origin) * timeline.step_bytes
        yield from timeline.read(data, size, min(before, end - data.position))
        if timeline.origin < capture.sample_start:
            return False
        data.skip(capture.header_bytes)
        if capture.global_index is not None:
            timeline.skip_to(capture.global_index - epoch)
    yield from timeline.read(data, size, end - data.position)
    return True
