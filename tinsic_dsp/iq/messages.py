"""Recovered messages one at a time, as they are annotated, sent on and given to a program."""

from dataclasses import dataclass

from tinsic_dsp.frames import Decoded
from tinsic_dsp.payloads import to_hex


@dataclass(frozen=True)
class Message:
    """One user's payload, and where and how strongly it arrived."""

    frame: int
    slot: int
    payload: str  # in hex
    sample: int  # where the slot begins in the recording
    gain: list[complex]  # one for each antenna, hop after hop
    snr_db: float


def list_messages(decoded: Decoded) -> list[Message]:
    """The messages of one frame."""
    if not len(decoded):
        return []
    columns = zip(
        decoded.slot.tolist(),
        to_hex(decoded.payloads),
        decoded.sample.tolist(),
        decoded.gains.reshape(len(decoded), -1).tolist(),
        decoded.snr_db.tolist(),
        strict=True,
    )
    return [Message(int(decoded.frame), *row) for row in columns]
