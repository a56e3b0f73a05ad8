"""The Transmitter block: each PDU becomes one device's burst."""

from __future__ import annotations

import json
from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np
import pmt  # type: ignore[import-not-found]
from gnuradio import gr  # type: ignore[import-not-found]

from .process import DONE, Process, check, say  # noqa: TID252

_NAME = "TIN-SIC Transmitter"
_PORT = "pdus"
_MOST_WAITING = 8192  # as many as GNU Radio's own message queues hold


class Transmitter(gr.sync_block):  # type: ignore[misc]
    """Sends one burst at a time, in the order of the PDUs, and ends after their source has."""

    def __init__(
        self,
        waveform: str = "sensor",
        sample_rate: float = 250e3,
        symbol_rate: float = 100e3,
        *,
        amplitude: float = 0.7,
        rolloff: float = 0.35,
        whole_payload: bool = False,
        continuous: bool = True,
    ) -> None:
        super().__init__(_NAME, None, [np.complex64])
        self.message_port_register_in(pmt.intern(_PORT))
        self.set_msg_handler(pmt.intern(_PORT), self._take)
        self._amplitude, self._continuous = amplitude, continuous
        self._waiting: deque[bytes] = deque()
        if not (0 < sample_rate < np.inf and 0 < symbol_rate < np.inf):
            raise SystemExit(f"{_NAME}: error: the sample rate and symbol rate must be positive")
        settings = {
            "waveform": waveform,
            "samples_per_symbol": float(sample_rate / symbol_rate),
            "rolloff": float(rolloff),
            "whole_payload": whole_payload,
            "continuous": continuous,
        }
        self._arguments = ["flowgraphs.companion.modulator", json.dumps(settings)]
        check(_NAME, self._arguments)

    def set_amplitude(self, amplitude: float) -> None:
        """Set the peak of the bursts that have not yet begun."""
        self._amplitude = amplitude

    def start(self) -> bool:
        self._position = 0  # of the next sample, counted from this start
        self._first, self._burst = 0, np.zeros(0, np.complex64)  # what is left of the next burst
        self._overflowing = False
        self._process = Process(_NAME, self._arguments)
        self._process.output.readline()  # until it is ready, or else the radio would run dry
        return True

    def stop(self) -> bool:
        with suppress(OSError):
            self._process.input.close()
        self._process.end()
        return True

    def work(self, _inputs: list[Any], outputs: list[Any]) -> int:
        # GNU Radio ends a finished block that gives nothing, even if PDUs are still in its queue.
        is_last = self.finished()
        while is_last and self.nmsgs(pmt.intern(_PORT)):
            self._take(self.delete_head_nowait(pmt.intern(_PORT)))
        try:
            while self._waiting and not len(self._burst):
                self._modulate(self._waiting.popleft())
        except (OSError, ValueError):  # the process has gone, and `stop` says how
            return DONE
        (output,) = outputs
        if not len(self._burst):
            if is_last:
                return DONE
            output = output[: len(output) * self._continuous]
            output[:] = 0
        elif self._position < self._first:
            output = output[: self._first - self._position]
            output[:] = 0
        else:
            output = output[: len(self._burst)]
            output[:], self._burst = np.split(self._burst, [len(output)])
        self._position += len(output)
        return len(output)

    def _take(self, message: Any) -> None:
        data = pmt.cdr(message) if pmt.is_pair(message) else message
        if len(self._waiting) >= _MOST_WAITING:
            if not self._overflowing:
                say(f"{_NAME}: warning: PDUs come faster than they can be sent; dropping some")
            self._overflowing = True
        elif pmt.is_u8vector(data):
            self._waiting.append(bytes(pmt.u8vector_elements(data)))
        elif pmt.is_symbol(data):
            self._waiting.append(pmt.symbol_to_string(data).encode())
        else:
            say(f"{_NAME}: warning: not sent: a message must be a PDU of bytes, or a string")

    def _modulate(self, data: bytes) -> None:
        request = json.dumps({"data": data.hex(), "earliest": self._position})
        self._process.input.write(request.encode() + b"\n")
        self._process.input.flush()
        answer = json.loads(self._process.output.readline())
        if "error" in answer:
            say(f"{_NAME}: warning: not sent: {answer['error']}")
            return
        count = answer["samples"]
        samples = self._process.output.read(count * gr.sizeof_gr_complex)
        self._first = answer["first"]
        self._burst = self._amplitude * np.frombuffer(samples, np.complex64, count)
        offset = self.nitems_written(0) + self._first - self._position
        self.add_item_tag(0, offset, pmt.intern("packet_len"), pmt.from_long(count))
