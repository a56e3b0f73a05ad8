"""Truth files: a line of JSON with `frame`, `slot` and `payload` for each message sent.

For an unslotted waveform, `start` adds the symbol of the frame at which the burst begins.

Other keys are ignored, except `version`, which is 1 when absent. A file in order of frames is
streamed, and any other is loaded whole.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
import numpy as np

from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Bursts
from tinsic_dsp.iq.samples.timeline import MAX_INDEX
from tinsic_dsp.payloads import to_hex
from tinsic_dsp.text import read_lines

TRUTH_SUFFIX = ".truth.jsonl"
MAX_LINE = 1 << 16


class _Line(msgspec.Struct):
    frame: Annotated[int, msgspec.Meta(ge=0, le=MAX_INDEX)]
    payload: str
    version: Literal[1] = 1
    start: Annotated[float, msgspec.Meta(ge=-1e15, le=1e15)] | None = None
    slot: Any = None  # only a label, which narrows the interval of a short run


_DECODER = msgspec.json.Decoder(_Line)


def truth_lines(bursts: Bursts) -> str:
    """The lines for one frame, by slot or by time."""
    order = np.argsort(bursts.slot if bursts.start is None else bursts.start, kind="stable")
    starts = [""] * len(order)
    if bursts.start is not None:
        starts = [f', "start": {start:.3f}' for start in bursts.start[order]]
    rows = zip(bursts.slot[order], to_hex(bursts.payloads[order]), starts, strict=True)
    return "".join(
        f'{{"frame": {bursts.frame}, "slot": {slot}, "payload": "{payload}"{start}}}\n'
        for slot, payload, start in rows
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
        for frame, lines in self._by_frame():
            yield frame, [line.payload.lower() for line in lines]

    def frames_with_slots(self) -> Iterator[tuple[int, list[str], list[str]]]:
        """Like `frames`, with a label for the slot of every payload."""
        for frame, lines in self._by_frame():
            yield frame, [x.payload.lower() for x in lines], [repr(x.slot) for x in lines]

    def _by_frame(self) -> Iterator[tuple[int, list[_Line]]]:
        by_frame = attrgetter("frame")
        lines: Iterable[_Line] = self._lines()
        for frame, group in groupby(
            lines if self.in_order else sorted(lines, key=by_frame), by_frame
        ):
            yield frame, list(group)

    def bursts(self, frame_symbols: int) -> Iterator[list[tuple[str, float]]]:
        """For each of `frames`, every payload with its start in symbols from frame 0's."""
        for frame, lines in self._by_frame():
            if any(line.start is None for line in lines):
                raise InputError(
                    f"{self.path}: a line of frame {frame} has no start; without slots, "
                    'each line needs "start", the symbol of its frame at which the burst begins'
                )
            yield [(x.payload.lower(), frame * frame_symbols + (x.start or 0.0)) for x in lines]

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
