"""From a GNU Radio stream's messages, cut anywhere, back to samples in their place in time."""

import logging
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise

from blocks.gnuradio.tags import TagHeader, has_header, split_header
from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Samples
from tinsic_dsp.iq.dates import from_unix
from tinsic_dsp.iq.recording import CHUNK_VALUES, positive
from tinsic_dsp.iq.samples.timeline import Timeline

log = logging.getLogger(__name__)

_SURVEYED_MESSAGES = 5


class Reassembler:
    """Joins small messages into chunks, and turns jumps in the tag headers' offsets into gaps.

    Offsets count items. An item may be a time step, a vector of samples, one antenna's sample or
    only I or Q, and nothing says which. So the first few messages wait, until their sizes and
    offsets show it. A sender that starts again begins at the next multiple of `frame_samples`.
    """

    def __init__(self, timeline: Timeline, frame_samples: int = 1) -> None:
        self.timeline = timeline
        self.frame_samples = frame_samples
        self.tagged: bool | None = None
        self._gathered = bytearray()
        self._item_bytes = self._usual_item = timeline.step_bytes
        self._latest_offset = 0
        self._survey: list[tuple[int, int]] = []  # the offset and size of the first messages
        self._waiting: list[tuple[int, bytes]] = []
        self._opening: list[TagHeader] = []  # their headers, if the stream began with tags
        self._previous: tuple[int, int] | None = None  # the offset and size of the last one placed
        self._next_byte = 0  # counted from the sender's start
        self._unwanted = 0  # bytes of a time step whose beginning was lost
        self._sender_start = 0  # the sample at which the sender started

    def push(self, message: bytes) -> Iterator[Samples]:
        """Take one message, and yield the chunks that it completes."""
        if not message:
            return
        if self.tagged is False and has_header(message):
            log.warning("%s has begun to pass tags", self.timeline.name)
        self.tagged = self.tagged or has_header(message)
        if not self.tagged:
            self._next_byte += len(message)
            yield from self._gather(message)
            return
        header, items = self._split(message)
        if not items:
            return
        if header.offset < self._latest_offset:  # a restarted flowgraph may have other items
            yield from self._place_waiting()
            self._survey, self._usual_item = [], self._item_bytes
        self._latest_offset = header.offset
        self._waiting.append((header.offset, items))
        if len(self._survey) < _SURVEYED_MESSAGES:
            self._survey.append((header.offset, len(items)))
            self._opening += [header] * (not self._next_byte)
            self._item_bytes = self._infer_item()
        if len(self._survey) == _SURVEYED_MESSAGES:
            yield from self._place_waiting()

    def placed(self) -> Iterator[Samples]:
        """Yield what has arrived, except the first messages while they wait."""
        data, self._gathered = bytes(self._gathered), bytearray()
        yield from self.timeline.decode(data)

    def pause(self) -> Iterator[Samples]:
        """Yield what has arrived, unless its place depends on an item size that is unknown."""
        if len(self._survey) != 1 or not self._survey[0][0]:
            yield from self.drain()

    def drain(self) -> Iterator[Samples]:
        """Yield all that has arrived."""
        yield from self._place_waiting()
        yield from self.placed()

    def tagged_start(self, sample_rate: float | None) -> datetime | None:
        """The time of the first sample received, if an early `rx_time` tag gives a date."""
        tags = [tag for header in self._opening for tag in header.tags if isinstance(tag.key, str)]
        rates = (positive(tag.value) for tag in tags if tag.key == "rx_rate")
        rate = sample_rate or next(rates, None)
        for tag in tags:
            items = tag.offset - self._opening[0].offset
            match tag.key, tag.value:
                case "rx_time", (int(seconds), float(fraction)) if rate or not items:
                    steps = items * self._item_bytes / self.timeline.step_bytes
                    return from_unix(seconds, fraction - steps / (rate or 1))
        return None

    def _split(self, message: bytes) -> tuple[TagHeader, bytes]:
        try:
            return split_header(message)
        except InputError as error:
            raise InputError(
                f"{self.timeline.name} passed tags, but a message is malformed, or Pass Tags was "
                f"turned off: {error}"
            ) from None

    def _infer_item(self) -> int:
        """A lost message makes an item seem smaller, so the largest that fits is the true one."""
        sample_type = self.timeline.sample_type
        sizes = [
            size // (later - offset)
            for (offset, size), (later, _) in pairwise(self._survey)
            if later > offset and size % (later - offset) == 0
        ]
        # A stream of lone floats is rare, so one loss must not be mistaken for it.
        is_rare = sample_type.kind == "f" and len(sizes) < 2
        unit = sample_type.size if is_rare else sample_type.bits // 8
        fitting = [
            item
            for item in sizes
            if item % unit == 0 and all(size % item == 0 for _, size in self._survey)
        ]
        return max(fitting, default=self._usual_item)

    def _place_waiting(self) -> Iterator[Samples]:
        while self._waiting:
            yield from self._place(*self._waiting.pop(0))

    def _place(self, offset: int, items: bytes) -> Iterator[Samples]:
        step, position = self.timeline.step_bytes, offset * self._item_bytes
        previous, self._previous = self._previous, (offset, len(items))
        expected = previous[0] * self._item_bytes + previous[1] if previous else self._next_byte
        self._next_byte = position + len(items)
        if position != expected:
            yield from self.placed()
            if position < expected:
                log.warning("%s started again from its item %d", self.timeline.name, offset)
                self._sender_start = self.timeline.start + -self.timeline.start % self.frame_samples
            self.timeline.drop_partial()
            self.timeline.skip_to(self._sender_start - (-position // step))
            self._unwanted = -position % step
        wanted, self._unwanted = items[self._unwanted :], max(0, self._unwanted - len(items))
        yield from self._gather(wanted)

    def _gather(self, items: bytes) -> Iterator[Samples]:
        self._gathered += items
        if len(self._gathered) >= CHUNK_VALUES * self.timeline.sample_type.size:
            yield from self.placed()
