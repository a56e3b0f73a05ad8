"""All that the view remembers of a run, in a bounded amount of memory."""

import math
import threading
import time
from collections import deque
from dataclasses import replace

import numpy as np

from flowgraphs.chains.front_end import samples_per_symbol
from flowgraphs.view.pace import Pace
from flowgraphs.view.records import FrameRecord, Messages, samples_left
from flowgraphs.view.waterfall import Waterfall
from tinsic_dsp import Waveform
from tinsic_dsp.frames import Decoded, Samples, Slots
from tinsic_dsp.iq import Metadata
from tinsic_dsp.stopwatch import Stopwatch
from tinsic_dsp.windows import Window

LISTED_MESSAGES = 200
_TREND_FRAMES = 120
_STORED_BYTES = 16 << 20  # of received frames; their last passes take up to twice that again
# Ten seconds at the usual rate. Holding more makes the receiver work in memory that is not cached.
_FEWEST_FRAMES, MOST_FRAMES = 2, 32
_MOST_IN_LOOP = 64
_INTERFERENCE_PIECES = 64


class Memory:
    """Takes values from the flowgraph's threads, and gives copies of its lists to the server's."""

    def __init__(self, waveform: Waveform, metadata: Metadata, working: Stopwatch) -> None:
        self.waveform, self.metadata = waveform, metadata
        self.samples_per_symbol = samples_per_symbol(metadata)
        self.pace = Pace(working)
        self.waterfall: Waterfall | None = None
        self.frames = self.messages = 0
        self.has_samples = self.has_ended = False
        self.last_input = self.last_decoded = time.monotonic()
        self._records: dict[int, FrameRecord] = {}
        self._retired: deque[FrameRecord] = deque()  # older frames whose messages are still listed
        self._capacity = MOST_FRAMES
        self._listed: deque[Messages] = deque()
        self._listed_count = 0
        self._trend: deque[int] = deque(maxlen=_TREND_FRAMES)
        self._cleaned: deque[Samples] = deque(maxlen=_INTERFERENCE_PIECES)
        self._lock = threading.Lock()

    @property
    def frame_samples(self) -> float:
        """The length of a frame, in recorded samples."""
        return self.waveform.frame_symbols * self.samples_per_symbol

    @property
    def last_sample(self) -> float:
        """Where the samples end, which may be within the last frame."""
        return self.waterfall.held[1] if self.waterfall and self.has_samples else math.inf

    def add_samples(self, piece: Samples) -> None:
        """Take samples for the waterfall. Without any, it draws the frames."""
        if not self.has_samples:
            self.has_samples, self.waterfall = True, None
        self._draw(piece)
        self.last_input = time.monotonic()
        self.pace.note_read(piece.origin, piece.origin + piece.samples.shape[1] * piece.stride)

    def add_cleaned(self, piece: Samples) -> None:
        """Take the output of the interference block, of which only the labels are kept."""
        labels = replace(piece, samples=np.empty((0, piece.samples.shape[1]), np.complex64))
        with self._lock:
            self._cleaned.append(labels)

    def add_frame(self, frame: Slots | Window) -> None:
        """Take a frame on its way into the receiver's loop."""
        with self._lock:
            record = self._record_of(frame.frame, frame)
            if not (record.received or record.messages):
                self.pace.decoding.start()
            record.received = frame
        if not self.has_samples:
            stride = frame.stride if isinstance(frame, Window) else self.samples_per_symbol
            self._draw(Samples(samples_left(frame)[:1], origin=record.begin, stride=stride))

    def add_decoded(self, decoded: Decoded, last_pass: Slots | Window | None) -> None:
        """Take a frame's messages, and the frame as it began its last pass."""
        messages = Messages(decoded)
        with self._lock:
            record = self._record_of(decoded.frame, last_pass)
            if record.received and not record.messages:
                self.pace.decoding.stop()
            record.last_pass, record.messages = last_pass, messages
            self.frames, self.messages = self.frames + 1, self.messages + len(decoded)
            self.last_decoded = time.monotonic()
            self._trend.append(len(decoded))
            if len(decoded):
                self._list(messages)
        self.pace.note_decoded(min(record.end, self.last_sample))

    def records(self) -> list[FrameRecord]:
        """The frames that have been decoded and are still held, oldest first."""
        with self._lock:
            return [record for record in self._records.values() if record.messages]

    def record(self, number: int) -> FrameRecord | None:
        """A frame that can still be peeled. In sparse traffic it may be far older than the rest."""
        with self._lock:
            held = *self._records.values(), *self._retired
        return next((record for record in held if record.number == number), None)

    def listed(self) -> list[Messages]:
        """The latest messages, however long ago they came, oldest first."""
        with self._lock:
            return list(self._listed)

    def trend(self) -> list[int]:
        """The number of messages in each of the latest frames, but for a last one cut short."""
        records = self.records()
        with self._lock:
            counts = list(self._trend)
        missing = records[-1].end - self.last_sample if len(records) > 1 else 0
        return counts[:-1] if self.has_ended and missing > self.frame_samples / 2 else counts

    def cleaned(self) -> list[Samples]:
        """The labels of the latest samples that left the interference block."""
        with self._lock:
            return list(self._cleaned)

    def _draw(self, piece: Samples) -> None:
        if self.waterfall is None:
            self.waterfall = Waterfall(self.samples_per_symbol, self.frame_samples, piece.stride)
        self.waterfall.add(piece.samples[0], piece.origin)

    def _record_of(self, number: int, frame: Slots | Window | None) -> FrameRecord:
        if isinstance(frame, Window) and not self.metadata.sample_rate:  # as in a simulation
            self.samples_per_symbol = frame.stride * frame.oversampling
        if frame:
            size = (frame.samples if isinstance(frame, Window) else frame.received).nbytes
            self._capacity = min(max(_STORED_BYTES // size, _FEWEST_FRAMES), MOST_FRAMES)
        if number not in self._records:
            self._forget_oldest()
            self._records[number] = FrameRecord(number, self.waveform, self.samples_per_symbol)
        return self._records[number]

    def _forget_oldest(self) -> None:
        """Frames still in the loop do not count, unless their messages never reach the view."""
        finished = len(self._records)
        for record in reversed(self._records.values()):
            if record.messages:
                break
            finished -= 1
        if finished >= self._capacity or len(self._records) >= self._capacity + _MOST_IN_LOOP:
            oldest = self._records.pop(next(iter(self._records)))
            if oldest.received and not oldest.messages:
                self.pace.decoding.stop()
            if oldest.messages in self._listed:
                self._retired.append(replace(oldest, last_pass=None))
            while self._retired and (
                len(self._retired) > self._capacity or self._retired[0].messages not in self._listed
            ):
                self._retired.popleft()

    def _list(self, messages: Messages) -> None:
        self._listed.append(messages)
        self._listed_count += len(messages.decoded)
        while self._listed_count - len(self._listed[0].decoded) >= LISTED_MESSAGES:
            self._listed_count -= len(self._listed.popleft().decoded)
