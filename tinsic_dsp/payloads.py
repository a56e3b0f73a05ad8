"""Payloads as text: hex digits, most significant bit first."""

import re
from pathlib import Path

import numpy as np

from tinsic_dsp.arrays import Bits
from tinsic_dsp.errors import InputError
from tinsic_dsp.text import read_text

MAX_FILE_BYTES = 2**25


def to_hex(payloads: Bits) -> list[str]:
    """Write each row of (count, bits) as a number of ceil(bits / 4) hex digits."""
    bits = payloads.shape[1]
    packed = np.packbits(
        np.hstack([np.zeros((len(payloads), -bits % 8), np.uint8), payloads]), axis=1
    )
    text, step, digits = packed.tobytes().hex(), 2 * packed.shape[1], -(-bits // 4)
    return [text[end - digits : end] for end in range(step, len(text) + 1, step)]


def as_keys(payloads: Bits) -> list[bytes]:
    """Each row of (count, bits) as a value that can be hashed and compared."""
    keys: list[bytes] = (
        np.ascontiguousarray(payloads).view(f"V{payloads.shape[1]}").ravel().tolist()
    )
    return keys


def begin_alike(payloads: Bits) -> bool:
    """Whether the rows of (count, bits) agree in many more of their first bits than by chance.

    A polar code spreads only its first information bits widely. Codewords that agree in those
    differ in a pattern that repeats, so that their interference does not average out.
    """
    leading = payloads[:, : -(-payloads.shape[1] // 4)]
    return len(payloads) >= 8 and bool((leading == leading[0]).all(axis=0).mean() > 0.25)


def from_hex(text: str, bits: int) -> Bits:
    """Read one payload, written as `to_hex` writes it, into an array shaped (bits,)."""
    digits = -(-bits // 4)
    if not re.fullmatch(f"[0-9a-fA-F]{{{digits}}}", text) or int(text, 16) >> bits:
        raise InputError(f"{text[:80]!r} is not a payload of {bits} bits in {digits} hex digits")
    packed = np.frombuffer(bytes.fromhex(text.zfill(digits + digits % 2)), np.uint8)
    return np.unpackbits(packed)[-bits:]


def read_payloads(path: str | Path, bits: int) -> Bits:
    """Read a text file of hex payloads, one per line. Blank lines and # comments are ignored."""
    payloads = []
    for number, line in enumerate(read_text(path, MAX_FILE_BYTES).split("\n"), 1):
        if text := line.partition("#")[0].strip():
            try:
                payloads.append(from_hex(text.removeprefix("0x"), bits))
            except InputError as error:
                raise InputError(f"{path}, line {number}: {error}") from None
    if not payloads:
        raise InputError(f"{path} holds no payload; write one in hex on each line")
    return np.array(payloads)
