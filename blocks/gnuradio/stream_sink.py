"""Samples for GNU Radio's ZMQ PULL Source."""

import numpy as np

from blocks.gnuradio.push_sink import PushSink
from blocks.gnuradio.tags import TagHeader
from blocks.runtime import parameter
from tinsic_dsp.frames import Samples
from tinsic_dsp.iq.samples.sample_types import CF32

_MESSAGE_SAMPLES = 4096


class GnuRadioSink(PushSink):
    """Sends complex floats, with the antennas interleaved, as fast as the reader takes them.

    graph.chain(slots, SlotSerializer(), GnuRadioSink("tcp://127.0.0.1:5555"))
    """

    tags: bool = parameter(False, "Send tag headers, for a source with Pass Tags on")
    full_scale: float = parameter(1.0, "The amplitude that is sent as 1", gt=0)

    _items = 0

    def work(self, chunk: Samples) -> None:
        for first in range(0, chunk.samples.shape[1], _MESSAGE_SAMPLES):
            part = chunk.samples[:, first : first + _MESSAGE_SAMPLES]
            header = TagHeader(self._items).pack() if self.tags else b""
            self.send(header + CF32.encode(part / np.float32(self.full_scale)))
            self._items += part.shape[1]
