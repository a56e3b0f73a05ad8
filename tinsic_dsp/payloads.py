"""Payloads as text: hex digits, most significant bit first."""

import re

import numpy as np

from tinsic_dsp.arrays import Bits
from tinsic_dsp.errors import InputError


def to_hex(payloads: Bits) -> list[str]:
    """Write each row of (count, bits) as a number of ceil(bits / 4) hex digits."""
    bits = payloads.shape[1]
    packed = np.packbits(np.pad(payloads, ((0, 0), (-bits % 8, 0))), axis=1)
    text, step, digits = packed.tobytes().hex(), 2 * packed.shape[1], -(-bits // 4)
    return [text[end - digits : end] for end in range(step, len(text) + 1, step)]


def from_hex(text: str, bits: int) -> Bits:
    """Read one payload, written as `to_hex` writes it, into an array shaped (bits,)."""
    digits = -(-bits // 4)
    if not re.fullmatch(f"[0-9a-fA-F]{{{digits}}}", text) or int(text, 16) >> bits:
        raise InputError(f"{text[:80]!r} is not a payload of {bits} bits in {digits} hex digits")
    packed = np.frombuffer(bytes.fromhex(text.zfill(digits + digits % 2)), np.uint8)
    return np.unpackbits(packed)[-bits:]
