"""Recovered messages against a truth file."""

import math
from collections.abc import Iterator
from pathlib import Path

from blocks.runtime import Block, parameter
from tinsic_dsp import Waveform
from tinsic_dsp.frames import Decoded
from tinsic_dsp.iq.truth import TruthFile
from tinsic_dsp.payloads import to_hex
from tinsic_dsp.scoring import Score

_SEARCHES = 3  # each reads the whole file


class TruthScorer(Block):
    """Counts missed and false messages in `score`, holding one frame of the truth at a time.

    A recording may begin before or after the transmitter's frame 0. The first frame with a
    message therefore sets `shift`, the truth's frame number minus the receiver's.
    """

    waveform: Waveform = parameter(doc="Gives the payload's length")
    path: Path = parameter(doc="The truth file")
    frames: int | None = parameter(None, "The receiver's limit, if it stops by one", ge=1)

    def __post_init__(self) -> None:
        self._truth = TruthFile(self.path, self.waveform.payload_bits)
        self.score = Score()
        self.shift: int | None = None

    def start(self) -> None:
        self.score, self.shift = Score(), None
        self._searches, self._seen, self._latest = 0, 0, -1
        self._frames = self._truth.frames_with_slots()
        self._next = next(self._frames, None)

    def work(self, decoded: Decoded) -> None:
        heard = to_hex(decoded.payloads)
        if self.shift is None and heard:
            self.shift = self._find_shift(decoded.frame, set(heard))
        self._seen, self._latest = self._seen + 1, decoded.frame
        if self.shift is None:
            self.score += Score(false_alarms=len(set(heard)))
            return
        frame = decoded.frame + self.shift
        self._miss_before(frame)
        sent, slots = next(self._sent_before(frame + 1), ([], []))
        self.score += Score.of_frame(sent, heard, slots)

    def flush(self) -> None:
        # What follows the point at which a run was told to stop was not missed.
        cut_short = self.stopping or self._seen == self.frames
        self._miss_before(self._latest + (self.shift or 0) + 1 if cut_short else math.inf)

    def _miss_before(self, frame: float) -> None:
        for sent, slots in self._sent_before(frame):
            self.score += Score.of_frame(sent, [], slots)

    def _sent_before(self, frame: float) -> Iterator[tuple[list[str], list[str]]]:
        while self._next and self._next[0] < frame:
            (_, sent, slots), self._next = self._next, next(self._frames, None)
            yield sent, slots

    def _find_shift(self, frame: int, heard: set[str]) -> int | None:
        """The shift to the frame that holds the most of `heard`; of equals, the nearest."""
        self._searches += 1
        if self._searches > _SEARCHES:
            return 0
        best = (0, 0, 0)
        for number, sent in self._truth.frames():
            common = len(heard.intersection(sent))
            if number == frame and 2 * common > len(heard):
                return 0
            best = max(best, (common, -abs(number - frame), number - frame))
        return best[2] if best[0] else None
