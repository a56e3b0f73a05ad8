"""Text files as editors save them: with a byte-order mark, as UTF-16, with CRLF."""

import codecs
import io
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO

from tinsic_dsp.errors import InputError

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def detect_encoding(head: bytes) -> str:
    """Name the Unicode encoding of a file that begins with `head`."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Our formats begin with an ASCII character, so a zero byte gives unmarked UTF-16 away.
    if head[:2].count(0) == 1:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def decode_text(data: bytes, name: str) -> str:
    """Decode the file called `name`, with every kind of line end turned into a newline."""
    encoding = detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name}, line {line}: not {error.encoding.upper()} text; save the file as UTF-8"
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def as_unicode(name: str) -> str:
    """A file's name with each byte that is not valid in its encoding shown as an escape."""
    return name.encode(errors="surrogateescape").decode(errors="backslashreplace")


def looks_like_text(head: bytes) -> bool:
    """Whether a file that begins with `head` is lines of text, mostly in ASCII."""
    text = head.decode(detect_encoding(head), errors="replace")
    mostly_ascii = len(text.encode("ascii", errors="ignore")) > 0.9 * len(text)
    has_controls = re.search(r"[\x00-\x08\x0e-\x19\x1b-\x1f\x7f]", text)
    return mostly_ascii and not has_controls and ("\n" in text or "\r" in text)


def read_lines(file: BinaryIO, name: str, limit: int) -> Iterator[str]:
    """The lines of a seekable file, one at a time. None may have more than `limit` characters."""
    encoding = detect_encoding(file.read(4))
    file.seek(0)
    with io.TextIOWrapper(file, encoding, errors="replace") as text:
        for number, line in enumerate(iter(partial(text.readline, limit + 1), ""), 1):
            if len(line) > limit and not line.endswith("\n"):
                raise InputError(
                    f"{name}, line {number}: it is longer than the limit of {limit:,} characters"
                )
            yield line


def read_whole(file: BinaryIO, name: str, limit: int) -> str:
    """All the text of an open file, if it has at most `limit` bytes."""
    data = file.read(limit + 1)
    if len(data) > limit:
        raise InputError(f"{name} is larger than the limit of {limit:,} bytes for such a file")
    return decode_text(data, name)


def read_text(path: str | Path, limit: int) -> str:
    """Read a text file of at most `limit` bytes."""
    try:
        with open(path, "rb") as file:
            return read_whole(file, str(path), limit)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
