"""Whether the receiver keeps up."""

import time
from collections import deque
from typing import NamedTuple

from tinsic_dsp.stopwatch import COMPILING, Stopwatch

_READINGS, _SECONDS_APART = 20, 0.25
_BUSY = 0.75  # of the time


class _Reading(NamedTuple):
    read: float  # recorded samples
    missing: float  # those of them that lay in gaps
    decoded: float
    working: float  # seconds
    decoding: float
    compiling: float
    elapsed: float


class Pace:
    """Relates the samples dealt with to the time spent at work, over the last few seconds.

    `working` runs while a block of this process is at work. Blocks in other processes show only
    through `decoding`, which is to run while any frame is inside the receiver's loop.
    """

    def __init__(self, working: Stopwatch) -> None:
        self.decoding = Stopwatch()
        self._working = working
        self._read = self._missing = self._decoded = self._due = 0.0
        self._latest = self._reading()
        self._readings = deque([self._latest], maxlen=_READINGS)

    @property
    def is_at_work(self) -> bool:
        """Whether the receiver is busy, and so may be holding its input back."""
        return self._working.is_running or self.decoding.is_running

    @property
    def has_time_to_spare(self) -> bool:
        """Whether the receiver has lately been waiting for its input."""
        since = self._since_oldest()
        return max(since.working, since.decoding) <= _BUSY * since.elapsed

    def note_read(self, first: float, end: float) -> None:
        """Record that the input between two recorded samples has been read."""
        if self._read:
            self._missing += max(round(first - self._read), 0)
        self._read = max(self._read, end)
        self._take_reading()

    def note_decoded(self, end: float) -> None:
        """Record the recorded sample up to which the input has been decoded."""
        self._decoded = max(self._decoded, end)
        self._take_reading()

    def missing_share(self) -> float:
        """The part of the latest input that never arrived."""
        since = self._since_oldest()
        return since.missing / since.read if since.read else 0.0

    def samples_per_second(self, is_searching: bool) -> float | None:
        """The rate that the receiver could sustain, or None if it is too early to say.

        Reading runs ahead of decoding, so it counts only while no frames are found.
        """
        since = self._since_oldest()
        has_decoded = since.decoded > since.missing and not is_searching
        samples = (since.decoded if has_decoded else since.read) - since.missing
        seconds = max(since.working, since.decoding) - since.compiling
        return samples / seconds if samples and seconds > 0 else None

    def _since_oldest(self) -> _Reading:
        oldest = self._readings[0]
        return _Reading(*(now - then for now, then in zip(self._latest, oldest, strict=True)))

    def _take_reading(self) -> None:
        self._latest = self._reading()
        if (now := time.monotonic()) >= self._due:
            self._due = now + _SECONDS_APART
            self._readings.append(self._latest)

    def _reading(self) -> _Reading:
        seconds = self._working.seconds, self.decoding.seconds, COMPILING.seconds
        return _Reading(self._read, self._missing, self._decoded, *seconds, time.monotonic())
