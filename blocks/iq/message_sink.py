"""Recovered messages on standard output."""

import math
import sys
from typing import Literal

import msgspec

from blocks.runtime import Block, parameter
from tinsic_dsp.frames import Decoded
from tinsic_dsp.iq.messages import Message, list_messages


class MessageSink(Block):
    """Prints a line for each message as soon as its frame is decoded."""

    style: Literal["table", "json"] = parameter("table", "Columns for people, or JSON lines")

    _headed = False

    def work(self, decoded: Decoded) -> None:
        messages = list_messages(decoded)
        if self.style == "json":
            lines = [_json_line(message) for message in messages]
        else:
            lines = [_table_row(message) for message in messages]
            if messages and not self._headed:
                lines.insert(0, _table_head(messages[0]))
                self._headed = True
        # One write for the frame, so that an aborted run leaves whole lines.
        sys.stdout.write("".join(f"{line}\n" for line in lines))
        sys.stdout.flush()


def _json_line(message: Message) -> str:
    gain = [[float(f"{part:.5g}") for part in (g.real, g.imag)] for g in message.gain]
    fields = vars(message) | {"gain": gain, "snr_db": round(message.snr_db, 2)}
    return msgspec.json.format(msgspec.json.encode(fields).decode(), indent=0)


def _table_head(message: Message) -> str:
    payload = "payload".ljust(len(message.payload))
    return f"{'frame':>6}  {'slot':>4}  {payload}  {'sample':>11}  {'|gain|':>9}  {'SNR dB':>6}"


def _table_row(message: Message) -> str:
    gain = math.hypot(*map(abs, message.gain)) / math.sqrt(len(message.gain))
    return (
        f"{message.frame:6}  {message.slot:4}  {message.payload:7}  {message.sample:11}  "
        f"{gain:9.3g}  {message.snr_db:6.1f}"
    )
