"""Recovered messages on standard output."""

import json
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from itertools import chain
from typing import Any, Literal

import numpy as np

from blocks.runtime import Block, parameter
from tinsic_dsp.byte_messages import PayloadFormat, as_text, unpack_bytes
from tinsic_dsp.frames import Decoded
from tinsic_dsp.iq import Metadata
from tinsic_dsp.iq.messages import offset_columns
from tinsic_dsp.payloads import to_hex
from tinsic_dsp.printing import printable

# A name, a % format, and for each field of the format a value for each message.
_Column = tuple[Any, ...]

_JSON_FORMATS = {"time": "%.7f", "carrier_hz": "%.1f", "delay": "%.3f", "utc": '"%s"'}
_TABLE_COLUMNS = {
    "time": ("time s", "%12.6f"),
    "carrier_hz": ("carrier Hz", "%+10.1f"),
    "delay": ("delay", "%+6.2f"),
    "utc": ("UTC", "%-27s"),
}


class MessageSink(Block):
    """Prints a line for each message as soon as its frame is decoded.

    Text comes from strangers, so a character that a terminal would act on is shown as an escape.
    """

    piggyback = True  # it waits only for a reader, and then the receiver would have to wait too

    style: Literal["table", "json"] = parameter("table", "Columns for people, or JSON lines")
    metadata: Metadata = parameter(Metadata(), "Gives times and frequencies", kw_only=True)
    payload_format: PayloadFormat = parameter(
        "hex", "Also show the text, or the bytes, that a payload holds", kw_only=True
    )
    clock: Callable[[], datetime | None] | None = parameter(
        None, "Tells the time of the first sample, for a source that learns it late", kw_only=True
    )

    def start(self) -> None:
        self._needs_head = self.style == "table"

    def work(self, decoded: Decoded) -> None:
        if not len(decoded):
            return
        metadata = replace(self.metadata, start_time=self.clock()) if self.clock else self.metadata
        offsets = offset_columns(decoded, metadata)
        if decoded.start is None and "utc" not in offsets:
            offsets = {}  # synchronous users share one carrier, and `sample` gives their time
        if "utc" in offsets:
            offsets["utc"] = [f"{x.astimezone(UTC):%Y-%m-%dT%H:%M:%S.%fZ}" for x in offsets["utc"]]
        if self.style == "json":
            columns = _json_columns(decoded, offsets, self.payload_format)
            template = "{" + ", ".join(f'"{name}": {form}' for name, form, *_ in columns) + "}\n"
        else:
            columns = _table_columns(decoded, offsets, self.payload_format)
            template = "  ".join(form for _, form, *_ in columns) + "\n"
        # One format call for the frame: more Python than that would hold up the other lanes.
        rows = zip(*(values for _, _, *fields in columns for values in fields), strict=True)
        text = template * len(decoded) % tuple(chain.from_iterable(rows))
        if self._needs_head:
            text, self._needs_head = "  ".join(map(_heading, columns)).rstrip() + "\n" + text, False
        sys.stdout.write(text)  # in one piece, so that an aborted run leaves whole lines
        sys.stdout.flush()


def _json_columns(
    decoded: Decoded, offsets: dict[str, Sequence[Any]], form: PayloadFormat
) -> list[_Column]:
    parts = np.nan_to_num(decoded.gains.reshape(len(decoded), -1).view(np.float32))
    gain = "[" + ", ".join(["[%.5g, %.5g]"] * (parts.shape[1] // 2)) + "]"
    columns: list[_Column] = [
        ("frame", "%d", [decoded.frame] * len(decoded)),
        ("slot", "%d", decoded.slot.tolist()),
        ("payload", '"%s"', to_hex(decoded.payloads)),
        ("sample", "%d", decoded.sample.tolist()),
        ("gain", gain, *parts.T.tolist()),
        ("snr_db", "%.2f", np.nan_to_num(decoded.snr_db).tolist()),  # JSON has no infinity
    ]
    columns += [(name, _JSON_FORMATS[name], values) for name, values in offsets.items()]
    if form != "hex":
        columns.append((form, "%s", list(map(json.dumps, _contents(decoded, form)))))
    return columns


def _table_columns(
    decoded: Decoded, offsets: dict[str, Sequence[Any]], form: PayloadFormat
) -> list[_Column]:
    power = np.abs(decoded.gains.reshape(len(decoded), -1).astype(complex)) ** 2
    payloads = to_hex(decoded.payloads)
    columns: list[_Column] = [
        ("frame", "%6d", [decoded.frame] * len(decoded)),
        ("slot", "%4d", decoded.slot.tolist()),
        ("payload", "%-7s", payloads),
        ("sample", "%11d", decoded.sample.tolist()),
        ("|gain|", "%9.3g", np.sqrt(power.mean(axis=1)).tolist()),
        ("SNR dB", "%6.1f", decoded.snr_db.tolist()),
    ]
    if decoded.start is not None:
        is_slotted = decoded.delay is not None
        columns = columns if is_slotted or not offsets else [columns[2], *columns[4:]]
        columns += [(*_TABLE_COLUMNS[name], values) for name, values in offsets.items()]
    elif "utc" in offsets:
        columns.append((*_TABLE_COLUMNS["utc"], offsets["utc"]))
    if form != "hex":
        shown = zip(_contents(decoded, form), payloads, strict=True)
        texts = [f"(not {form}: {digits})" if x is None else printable(x) for x, digits in shown]
        columns = [*(column for column in columns if column[0] != "payload"), (form, "%s", texts)]
    return columns


def _contents(decoded: Decoded, form: PayloadFormat) -> list[str | None]:
    contents = unpack_bytes(decoded.payloads)
    if form == "text":
        return list(map(as_text, contents))
    return [None if data is None else data.hex() for data in contents]


def _heading(column: _Column) -> str:
    name, form, values, *_ = column
    return str((name.ljust if form.endswith("s") else name.rjust)(len(form % values[0])))
