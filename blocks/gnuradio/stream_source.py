"""Samples from GNU Radio's ZMQ PUSH Sink or ZMQ PUB Sink."""

import time
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Literal

import zmq

from blocks.gnuradio.reassembly import Reassembler
from blocks.runtime import Block, parameter
from blocks.runtime.remote.security import Endpoint
from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Samples
from tinsic_dsp.iq.recording import MAX_CHANNELS
from tinsic_dsp.iq.samples.overflow import without_overflow
from tinsic_dsp.iq.samples.sample_types import SampleType
from tinsic_dsp.iq.samples.timeline import Timeline
from tinsic_dsp.iq.storage.inbox import Feed, reading_ahead

MAX_MESSAGE_BYTES = 64 << 20
# GNU Radio throws away what it cannot deliver within a second of finishing, so take a lot.
QUEUED_BYTES = 128 << 20
_ZMQ_MESSAGES = 4  # ZeroMQ bounds its own queue only by count
_POLL_MS = 100


class GnuRadioSource(Block):
    """Connects to a stream sink, with or without tags, and ends when the stream goes quiet.

    graph.chain(GnuRadioSource("tcp://127.0.0.1:5555"), SlotFramer(waveform))

    From the first chunk on, `start_time` is the time of the first sample received: by the
    radio's `rx_time` tag if that is a date, or else by this computer's clock.
    """

    local = True

    address: str = parameter(doc="Where the sink is bound, such as tcp://127.0.0.1:5555")
    socket: Literal["pull", "sub"] = parameter("pull", "pull for a PUSH sink, sub for a PUB sink")
    format: str = parameter("cf32", "Sample type; GNU Radio's complex is cf32")
    channels: int = parameter(1, "Interleaved antennas", ge=1, le=MAX_CHANNELS)
    idle_timeout: float = parameter(10.0, "Seconds of silence that end the stream; 0: never", ge=0)
    frame_samples: int = parameter(1, "A restarted sender begins at a multiple of this", ge=1)
    sample_rate: float | None = parameter(
        None, "Dates the first sample from a later tag", gt=0, kw_only=True
    )

    def __post_init__(self) -> None:
        self._endpoint = Endpoint(self.address, insecure=True)  # GNU Radio has no encryption
        self._sample_type = SampleType.from_format(self.format)
        self.start_time: datetime | None = None

    def work(self) -> Iterator[Samples]:
        timeline = Timeline(self.address, self._sample_type, self.channels)
        stream = Reassembler(timeline, self.frame_samples)
        self.start_time = None
        for chunk in self._chunks(stream):
            if not chunk.origin:
                self.start_time = stream.tagged_start(self.sample_rate) or self._first_arrival
            yield without_overflow(chunk)
        if self.stopping:
            return
        if not timeline.origin:
            raise InputError(
                f"no samples came from {self.address} in {self.idle_timeout:g} s. Start the "
                "sender, or wait longer with `idle_timeout`; a PUSH sink needs `socket` pull, and "
                "a PUB sink `socket` sub"
            )
        timeline.finish()

    def _chunks(self, stream: Reassembler) -> Iterator[Samples]:
        try:
            with reading_ahead(self._feed(), QUEUED_BYTES) as messages:
                heard, is_pause = time.monotonic(), False
                for message in messages:
                    if message is None:  # a steady stream has these too, but never two in a row
                        yield from stream.pause() if is_pause else stream.placed()
                    else:
                        yield from stream.push(message)
                        heard = time.monotonic()
                    is_pause = message is None
                    if self.stopping or 0 < self.idle_timeout < time.monotonic() - heard:
                        break
        except InputError:
            yield from stream.drain()  # what came before a bad message is good
            raise
        yield from stream.drain()

    def _feed(self) -> Feed:
        """Each message's data. This runs in a thread of its own."""
        kind = zmq.SUB if self.socket == "sub" else zmq.PULL
        with zmq.Context() as context, context.socket(kind) as socket:
            self._connect(socket)
            while not socket.poll(_POLL_MS):
                yield None
            self._first_arrival = datetime.now(UTC)
            while True:
                try:
                    yield self._checked(socket.recv_multipart()[-1])  # a key may come first
                except zmq.Again:
                    yield None

    def _connect(self, socket: zmq.Socket[bytes]) -> None:
        socket.linger, socket.rcvhwm, socket.rcvtimeo = 0, _ZMQ_MESSAGES, _POLL_MS
        # ZeroMQ's own limit drops the sender silently, so it only backs ours up.
        socket.maxmsgsize = 4 * MAX_MESSAGE_BYTES
        if self.socket == "sub":
            socket.subscribe(b"")
        self._endpoint.connect(socket)

    def _checked(self, message: bytes) -> bytes:
        if len(message) > MAX_MESSAGE_BYTES:
            raise InputError(
                f"{self.address} sent a message of {len(message):,} bytes, over the limit of "
                f"{MAX_MESSAGE_BYTES:,}; send the samples in smaller pieces"
            )
        return message
