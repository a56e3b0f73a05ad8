"""Recovered messages of an unslotted waveform against a truth file."""

import math
from collections import Counter
from pathlib import Path
from statistics import median

from blocks.frontend.staged import oversampling_parameter
from blocks.runtime import Block, parameter
from tinsic_dsp import Waveform
from tinsic_dsp.frames import Decoded
from tinsic_dsp.iq.truth import TruthFile
from tinsic_dsp.matching import match_by_time
from tinsic_dsp.payloads import to_hex
from tinsic_dsp.scoring import Score

_SEARCHES = 3  # each reads the whole file
# In symbols. A clock that is 500 ppm off moves a burst by 15 in a frame's time.
_TOLERANCE = 32.0
_CLOCK_ERROR = 500e-6


class TimedTruthScorer(Block):
    """Counts missed and false messages in `score`. A message is its payload and its start time.

    The recording may begin at any time, and its clock may drift. So `offset`, the symbols by which
    bursts come later than the truth says, is found from the first messages and then followed.
    """

    waveform: Waveform = parameter(doc="Gives the payload's and the frame's length")
    path: Path = parameter(doc="The truth file")
    frames: int | None = parameter(None, "The receiver's limit, if it stops by one", ge=1)
    samples_per_symbol: float = oversampling_parameter()

    def __post_init__(self) -> None:
        self._truth = TruthFile(self.path, self.waveform.payload_bits)
        next(self._truth.bursts(self.waveform.frame_symbols), None)  # refuses one without starts
        self.score = Score()
        self.offset: float | None = None

    def start(self) -> None:
        self.score, self.offset = Score(), None
        self._unread = self._truth.bursts(self.waveform.frame_symbols)
        self._sent: list[tuple[str, float]] = []  # read, and not yet scored
        self._heard: set[tuple[str, float]] = set()  # those of them that were reported
        self._searches = self._seen = 0
        self._end = self._last_match = 0.0

    def work(self, decoded: Decoded) -> None:
        starts = decoded.sample if decoded.start is None else decoded.start
        heard = list(zip(to_hex(decoded.payloads), starts / self.samples_per_symbol, strict=True))
        self._seen, self._end = self._seen + 1, (decoded.frame + 1) * self.waveform.frame_symbols
        if self.offset is None and heard:
            self.offset, self._last_match = self._find_offset(heard), heard[0][1]
        if self.offset is None:
            self.score += Score(false_alarms=len(heard))
            return
        tolerance = _TOLERANCE + _CLOCK_ERROR * (self._end - self._last_match)
        self._read_until(self._end - self.offset + tolerance)
        waiting = [burst for burst in self._sent if burst not in self._heard]
        matches = match_by_time(waiting, [(x, time - self.offset) for x, time in heard], tolerance)
        pairs = [(waiting[x], y[1]) for x, y in zip(matches, heard, strict=True) if x is not None]
        self._heard.update(burst for burst, _ in pairs)
        self.score += Score(false_alarms=len(heard) - len(pairs))
        if pairs:
            self.offset = median(time - burst[1] for burst, time in pairs)
            self._last_match = pairs[-1][1]
        self._score_until(self._end - self.offset - tolerance)

    def flush(self) -> None:
        # What follows the point at which a run was told to stop was not missed.
        cut_short = self.stopping or self._seen == self.frames
        end = self._end - (self.offset or 0) if cut_short else math.inf
        self._score_until(end)
        for sent in () if cut_short else self._unread:
            self._sent = sent
            self._score_until(end)

    def _read_until(self, time: float) -> None:
        while not (self._sent and self._sent[-1][1] > time) and (more := next(self._unread, None)):
            self._sent += sorted(more, key=lambda burst: burst[1])

    def _score_until(self, time: float) -> None:
        due = [burst for burst in self._sent if burst[1] < time]
        if due:
            heard = [index for index, burst in enumerate(due) if burst in self._heard]
            stretches = [start // self.waveform.slot_symbols for _, start in due]
            self.score += Score.of_frame(range(len(due)), heard, stretches)
            self._sent, self._heard = self._sent[len(due) :], self._heard.difference(due)

    def _find_offset(self, heard: list[tuple[str, float]]) -> float | None:
        """The offset that most of `heard` agree on; of equals, the smallest."""
        self._searches += 1
        if self._searches > _SEARCHES:
            return 0.0
        times: dict[str, list[float]] = {}
        for payload, time in heard:
            times.setdefault(payload, []).append(time)
        votes: Counter[int] = Counter()
        for sent in self._truth.bursts(self.waveform.frame_symbols):
            offsets = (time - start for payload, start in sent for time in times.get(payload, ()))
            votes.update(round(offset / _TOLERANCE) for offset in offsets)
        if not votes:
            return None
        return _TOLERANCE * max(
            votes, key=lambda x: (votes[x] + votes[x + 1] / 2 + votes[x - 1] / 2, -abs(x))
        )
