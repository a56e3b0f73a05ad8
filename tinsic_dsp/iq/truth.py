"""Truth files: a line of JSON with `frame`, `slot` and `payload` for each message sent."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Literal

import msgspec
import numpy as np

from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Bursts
from tinsic_dsp.payloads import to_hex
from tinsic_dsp.text import read_lines

TRUTH_SUFFIX = ".truth.jsonl"
MAX_LINE = 1 << 16


class _Line(msgspec.Struct):
    frame: Annotated[int, msgspec.Meta(ge=0)]
    payload: str
    version: Literal[1] = 1


_DECODER = msgspec.json.Decoder(_Line)


def truth_lines(bursts: Bursts) -> str:
    """The lines for one frame, by slot."""
    order = np.argsort(bursts.slot, kind="stable")
    return "".join(
        f'{{"frame": {bursts.frame}, "slot": {slot}, "payload": "{payload}"}}\n'
        for slot, payload in zip(bursts.slot[order], to_hex(bursts.payloads[order]), strict=True)
    )


class TruthFile:
    """A checked truth file. One in order of frames is streamed, and any other is loaded."""

    def __init__(self, path: Path, payload_bits: int) -> None:
        self.path = path
        self.digits = -(-payload_bits // 4)
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a plain file; name a {TRUTH_SUFFIX} file")
        self.in_order = not sum(a.frame > b.frame for a, b in pairwise(self._lines()))

    def frames(self) -> Iterator[tuple[int, list[str]]]:
        """The number and the payloads of each frame in which something was sent, in order."""
        by_frame = attrgetter("frame")
        lines: Iterable[_Line] = self._lines()
        for frame, group in groupby(
            lines if self.in_order else sorted(lines, key=by_frame), by_frame
        ):
            yield frame, [line.payload.lower() for line in group]

    def _lines(self) -> Iterator[_Line]:
        is_payload = re.compile(f"[0-9a-fA-F]{{{self.digits}}}").fullmatch
        for number, text in enumerate(self._texts(), 1):
            if not text.strip():
                continue
            try:
                line = _DECODER.decode(text)
            except (msgspec.DecodeError, RecursionError) as error:
                raise InputError(
                    f"{self.path}, line {number}: {error}; each line must be a JSON object "
                    "with a frame and a payload"
                ) from None
            if not is_payload(line.payload):
                raise InputError(
                    f"{self.path}, line {number}: the payload must be {self.digits} hex digits; "
                    "is this the truth for another waveform?"
                )
            yield line

    def _texts(self) -> Iterator[str]:
        try:
            with self.path.open("rb") as file:
                yield from read_lines(file, str(self.path), MAX_LINE)
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from None
