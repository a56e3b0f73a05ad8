"""Recovered messages on standard output."""

import sys
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from blocks.runtime import Block, parameter
from tinsic_dsp.frames import Decoded
from tinsic_dsp.payloads import to_hex


class MessageSink(Block):
    """Prints a line for each message as soon as its frame is decoded."""

    style: Literal["table", "json"] = parameter("table", "Columns for people, or JSON lines")

    def start(self) -> None:
        self._needs_head = self.style == "table"

    def work(self, decoded: Decoded) -> None:
        if not len(decoded):
            return
        text = _json_lines(decoded) if self.style == "json" else _table_rows(decoded)
        if self._needs_head:
            text, self._needs_head = _table_head(decoded) + text, False
        sys.stdout.write(text)  # in one piece, so that an aborted run leaves whole lines
        sys.stdout.flush()


def _json_lines(decoded: Decoded) -> str:
    parts = decoded.gains.reshape(len(decoded), -1).view(np.float32)
    gain = ", ".join(["[%.5g, %.5g]"] * (parts.shape[1] // 2))
    template = (
        f'{{"frame": {decoded.frame}, "slot": %d, "payload": "%s", "sample": %d, '
        f'"gain": [{gain}], "snr_db": %.2f}}\n'
    )
    return _fill(template, decoded, parts)


def _table_head(decoded: Decoded) -> str:
    payload = "payload".ljust(len(to_hex(decoded.payloads[:1])[0]))
    return f"{'frame':>6}  {'slot':>4}  {payload}  {'sample':>11}  {'|gain|':>9}  {'SNR dB':>6}\n"


def _table_rows(decoded: Decoded) -> str:
    power = np.abs(decoded.gains.reshape(len(decoded), -1).astype(complex)) ** 2
    template = f"{decoded.frame:6}  %4d  %-7s  %11d  %9.3g  %6.1f\n"
    return _fill(template, decoded, np.sqrt(power.mean(axis=1, keepdims=True)))


def _fill(template: str, decoded: Decoded, gains: NDArray[Any]) -> str:
    """One format call a line: more Python than that would hold up the decoder's threads."""
    measures = np.nan_to_num(np.column_stack([gains, decoded.snr_db]))  # JSON has no infinity
    places = decoded.slot.tolist(), to_hex(decoded.payloads), decoded.sample.tolist()
    return "".join(template % row for row in zip(*places, *measures.T.tolist(), strict=True))
