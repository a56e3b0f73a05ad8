"""The header that a GNU Radio stream sink puts before its items when it passes tags."""

import struct
from dataclasses import dataclass
from typing import Any

from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.formats import pmt

MAGIC = b"\xf0\x5f\x01"  # 0x5FF0 and version 1, from a little-endian host
MAX_TAGS = 100_000
_HEAD = struct.Struct("<3sQQ")  # magic, first item, tags
_INDEX = struct.Struct("<Q")


@dataclass(frozen=True)
class Tag:
    """A note on one item of the stream."""

    offset: int
    key: Any
    value: Any
    source: Any = False


@dataclass(frozen=True)
class TagHeader:
    """The index of a message's first item, counted from the sender's start, and its tags."""

    offset: int
    tags: tuple[Tag, ...] = ()

    def pack(self) -> bytes:
        tags = (
            _INDEX.pack(tag.offset) + b"".join(map(pmt.serialise, (tag.key, tag.value, tag.source)))
            for tag in self.tags
        )
        return _HEAD.pack(MAGIC, self.offset, len(self.tags)) + b"".join(tags)


def split_header(message: bytes) -> tuple[TagHeader, bytes]:
    """A message's header and its items. No length is stated, so every tag has to be parsed."""
    if len(message) < _HEAD.size or not message.startswith(MAGIC):
        raise InputError("it does not begin with a version 1 tag header")
    _, offset, count = _HEAD.unpack_from(message)
    if count > MAX_TAGS:
        raise InputError(f"it claims more than the limit of {MAX_TAGS:,} tags")
    tags, position = [], _HEAD.size
    for _ in range(count):
        key, after = pmt.parse(message, position + _INDEX.size)
        value, after = pmt.parse(message, after)
        source, after = pmt.parse(message, after)
        tags.append(Tag(_INDEX.unpack_from(message, position)[0], key, value, source))
        position = after
    return TagHeader(offset, tuple(tags)), message[position:]


def has_header(message: bytes) -> bool:
    """Whether a stream's first message is tagged.

    Samples match the magic once in 16 million times, and then hardly ever go on with a small count.
    """
    tagged = len(message) >= _HEAD.size and message.startswith(MAGIC)
    return tagged and _HEAD.unpack_from(message)[2] < 2**32
