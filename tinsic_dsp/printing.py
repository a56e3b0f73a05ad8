"""Text from outside, such as a name in a recording, made safe to show."""

import re

# Control codes, the marks that reorder text or break lines, and the bytes of a file name that is
# not UTF-8.
_UNSAFE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
)


def printable(text: str, keep: str = "") -> str:
    r"""`text` with an escape for each character that a terminal would act on, but those to `keep`.

    >>> print(printable("a\x1b[31mred"))
    a\x1b[31mred
    """
    return _UNSAFE.sub(lambda match: match[0] if match[0] in keep else ascii(match[0])[1:-1], text)


def drawable(text: str) -> str:
    r"""`text` for a picture, with an escape for each character that has no visible form.

    >>> print(drawable("a\u200bb"))
    a\u200bb
    """
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
