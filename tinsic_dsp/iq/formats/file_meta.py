"""Recordings of GNU Radio's File Meta Sink, with the headers inline or in a `.hdr` file."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Samples
from tinsic_dsp.iq.formats import pmt
from tinsic_dsp.iq.recording import Hints, Metadata, Recording, check_channels, positive
from tinsic_dsp.iq.samples.sample_types import SampleType
from tinsic_dsp.iq.samples.timeline import Timeline

MAX_HEADER_BYTES = 1 << 20
_MAIN_BYTES = 149  # the fixed part of a header; the extras follow it
_COMPONENTS = {0: ("i", 8), 1: ("i", 16), 2: ("i", 32), 3: ("i", 32), 5: ("f", 32), 6: ("f", 64)}
_CLOCK_SET_SECONDS = 86_400  # a longer jump in time is the clock being set, not lost samples


@dataclass(frozen=True)
class _Segment:
    sample_type: SampleType
    item_bytes: int
    rate: float | None
    frequency: float | None
    time: tuple[int, float]  # whole and fractional seconds, kept apart for precision
    header_bytes: int
    data_bytes: int


def is_file_meta(head: bytes) -> bool:
    """Whether a file that begins with `head` has an inline header."""
    return head[:3] in {b"\x09\x07\x02", b"\x07\x07\x02"} and b"rx_rate" in head


def detached_header(path: Path) -> Path:
    """Where the headers of `path` lie if they are not inline."""
    return path.with_name(path.name + ".hdr")


def open_file_meta(path: Path, hints: Hints) -> Recording:
    """Open a recording by its data file or by its `.hdr` file."""
    if path.suffix == ".hdr":
        path = path.with_suffix("")
    with path.open("rb") as file:
        inline = is_file_meta(file.read(_MAIN_BYTES))
    headers = path if inline else detached_header(path)
    with headers.open("rb") as file:
        first = _read_header(file, headers)
    if first is None:
        raise InputError(f"{headers} is cut off inside its first File Meta header")
    # An item may be a vector, and nothing says whether of antennas or of time steps.
    channels = hints.channels or 1
    check_channels(channels, str(path))

    def read(size: int) -> Iterator[Samples]:
        timeline = Timeline(str(path), first.sample_type, channels)
        with path.open("rb") as data, headers.open("rb") as detached:
            yield from _read_segments(data, data if inline else detached, first, timeline, size)

    stored = path.stat().st_size - inline * first.header_bytes
    length = stored // (first.sample_type.size * channels)  # over by the later headers, if inline
    metadata = Metadata(first.rate, first.frequency)
    return Recording(
        str(path), "GNU Radio File Meta", first.sample_type, channels, length, read, metadata, path
    )


def _read_segments(
    data: BinaryIO, headers: BinaryIO, first: _Segment, timeline: Timeline, size: int
) -> Iterator[Samples]:
    path, end = Path(headers.name), Path(data.name).stat().st_size
    epoch, epoch_start, promised = first.time, 0, 0
    while segment := _read_header(headers, path):
        if (segment.sample_type, segment.rate) != (first.sample_type, first.rate):
            if timeline.start:
                raise InputError(
                    f"{path} changes its sample type or rate at sample {timeline.origin:,}; "
                    "split it there"
                )
            first = segment
        # The sink's own stamps may lag. One that runs ahead is a radio's, after an overflow.
        elapsed = segment.time[0] - epoch[0] + segment.time[1] - epoch[1]
        expected = (timeline.start - epoch_start) / (first.rate or 1)
        if not timeline.start or abs(elapsed - expected) > _CLOCK_SET_SECONDS:
            epoch, epoch_start = segment.time, timeline.start
        elif first.rate:
            steps_per_item = max(1, segment.item_bytes // timeline.step_bytes)
            timeline.skip_to(epoch_start + round(elapsed * first.rate) * steps_per_item)
        promised = data.tell() + segment.data_bytes
        yield from timeline.read(data, size, segment.data_bytes)
        # The sink fills in a segment's size on closing it, so a crash leaves the last at zero.
        if not segment.data_bytes and not _header_follows(headers):
            break
    if data is not headers or (segment and not segment.data_bytes):
        yield from timeline.read(data, size)
    timeline.finish(complete=promised == end)


def _header_follows(file: BinaryIO) -> bool:
    head = file.read(_MAIN_BYTES)
    file.seek(-len(head), 1)
    return is_file_meta(head)


def _read_header(file: BinaryIO, path: Path) -> _Segment | None:
    """The header at the file's position, or None if the file ends before it does."""
    position, data = file.tell(), file.read(_MAIN_BYTES)
    if len(data) < _MAIN_BYTES:
        return None
    try:
        main, used = pmt.parse(data)
        match main:
            case {"strt": int(length)} if _MAIN_BYTES <= length <= MAX_HEADER_BYTES:
                data += file.read(length - _MAIN_BYTES)
            case _:
                raise InputError(f"it states no length within the limit of {MAX_HEADER_BYTES:,}")
        if len(data) < length:
            return None
        extras = pmt.parse(data, used)[0] if used < length else None
        return _interpret(main, extras if isinstance(extras, dict) else {})
    except InputError as error:
        raise InputError(
            f"{path}: the File Meta header at byte {position:,} is damaged: {error}"
        ) from None


def _interpret(main: dict[Any, Any], extras: dict[Any, Any]) -> _Segment:
    match main:
        case {
            "type": int(code),
            "cplx": bool(is_complex),
            "size": int(item_bytes),
            "rx_time": (int(seconds), float(fraction)),
            "bytes": int(data_bytes),
        } if code in _COMPONENTS and data_bytes >= 0 and abs(fraction) < 2**32:
            sample_type = SampleType(*_COMPONENTS[code], is_complex)
            rate, frequency = positive(main.get("rx_rate")), positive(extras.get("rx_freq"))
            time = (seconds, fraction)
            return _Segment(
                sample_type, item_bytes, rate, frequency, time, main["strt"], data_bytes
            )
    raise InputError("its type, size or time is missing or unknown")
