"""Recovered messages for GNU Radio's ZMQ PULL Message Source."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime

import numpy as np

from blocks.gnuradio.push_sink import PushSink
from blocks.runtime import parameter
from tinsic_dsp.frames import Decoded
from tinsic_dsp.iq import Metadata
from tinsic_dsp.iq.formats import pmt
from tinsic_dsp.iq.messages import Message, list_messages


class PduSink(PushSink):
    """Sends each message as a PDU: a dict of its facts, and the payload as a big-endian number.

    graph.chain(decoded, PduSink("tcp://127.0.0.1:5556"))

    100 bits make 13 bytes with four leading zeros. `frame`, `slot` and `payload_bits` are integers,
    `sample` is a uint64 and `gain` a c32vector. `snr_db` is a double, as are `time`, `carrier_hz`,
    `delay` and `unix_time` where they are known.
    """

    metadata: Metadata = parameter(Metadata(), "Gives times and frequencies", kw_only=True)
    clock: Callable[[], datetime | None] | None = parameter(
        None, "Tells the time of the first sample, for a source that learns it late", kw_only=True
    )

    def work(self, decoded: Decoded) -> None:
        metadata = replace(self.metadata, start_time=self.clock()) if self.clock else self.metadata
        for message in list_messages(decoded, metadata):
            self.send(pmt.serialise(_pdu(message, decoded.payloads.shape[1])))


def _pdu(message: Message, bits: int) -> pmt.Pair:
    facts = {
        "frame": message.frame,
        "slot": message.slot,
        "sample": pmt.UInt64(message.sample),
        "gain": np.array(message.gain, np.complex64),
        "snr_db": message.snr_db,
        "payload_bits": bits,
    }
    offsets = {name: getattr(message, name) for name in ("time", "carrier_hz", "delay")}
    facts |= {name: value for name, value in offsets.items() if value is not None}
    if message.utc:
        facts["unix_time"] = message.utc.timestamp()
    payload = int(message.payload, 16).to_bytes(-(-bits // 8), "big")
    return pmt.Pair(facts, np.frombuffer(payload, np.uint8))
