"""Bytes and text in a payload: their number, then the bytes, then zeros.

The number takes as few bits as can count the most bytes that fit. So 100 bits hold 0 to 12 bytes,
after a count of 4 bits. All is most significant bit first.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Literal

import numpy as np

from tinsic_dsp.arrays import Bits
from tinsic_dsp.errors import InputError
from tinsic_dsp.payloads import MAX_FILE_BYTES, read_payloads
from tinsic_dsp.text import read_text

PayloadFormat = Literal["hex", "text", "bytes"]


def most_bytes(bits: int) -> int:
    """How many bytes a payload of so many bits can hold."""
    return next(n for n in range(bits // 8, -1, -1) if 8 * n + n.bit_length() <= bits)


def pack_bytes(messages: Iterable[bytes | str], bits: int = 100) -> Bits:
    """One payload for each message, (messages, bits). Text is sent as UTF-8.

    >>> unpack_bytes(pack_bytes(["id=17,t=21.5", b""]))
    [b'id=17,t=21.5', b'']
    """
    if isinstance(messages, str | bytes):
        raise InputError("give a list of messages, even if it holds only one")
    rows = [_packed(message, bits) for message in messages]
    return np.array(rows, np.uint8).reshape(len(rows), bits)


def unpack_bytes(payloads: Bits) -> list[bytes | None]:
    """The bytes in each row of (count, bits), or None for a row that `pack_bytes` cannot give."""
    if np.ndim(payloads) != 2:
        raise InputError("give payloads shaped (count, bits), even if there is only one")
    most = most_bytes(payloads.shape[1])
    width = most.bit_length()
    counts = (payloads[:, :width] @ (1 << np.arange(width)[::-1])).tolist()
    rests = map(bytes, np.packbits(payloads[:, width:], axis=1))
    return [
        rest[:count] if count <= most and not any(rest[count:]) else None
        for count, rest in zip(counts, rests, strict=True)
    ]


def as_text(data: bytes | None) -> str | None:
    """The text that the bytes spell in UTF-8, or None if they spell none."""
    try:
        return None if data is None else data.decode()
    except UnicodeDecodeError:
        return None


def read_messages(path: str | Path, bits: int, form: PayloadFormat) -> Bits:
    """The payloads in a file, one per line. As text or bytes, an empty line is an empty message."""
    if form == "hex":
        return read_payloads(path, bits)
    if not (text := read_text(path, MAX_FILE_BYTES)):
        raise InputError(f"{path} is empty; write one message on each line")
    payloads = []
    for number, line in enumerate(text.removesuffix("\n").split("\n"), 1):
        try:
            payloads.append(_packed(line if form == "text" else from_digits(line), bits))
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    return np.array(payloads)


def from_digits(text: str) -> bytes:
    """The bytes that hex digits stand for, two each. Spaces may lie between the bytes."""
    try:
        return bytes.fromhex(text.strip().removeprefix("0x"))
    except ValueError:
        raise InputError(f"{text[:80]!r} is not bytes in hex, such as 01ff7e") from None


def _packed(message: bytes | str, bits: int) -> Bits:
    try:
        data = message.encode() if isinstance(message, str) else bytes(memoryview(message))
    except (TypeError, UnicodeEncodeError):
        raise InputError(f"{message!r:.80} is neither bytes nor valid text") from None
    if len(data) > (most := most_bytes(bits)):
        raise InputError(
            f"{message!r:.80} has {len(data)} bytes, but {bits} bits hold at most {most}"
        )
    count = (len(data) >> np.arange(most.bit_length())[::-1]) & 1
    head = np.concatenate([count, np.unpackbits(np.frombuffer(data, np.uint8))]).astype(np.uint8)
    return np.pad(head, (0, bits - len(head)))
