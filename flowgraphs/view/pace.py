"""Whether the receiver keeps up."""

import time
from collections import deque
from typing import NamedTuple

from tinsic_dsp.stopwatch import COMPILING, Stopwatch

_READINGS, _SECONDS_APART = 20, 0.25


class _Reading(NamedTuple):
    read: float  # recorded samples
    decoded: float
    working: float  # seconds
    decoding: float
    compiling: float


class Pace:
    """Relates the samples dealt with to the time spent at work, over the last few seconds.

    `working` runs while a block of this process is at work. Blocks in other processes show only
    through `decoding`, which is to run while any frame is inside the receiver's loop.
    """

    def __init__(self, working: Stopwatch) -> None:
        self.decoding = Stopwatch()
        self._working = working
        self._read = self._decoded = self._due = 0.0
        self._latest = self._reading()
        self._readings = deque([self._latest], maxlen=_READINGS)

    def note(self, read: float = 0.0, decoded: float = 0.0) -> None:
        """Record the recorded sample up to which the input has been read, or decoded."""
        self._read, self._decoded = max(self._read, read), max(self._decoded, decoded)
        self._latest = self._reading()
        if (now := time.monotonic()) >= self._due:
            self._due = now + _SECONDS_APART
            self._readings.append(self._latest)

    def samples_per_second(self, is_searching: bool) -> float | None:
        """The rate that the receiver could sustain, or None if it is too early to say.

        Reading runs ahead of decoding, so it counts only while no frames are found.
        """
        pairs = zip(self._latest, self._readings[0], strict=True)
        since = _Reading(*(now - then for now, then in pairs))
        samples = since.read if is_searching else since.decoded or since.read
        seconds = max(since.working, since.decoding) - since.compiling
        return samples / seconds if samples and seconds > 0 else None

    def _reading(self) -> _Reading:
        seconds = (watch.seconds for watch in (self._working, self.decoding, COMPILING))
        return _Reading(self._read, self._decoded, *seconds)
