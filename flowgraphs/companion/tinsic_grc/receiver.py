"""The Receiver block: samples to `tinsic receive`, and its lines of JSON back as PDUs."""

from __future__ import annotations

import json
import queue
import sys
import time
from typing import Any

import numpy as np
import pmt  # type: ignore[import-not-found]
from gnuradio import gr  # type: ignore[import-not-found]

from .process import DONE, POLL_SECONDS, Process, command_line, say  # noqa: TID252

_NAME = "TIN-SIC Receiver"
_PORT = "pdus"
_TIE = "tie"  # carries nothing; a block with no connection would be left out of the flowgraph
_SYSTEM = pmt.intern("system")
# A radio cannot wait while the process starts. This holds a minute of 250,000 samples a second,
# which covers the first run's compiling.
_BACKLOG_BYTES = 128 << 20


class Receiver(gr.hier_block2):  # type: ignore[misc]
    """Takes one stream for each antenna, and publishes a PDU for each message.

    GNU Radio ends a block as soon as its input has ended, and with it those that take its messages.
    So one block takes the samples, and another lives on until the last PDU is out.
    """

    def __init__(
        self,
        waveform: str = "sensor",
        sample_rate: float = 250e3,
        symbol_rate: float = 100e3,
        *,
        antennas: int = 1,
        carrier_spread: float | None = None,
        delay_spread: float | None = None,
        tune: float = 0,
        whole_payload: bool = False,
        show: str = "none",
        view: str = "",
        options: str = "",
    ) -> None:
        streams = gr.io_signature(antennas, antennas, gr.sizeof_gr_complex)
        super().__init__(_NAME, streams, gr.io_signature(0, 0, 0))
        self.message_port_register_hier_out(_PORT)
        values = {
            "waveform": waveform,
            "sample-rate": sample_rate,
            "symbol-rate": symbol_rate,
            "channels": antennas,
            "carrier-spread": carrier_spread,
            "delay-spread": delay_spread,
            "tune": tune,
            "view": view,
        }
        arguments = command_line(_NAME, "receive", values, f"--json --bytes {options}")
        self._decoder = _Decoder(arguments, sample_rate, whole_payload, show)
        self._inlet = _Inlet(antennas, self._decoder)
        for port in range(antennas):
            self.connect((self, port), (self._inlet, port))
        self.msg_connect(self._decoder, _PORT, self, _PORT)
        self.msg_connect(self._decoder, _TIE, self._inlet, _TIE)


class _Inlet(gr.sync_block):  # type: ignore[misc]
    """Interleaves the antennas, and hands them to the decoder."""

    def __init__(self, antennas: int, decoder: _Decoder) -> None:
        super().__init__(f"{_NAME} inlet", [np.complex64] * antennas, None)
        self.message_port_register_in(pmt.intern(_TIE))
        self._decoder = decoder

    def work(self, inputs: list[Any], _outputs: list[Any]) -> int:
        if self._decoder.has_ended:
            return DONE
        if self._decoder.is_full:
            time.sleep(POLL_SECONDS)
            return 0
        self._decoder.take(np.stack(inputs, axis=1).tobytes())
        return len(inputs[0])

    def stop(self) -> bool:
        self._decoder.end_input()
        return True


class _Decoder(gr.basic_block):  # type: ignore[misc]
    """Owns the process, and ends when that does."""

    def __init__(self, arguments: list[str], rate: float, whole_payload: bool, show: str) -> None:
        super().__init__(f"{_NAME} decoder", None, None)
        for port in (_PORT, _TIE):
            self.message_port_register_out(pmt.intern(port))
        self._arguments, self._rate = arguments, rate
        self._whole_payload, self._show = whole_payload, show

    def start(self) -> bool:
        while self.nmsgs(_SYSTEM):  # a run that was stopped has left its "done" unread
            self.delete_head_nowait(_SYSTEM)
        self._backlog: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._queued_bytes = self._written_bytes = 0  # each has one thread that changes it
        self._began = 0.0
        self.has_ended = False
        self._process = Process(_NAME, self._arguments)
        self._process.attend(self._write_samples)
        self._process.attend(self._publish_messages)
        return True

    def stop(self) -> bool:
        self.end_input()
        self._process.end(at_once=not (self._queued_bytes or self.has_ended))
        return True

    @property
    def is_full(self) -> bool:
        return self._queued_bytes - self._written_bytes > _BACKLOG_BYTES

    def take(self, data: bytes) -> None:
        self._began = self._began or time.time()
        self._queued_bytes += len(data)
        self._backlog.put(data)

    def end_input(self) -> None:
        self._backlog.put(None)

    def _write_samples(self) -> None:
        with self._process.input as pipe:
            for data in iter(self._backlog.get, None):
                pipe.write(data)
                pipe.flush()
                self._written_bytes += len(data)

    def _publish_messages(self) -> None:
        try:
            for line in self._process.output:
                self._publish(line.decode(errors="replace").rstrip())
        finally:
            self.has_ended = True
            self._post(_SYSTEM, pmt.cons(pmt.intern("done"), pmt.from_long(1)))

    def _publish(self, line: str) -> None:
        if not (line.startswith('{"frame"') and line.endswith("}")):  # a user's own block may print
            say(line, sys.stdout)
            return
        message = json.loads(line)
        message.setdefault("time", message["sample"] / self._rate)
        message["unix_time"] = self._began + message["time"]
        self.message_port_pub(pmt.intern(_PORT), self._pdu(message))
        text = _text(message)
        if self._show == "all" or (self._show == "text" and text is not None):
            say(_line(message, text), sys.stdout)

    def _pdu(self, message: dict[str, Any]) -> Any:
        digits = message["payload"]
        payload = _u8vector(digits.zfill(len(digits) + len(digits) % 2))
        gain = [complex(*parts) for parts in message["gain"]]
        facts = {
            "frame": pmt.from_long(message["frame"]),
            "slot": pmt.from_long(message["slot"]),
            "sample": pmt.from_uint64(message["sample"]),
            "gain": pmt.init_c32vector(len(gain), gain),
            "payload": payload,
        }
        for key in ("snr_db", "time", "carrier_hz", "delay", "unix_time"):
            if key in message:
                facts[key] = pmt.from_double(message[key])
        metadata = pmt.make_dict()
        for key, value in facts.items():
            metadata = pmt.dict_add(metadata, pmt.intern(key), value)
        # Text stays bytes: GNU Radio never frees a symbol, so strangers could fill the memory.
        data = payload if self._whole_payload else _u8vector(message["bytes"] or "")
        return pmt.cons(metadata, data)


def _u8vector(digits: str) -> Any:
    return pmt.init_u8vector(len(digits) // 2, list(bytes.fromhex(digits)))


def _text(message: dict[str, Any]) -> str | None:
    """What a message says, if it is UTF-8 text with nothing that a terminal would act on."""
    try:
        text = bytes.fromhex(message["bytes"]).decode()
    except (TypeError, UnicodeDecodeError):
        return None
    return text if text.isprintable() else None


def _line(message: dict[str, Any], text: str | None) -> str:
    forms = {"time": "{:10.4f} s", "carrier_hz": "{:+7.0f} Hz", "snr_db": "{:5.1f} dB"}
    columns = [form.format(message[key]) for key, form in forms.items() if key in message]
    return "  ".join([*columns, message["payload"] if text is None else f'"{text}"'])
