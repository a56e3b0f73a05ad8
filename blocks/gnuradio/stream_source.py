"""Samples from GNU Radio's ZMQ PUSH Sink or ZMQ PUB Sink."""

import time
from collections.abc import Iterator
from typing import Literal

import zmq

from blocks.gnuradio.reassembly import Reassembler
from blocks.runtime import Block, parameter
from blocks.runtime.remote.security import Endpoint
from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Samples
from tinsic_dsp.iq.recording import MAX_CHANNELS
from tinsic_dsp.iq.samples.sample_types import SampleType
from tinsic_dsp.iq.samples.timeline import Timeline

MAX_MESSAGE_BYTES = 64 << 20
_POLL_MS = 100
# GNU Radio throws away what it cannot deliver within a second of finishing, so take a lot.
_QUEUED_MESSAGES = 2000


class GnuRadioSource(Block):
    """Connects to a stream sink, with or without tags, and ends when the stream goes quiet.

    graph.chain(GnuRadioSource("tcp://127.0.0.1:5555"), SlotFramer(waveform))
    """

    local = True

    address: str = parameter(doc="Where the sink is bound, such as tcp://127.0.0.1:5555")
    socket: Literal["pull", "sub"] = parameter("pull", "pull for a PUSH sink, sub for a PUB sink")
    format: str = parameter("cf32", "Sample type; GNU Radio's complex is cf32")
    channels: int = parameter(1, "Interleaved antennas", ge=1, le=MAX_CHANNELS)
    idle_timeout: float = parameter(10.0, "Seconds of silence that end the stream; 0: never", ge=0)
    frame_samples: int = parameter(1, "A restarted sender begins at a multiple of this", ge=1)

    def __post_init__(self) -> None:
        self._endpoint = Endpoint(self.address, insecure=True)  # GNU Radio has no encryption
        self._sample_type = SampleType.from_format(self.format)

    def work(self) -> Iterator[Samples]:
        timeline = Timeline(self.address, self._sample_type, self.channels)
        stream = Reassembler(timeline, self.frame_samples)
        for message in self._messages():
            yield from stream.drain() if message is None else stream.push(message)
        yield from stream.drain()
        if self.stopping:
            return
        if not timeline.origin:
            raise InputError(
                f"no samples came from {self.address} in {self.idle_timeout:g} s. Start the "
                "sender, or wait longer with `idle_timeout`; a PUSH sink needs `socket` pull, and "
                "a PUB sink `socket` sub"
            )
        timeline.finish()

    def _messages(self) -> Iterator[bytes | None]:
        """Each message's data, or None whenever there is a pause."""
        kind = zmq.SUB if self.socket == "sub" else zmq.PULL
        with zmq.Context() as context, context.socket(kind) as socket:
            self._connect(socket)
            heard = time.monotonic()
            while not self.stopping:
                if socket.poll(_POLL_MS):
                    yield self._checked(socket.recv_multipart()[-1])  # a key may come first
                    heard = time.monotonic()
                elif 0 < self.idle_timeout < time.monotonic() - heard:
                    return
                else:
                    yield None

    def _connect(self, socket: zmq.Socket[bytes]) -> None:
        socket.linger, socket.rcvhwm = 0, _QUEUED_MESSAGES
        # ZeroMQ's own limit drops the sender without a word, so it only backs ours up.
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
