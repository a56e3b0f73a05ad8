"""From a GNU Radio stream's messages, cut anywhere, back to samples in their place in time."""

import logging
from collections.abc import Iterator

from blocks.gnuradio.tags import has_header, split_header
from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Samples
from tinsic_dsp.iq.recording import CHUNK_VALUES
from tinsic_dsp.iq.samples.timeline import Timeline

log = logging.getLogger(__name__)


class Reassembler:
    """Joins small messages into chunks, and turns jumps in the tag headers' offsets into gaps.

    A sender that starts again is taken to begin at the next multiple of `frame_samples`.
    """

    def __init__(self, timeline: Timeline, frame_samples: int = 1) -> None:
        self.timeline = timeline
        self.frame_samples = frame_samples
        self.tagged: bool | None = None
        self._gathered = bytearray()
        self._item_bytes: int | None = None
        self._first: tuple[int, bytes] | None = None  # waits until the size of an item is known
        self._next_byte = 0  # counted from the sender's start
        self._epoch = 0  # the sample at which the sender started

    def push(self, message: bytes) -> Iterator[Samples]:
        """Take one message, and yield the chunks that it completes."""
        if not message:
            return
        if self.tagged is None:
            self.tagged = has_header(message)
        if not self.tagged:
            yield from self._gather(message)
            return
        try:
            header, items = split_header(message)
        except InputError as error:
            raise InputError(
                f"{self.timeline.name} passes tags, but a message is malformed: {error}"
            ) from None
        if not items:
            return
        if self._item_bytes is None:
            if self._first is None:
                self._first = header.offset, items
                return
            self._item_bytes = self._infer_item(len(self._first[1]), header.offset - self._first[0])
            yield from self._place_first()
        yield from self._place(header.offset, items)

    def drain(self) -> Iterator[Samples]:
        """Yield all that has arrived, because the sender has paused or ended."""
        yield from self._place_first()
        yield from self._decode()

    def _infer_item(self, message_bytes: int, items: int) -> int:
        """Offsets count items, which may be samples, vectors of them, or I and Q one by one."""
        sample_type, step = self.timeline.sample_type, self.timeline.step_bytes
        size, rest = divmod(message_bytes, items) if items > 0 else (0, 1)
        is_component = sample_type.kind != "f" and size == sample_type.bits // 8
        return size if not rest and (size % step == 0 or is_component) else step

    def _place_first(self) -> Iterator[Samples]:
        first, self._first = self._first, None
        if first:
            yield from self._place(*first)

    def _place(self, offset: int, items: bytes) -> Iterator[Samples]:
        step = self.timeline.step_bytes
        position = offset * (self._item_bytes or step)
        expected, self._next_byte = self._next_byte, position + len(items)
        if position != expected:
            yield from self._decode()
            if position < expected:
                log.warning("%s started again from its item %d", self.timeline.name, offset)
                self._epoch = self.timeline.start + -self.timeline.start % self.frame_samples
            self.timeline.skip_to(self._epoch - (-position // step))
            items = items[-position % step :]  # a gap may end inside a sample
        yield from self._gather(items)

    def _gather(self, items: bytes) -> Iterator[Samples]:
        self._gathered += items
        if len(self._gathered) >= CHUNK_VALUES * self.timeline.sample_type.size:
            yield from self._decode()

    def _decode(self) -> Iterator[Samples]:
        data, self._gathered = bytes(self._gathered), bytearray()
        yield from self.timeline.decode(data)
