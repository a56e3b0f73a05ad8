"""Recovered messages one at a time, as they are annotated, sent on and given to a program."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from tinsic_dsp.byte_messages import as_text, unpack_bytes
from tinsic_dsp.frames import Decoded
from tinsic_dsp.iq.recording import Metadata
from tinsic_dsp.payloads import to_hex


@dataclass(frozen=True)
class Message:
    """One user's payload, and where and how strongly it arrived. None stands for unknown."""

    frame: int
    slot: int
    payload: str  # in hex
    sample: int  # where the slot begins in the recording, or the burst if there are no slots
    gain: list[complex]  # one for each antenna, hop after hop
    snr_db: float
    time: float | None = None  # seconds from the stream's beginning to the burst's, gaps included
    carrier_hz: float | None = None  # from the recording's centre
    delay: float | None = None  # symbols after the beginning of the slot
    utc: datetime | None = None
    data: bytes | None = None  # if the payload is one that `pack_bytes` makes

    @property
    def text(self) -> str | None:
        """The bytes as text, if they are valid UTF-8. It comes from a stranger."""
        return as_text(self.data)


def list_messages(decoded: Decoded, metadata: Metadata | None = None) -> list[Message]:
    """The messages of one frame. Times and frequencies need the recording's `metadata`."""
    if not len(decoded):
        return []
    known = offset_columns(decoded, metadata or Metadata())
    columns = zip(
        decoded.slot.tolist(),
        to_hex(decoded.payloads),
        decoded.sample.tolist(),
        decoded.gains.reshape(len(decoded), -1).tolist(),
        decoded.snr_db.tolist(),
        *(
            known.get(name, [None] * len(decoded))
            for name in ("time", "carrier_hz", "delay", "utc")
        ),
        unpack_bytes(decoded.payloads),
        strict=True,
    )
    return [Message(int(decoded.frame), *row) for row in columns]


def offset_columns(decoded: Decoded, metadata: Metadata) -> dict[str, Sequence[Any]]:
    """Those of `time`, `carrier_hz`, `delay` and `utc` that are known, for each message."""
    columns: dict[str, Sequence[Any]] = {}
    if rate := metadata.sample_rate:
        columns["time"] = (decoded.elapsed / rate).tolist()
        if decoded.carrier is not None:
            columns["carrier_hz"] = (decoded.carrier * rate).tolist()
    if decoded.delay is not None:
        columns["delay"] = decoded.delay.tolist()
    if rate and (began := metadata.start_time):
        try:
            columns["utc"] = [began + timedelta(seconds=time) for time in columns["time"]]
        except OverflowError:  # a header's date or rate is absurd, so the time of day is unknown
            return columns
    return columns
