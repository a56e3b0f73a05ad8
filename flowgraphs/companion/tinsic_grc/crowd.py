"""The Crowd Source block: what `tinsic transmit` simulates, as a stream."""

from __future__ import annotations

import queue
from contextlib import suppress
from typing import Any

import numpy as np
from gnuradio import gr  # type: ignore[import-not-found]

from .process import DONE, POLL_SECONDS, Process, command_line  # noqa: TID252

_NAME = "TIN-SIC Crowd Source"
_ENDLESS_FRAMES = 10**12  # `transmit` always takes a count
_PIECE_SAMPLES = 1 << 14
_PIECES_AHEAD = 16


class CrowdSource(gr.sync_block):  # type: ignore[misc]
    """Gives one stream for each antenna, as fast as it is taken."""

    def __init__(
        self,
        waveform: str = "sensor",
        sample_rate: float = 250e3,
        symbol_rate: float = 100e3,
        *,
        users: int = 20,
        ebn0_db: float = 20,
        antennas: int = 1,
        carrier_spread: float | None = None,
        delay_spread: float | None = None,
        frames: int = 0,
        seed: int = 0,
        messages: str = "random",
        text_file: str = "",
        options: str = "",
    ) -> None:
        super().__init__(_NAME, None, [np.complex64] * antennas)
        self._antennas = antennas
        values = {
            "waveform": waveform,
            "sample-rate": sample_rate,
            "symbol-rate": symbol_rate,
            "users": users,
            "ebn0": ebn0_db,
            "antennas": antennas,
            "carrier-spread": carrier_spread,
            "delay-spread": delay_spread,
            "frames": frames or _ENDLESS_FRAMES,
            "seed": seed,
        }
        if messages == "readings":
            values["block"] = "source=flowgraphs.companion.readings:ReadingSource"
        elif messages == "file":
            values["payloads"], options = text_file, f"--text {options}"
        self._arguments = command_line(_NAME, "transmit", values, options)

    def start(self) -> bool:
        self._pieces: queue.Queue[bytes] = queue.Queue(_PIECES_AHEAD)
        self._left = np.zeros((0, self._antennas), np.complex64)
        self._stopping = self._ended = False
        self._process = Process(_NAME, self._arguments)
        self._process.attend(self._read_samples)
        return True

    def stop(self) -> bool:
        self._stopping = True
        with suppress(queue.Empty):
            self._pieces.get_nowait()  # the reader may be waiting for room
        self._process.end(at_once=not self._ended)
        return True

    def work(self, _inputs: list[Any], outputs: list[Any]) -> int:
        if not len(self._left):
            try:
                data = self._pieces.get(timeout=POLL_SECONDS)
            except queue.Empty:
                return 0
            samples = len(data) // (self._antennas * gr.sizeof_gr_complex)
            if not samples:
                self._ended = True
                return DONE
            values = np.frombuffer(data, np.complex64, samples * self._antennas)
            self._left = values.reshape(samples, self._antennas)
        piece, self._left = np.split(self._left, [len(outputs[0])])
        for output, stream in zip(outputs, piece.T, strict=True):
            output[: len(stream)] = stream
        return len(piece)

    def _read_samples(self) -> None:
        size = _PIECE_SAMPLES * self._antennas * gr.sizeof_gr_complex
        while data := self._process.output.read(size):
            if not self._stopping:
                self._pieces.put(data)
        if not self._stopping:
            self._pieces.put(b"")
