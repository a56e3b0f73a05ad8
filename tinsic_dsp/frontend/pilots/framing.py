"""Finding frame starts by the pilots, which differ from slot to slot, and counting from them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tinsic_dsp.arrays import Doubles, Indices
from tinsic_dsp.frames import Samples
from tinsic_dsp.frontend.jumps import LONGEST_SLIP, SLACK, FrameWarnings
from tinsic_dsp.frontend.pilots.edges import likely_starts
from tinsic_dsp.frontend.pilots.evidence import FOUND, PRESENT, PilotEvidence
from tinsic_dsp.frontend.stage import Stage
from tinsic_dsp.waveforms.waveform import Waveform

_MOST_STARTS = 16  # tried in one search


@dataclass(frozen=True)
class _Lock:
    """The position of some frame's first symbol, and the rough carrier offset."""

    start: int
    offset: float


class PilotFrameRecovery(Stage):
    """Renumbers symbols from the start of the first frame that holds a signal.

    Silence before that frame is dropped. Until a frame is found, `patience` frames are held back.
    The carrier offset is left in.
    """

    def __init__(self, waveform: Waveform, patience: int = 8) -> None:
        self._evidence, self.layout = PilotEvidence(waveform), waveform.layout
        self.period, slot = waveform.frame_symbols, waveform.slot_symbols
        self._longest_hold = patience * self.period
        super().__init__(self.period, behind=self._longest_hold + self.period, ahead=2 * slot)
        self._lock: _Lock | None = None  # its start is that of frame 0
        self._emitted = 0  # the output position after the last symbol given out
        self._warnings = FrameWarnings()

    def open_run(self) -> None:
        self._done = self.buffer.first - SLACK  # the input before this has been dealt with
        self._confirmed = self._done  # the end of the last slot that showed its pilots

    def process(self, begin: int, end: int) -> Iterator[Samples]:
        if not self._follow(begin, end) and (found := self._search(begin, end)):
            if self._lock is None:
                self._acquire(found)
            else:
                self._move(found)
            self._follow(begin, end)
        if self._lock is None:
            self._done = max(self._done, end - self._longest_hold)
            return
        # What follows the last pilots waits for one batch, since samples may have been lost in it.
        yield from self._release(max(begin, self._confirmed))

    def close_run(self) -> Iterator[Samples]:
        if self._lock:
            end = self.buffer.end + SLACK
            last = end - (end - self._lock.start) % self.period
            yield from self._release(end if self._holds_signal(self._lock, last, end) else last)

    def _release(self, until: int) -> Iterator[Samples]:
        assert self._lock is not None
        zero = self._lock.start
        begin = max(self._done, zero + self._emitted)
        if begin < until:
            yield from self.buffer.label(self.buffer.read(begin, until), begin - zero, begin)
            self._done, self._emitted = until, until - zero

    def _weigh(
        self, lock: _Lock, begin: int, end: int, offsets: Doubles
    ) -> tuple[Indices, Doubles]:
        """The starts of the slots that begin in a range, and their evidence at each offset."""
        layout, buffer = self.layout, self.buffer
        starts = begin + (lock.start + layout.slot_starts() - begin) % self.period
        wanted = np.flatnonzero((starts < end) & (starts >= buffer.first - SLACK))
        evidence = np.zeros((len(wanted), len(offsets)))
        for row, slot in enumerate(wanted.tolist()):
            burst = buffer.read(starts[slot], starts[slot] + layout.slot_symbols)
            evidence[row] = self._evidence.weigh(burst, slot, offsets)
        return starts[wanted], evidence

    def _holds_signal(self, lock: _Lock, begin: int, end: int) -> bool:
        return bool(self._weigh(lock, begin, end, np.array([lock.offset]))[1].sum() >= PRESENT)

    def _follow(self, begin: int, end: int) -> bool:
        """Whether the pilots are where they are expected. It follows the carrier's drift."""
        if self._lock is None:
            return False
        offsets = self._lock.offset + self._evidence.step * np.array([0, -0.5, 0.5])
        starts, evidence = self._weigh(self._lock, begin, end, offsets)
        best = evidence[:, (column := int(evidence.sum(axis=0).argmax()))]
        if best.sum() < PRESENT:
            return False
        self._lock = _Lock(self._lock.start, float(offsets[column]))
        last = starts[best >= min(PRESENT, best.max())].max()
        self._confirmed = min(int(last) + self.layout.slot_symbols, self.buffer.end)
        return True

    def _search(self, begin: int, end: int) -> _Lock | None:
        """Try each slot's pilots at each offset, wherever a slot seems to begin."""
        evidence, length = self._evidence, self.layout.slot_symbols
        low, high = self.buffer.clip(begin - length, end + self.ahead)
        for place in likely_starts(self.buffer.read(low, max(low, high)), length, _MOST_STARTS):
            burst = self.buffer.read(low + place, low + place + length)
            slots = range(self.layout.slots)
            table = np.array([evidence.weigh(burst, slot, evidence.offsets) for slot in slots])
            slot, column = np.unravel_index(table.argmax(), table.shape)
            lock = _Lock(low + place - int(slot) * length, float(evidence.offsets[column]))
            others = self._weigh(lock, begin, end, np.array([lock.offset]))[1]
            if max(table.max(), others.sum()) >= FOUND:
                return lock
        return None

    def _acquire(self, found: _Lock) -> None:
        """Count from the first frame that was held back and shows pilots."""
        start = self._done - (self._done - found.start) % self.period
        while start < found.start:
            if self._holds_signal(found, max(start, self._done), start + self.period):
                break
            start += self.period
        self._lock = _Lock(start, found.offset)

    def _move(self, found: _Lock) -> None:
        """Move the count to where the frames are now. Usually, samples were lost."""
        assert self._lock is not None
        lost = (self._lock.start - found.start + LONGEST_SLIP) % self.period - LONGEST_SLIP
        if lost:
            self._warnings.jump(self._emitted // self.period, lost)
        self._lock = _Lock(self._lock.start - lost, found.offset)
