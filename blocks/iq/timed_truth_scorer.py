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
        self._searches = self._seen = self._frames_end = 0
        self._last_match = self._joined = 0.0

    def work(self, decoded: Decoded) -> None:
        self._seen += 1
        self._frames_end = (decoded.frame + 1) * self.waveform.frame_symbols
        if not len(decoded):
            return
        times = (decoded.elapsed / self.samples_per_symbol).tolist()
        self._note_late_start(decoded, times)
        heard = list(zip(to_hex(decoded.payloads), times, strict=True))
        if self.offset is None:
            self.offset, self._last_match = self._find_offset(heard), min(times)
        if self.offset is None:
            self.score += Score(false_alarms=len(heard))
            return
        tolerance = _TOLERANCE + _CLOCK_ERROR * (max(times) - self._last_match)
        # Messages come in order of time, so what lies before these can no longer be reported.
        self._score_frames_before(min(times) - self.offset - tolerance)
        self._read_until(max(times) - self.offset + tolerance)
        waiting = [burst for burst in self._sent if burst not in self._heard]
        matches = match_by_time(waiting, [(x, time - self.offset) for x, time in heard], tolerance)
        pairs = [(waiting[x], y[1]) for x, y in zip(matches, heard, strict=True) if x is not None]
        self._heard.update(burst for burst, _ in pairs)
        self.score += Score(false_alarms=len(heard) - len(pairs))
        if pairs:
            self.offset = median(time - burst[1] for burst, time in pairs)
            self._last_match = pairs[-1][1]

    def flush(self) -> None:
        # What follows the point at which a run was told to stop was not missed.
        cut_short = self.stopping or self._seen == self.frames
        end = self._frames_end - self._joined - (self.offset or 0) if cut_short else math.inf
        self._score_frames_before(end)
        self._score_until(end)

    def _note_late_start(self, decoded: Decoded, times: list[float]) -> None:
        """A live stream's frames count from the sender's start, and its times from our joining."""
        begin = decoded.frame * self.waveform.frame_symbols
        for slot, time in zip(decoded.slot.tolist(), times, strict=True):
            if slot:  # the first also holds bursts that began before the frame
                self._joined = max(self._joined, begin + slot * self.waveform.slot_symbols - time)

    def _read_until(self, time: float) -> None:
        while not (self._sent and self._sent[-1][1] > time) and (more := next(self._unread, None)):
            self._sent = sorted(self._sent + more, key=lambda burst: burst[1])

    def _score_frames_before(self, time: float) -> None:
        """Score the whole frames of the truth that end by `time`, one at a time."""
        period = self.waveform.frame_symbols
        self._read_until(-math.inf)
        while self._sent:
            first = self._sent[0][1]
            if not first < (end := (first // period + 1) * period) <= time:
                break
            self._score_until(end)

    def _score_until(self, time: float) -> None:
        self._read_until(time)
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
