"""Finding slot edges and frame starts in a stream of symbols, and counting from them."""

import math
from collections import deque
from collections.abc import Iterator
from functools import partial

import numpy as np

from tinsic_dsp.arrays import Reals
from tinsic_dsp.frames import Samples
from tinsic_dsp.frontend.carrier import find_carrier, strongest_beams
from tinsic_dsp.frontend.edges import CERTAIN, frame_evidence, margin_for
from tinsic_dsp.frontend.jumps import LONGEST_SLIP, SLACK, FrameWarnings, near_cut
from tinsic_dsp.frontend.stage import Stage
from tinsic_dsp.frontend.tracker import Lead, PhaseTracker
from tinsic_dsp.frontend.trials import Receiver, TrialDecoding, built_in_receiver
from tinsic_dsp.waveforms.waveform import Waveform

_SHORTEST_BATCH = 16_384
_MOST_TRIALS = 64
# With a clear edge in under this fraction of the hops, the clock and the frame are easily lost.
_SPARSE = 0.2
# Hints that break ties, in nats: recordings are often cut at a frame, and signals begin with one.
_CUT_HINT = 10.0
_ONSET_HINT = 1.5


class FrameRecovery(Stage):
    """Renumbers symbols from the start of the first frame that holds a signal.

    Silence before that frame is dropped. While the frame's start is in doubt, up to `patience`
    batches of one frame or more are held back. So they are while no frame gives a message, because
    the signal may then be a foreign one. The carrier offset is left in.
    """

    def __init__(
        self, waveform: Waveform, patience: int = 8, receiver: Receiver | None = None
    ) -> None:
        self._receiver = receiver or partial(built_in_receiver, waveform)
        self.layout = waveform.layout
        self.period = waveform.frame_symbols
        batch = math.ceil(_SHORTEST_BATCH / self.period) * self.period
        self._longest_hold = patience * batch
        super().__init__(
            batch, behind=self._longest_hold + 2 * self.period, ahead=margin_for(self.layout)
        )
        self._zero: int | None = None  # the input position of frame 0's first symbol
        self._emitted = 0  # the output position after the last symbol given out
        self._warnings = FrameWarnings()

    def open_run(self) -> None:
        self._done = self.buffer.first - SLACK  # the input before this has been dealt with
        self._tracker = PhaseTracker(self.layout, self._done)
        self._hint_cut(self.buffer.first)
        self._locked = self._heard = False
        self._doubted_until = self._done  # a path that began before this was a rival from the start
        self._sparse: deque[int] = deque(maxlen=self._longest_hold // self.batch + 4)  # batches
        self._tried: dict[int, bool] = {}  # whether the frame at each start gave a message
        self._surplus = 0  # symbols by which jumps that were no loss have advanced the count

    def process(self, begin: int, end: int) -> Iterator[Samples]:
        # Mere noise is withheld from the tracker, or it would wander off in a long silence.
        if evidence := frame_evidence(self.buffer, begin, end, self.layout):
            self._hint_onset(begin, evidence[0])
            self._tracker.advance(begin, *evidence)
        if not evidence or self._is_sparse(evidence[0], begin, end):
            self._sparse.append(begin)
        settled = self._tracker.is_sure(begin) or (self._locked and not evidence)
        # The end of the run brings a hint of its own, which is worth waiting for.
        ending = end + self.ahead > self.buffer.end
        overdue = end - self._longest_hold
        yield from self._release(begin if settled and not ending else overdue, overdue)

    def close_run(self) -> Iterator[Samples]:
        self._hint_cut(self.buffer.end)
        end = self.buffer.end + SLACK
        last_start = end - (end - self._tracker.leader) % self.period
        is_frame = self._holds_signal(last_start, end)
        is_frame = is_frame and (not self._locked or self._holds_message(last_start))
        yield from self._release(end if is_frame else last_start, end)

    def _is_sparse(self, edge: Reals, begin: int, end: int) -> bool:
        first, stop = self.buffer.clip(begin, end)
        hops = np.arange(first - begin, stop - begin, self.layout.hop_symbols)
        return bool(np.mean(np.maximum.reduceat(edge, hops) > CERTAIN / 2) < _SPARSE)

    def _hint_cut(self, position: int) -> None:
        for near in near_cut(position):
            self._tracker.favour(near, _CUT_HINT)

    def _hint_onset(self, begin: int, edge: Reals) -> None:
        if not self._heard and len(clear := np.flatnonzero(edge > 0.99 * CERTAIN)):
            self._heard = True
            # One edge is too blurred to give the symbol, so the hint only chooses among slots.
            onset, reach = begin + int(clear[0]), self.layout.hop_symbols // 2
            for near in range(onset - reach, onset + reach):
                self._tracker.favour(near, _ONSET_HINT)

    def _release(self, horizon: int, overdue: int) -> Iterator[Samples]:
        """Give out the symbols before `horizon`, along the best path. Those `overdue` must go."""
        path = self._tracker.path(self._done)
        ends = [*(stretch.since for stretch in path[1:]), self.buffer.end + SLACK]
        first = 0
        if self._done < horizon and not self._locked and len(path) > 1:
            proofs = (
                self._first_proven(stretch.phase, max(stretch.since, self._done), end)
                for stretch, end in zip(path, ends, strict=True)
            )
            first = next((index for index, start in enumerate(proofs) if start is not None), 0)
        for index, (stretch, end) in enumerate(zip(path, ends, strict=True)):
            until = min(end, horizon)
            if index < first:  # a foreign signal led the path before the users came
                self._done = max(self._done, until)
            elif self._done < until and not self._locked:
                self._acquire(stretch.phase, until, end, overdue)
                if not self._locked and self._done < until:
                    return
            elif self._done < until:
                yield from self._follow(stretch)
            if self._done < until and self._zero is not None:
                symbols = self.buffer.read(self._done, until)
                yield from self.buffer.label(symbols, self._done - self._zero, self._done)
                self._done, self._emitted = until, until - self._zero

    def _acquire(self, phase: int, until: int, end: int, overdue: int) -> None:
        """Lock to the first frame before `until` with a signal before `end`, or drop them all.

        Frames that give no message are dropped if a later one does, and else kept until overdue.
        """
        start = self._first_signal(phase, until, end)
        if start is not None and (shift := self._correction(phase, start)):
            start = self._first_signal(phase + shift, until + self.period, end)
        if start is None:
            self._done = until
            return
        proven = self._first_proven(start, start, self.buffer.end)
        if proven is None and self._done >= overdue:
            return
        if proven is not None and proven >= max(until, start + 1):
            self._done = until
            return
        start = start if proven is None else proven
        # After a long gap, the count goes on from the nearest frame that it predicts.
        frame = 0 if self._zero is None else round((start - self._zero) / self.period)
        self._done = max(self._done, start)
        while frame * self.period + self._done - start < self._emitted:
            frame += 1
        self._zero, self._locked = start - frame * self.period, True
        self._doubted_until = self._done + self.layout.slot_symbols

    def _follow(self, stretch: Lead) -> Iterator[Samples]:
        """Move the count if the frames have moved. Only a loss of samples leaves a gap."""
        assert self._zero is not None
        phase = stretch.phase
        if (phase - self._zero) % self.period == 0:
            return
        start = self._done + (phase - self._done) % self.period
        phase += self._correction(phase, start)
        if not (lost := (self._zero - phase) % self.period):
            return
        cause, position = self._cause_of_jump(stretch.since, phase), self._done - self._zero
        back, slot = self.period - lost, self.layout.slot_symbols
        # A slip of the clock or a miscount of slots is likelier than the loss of almost a frame.
        is_slip = back < lost and (back <= LONGEST_SLIP or back % slot == 0)
        # If nothing was lost, the count keeps near the time that has passed, but skips no message.
        is_nearer = cause and abs(self._surplus - back) < abs(self._surplus + lost)
        if is_slip or (is_nearer and not self._messages(phase, self._done, self._done + back)):
            lost = -back
        self._surplus += lost if cause else 0
        self._warnings.jump(position // self.period, lost, cause)
        if lost > 0 and cause:
            empty = np.zeros((self.buffer.antennas, lost), np.complex64)
            yield from self.buffer.label(empty, position, self._done - lost)
        self._zero -= lost
        self._done -= min(lost, 0)

    def _cause_of_jump(self, since: int, phase: int) -> str | None:
        """What explains that the best path took another phase at `since`, if a loss need not."""
        if since <= self._doubted_until:
            return "its start had been in doubt, and earlier slot numbers are off"
        if any(since - 2 * self.batch < begin <= since for begin in self._sparse):
            return "too few users had been heard to follow it"
        assert self._zero is not None
        sides = (self._zero, self._done - self.period), (phase, self._done)
        fewest = _SPARSE * self.layout.slots
        if any(self._messages(own, begin, begin + self.period) < fewest for own, begin in sides):
            return "too few users decode to follow it"
        return None

    def _messages(self, phase: int, begin: int, end: int) -> int:
        """How many messages the slots give that reach into a range, if frames have that phase."""
        count = 0
        for start in self._starts(phase, begin, end):
            hops = start + self.layout.hop_starts()
            inside = ((begin < hops + self.layout.hop_symbols) & (hops < end)).any(axis=1)
            count += self._trial(start).count(0, np.flatnonzero(inside))
        return count

    def _first_proven(self, phase: int, begin: int, end: int) -> int | None:
        return next(filter(self._holds_message, self._starts(phase, begin, end)), None)

    def _holds_message(self, start: int) -> bool:
        if not self._holds_signal(start, self.buffer.end):
            return False
        if (holds := self._tried.get(start)) is None:
            holds = self._trial(start).holds_a_message()
            self._tried = {
                at: was for at, was in self._tried.items() if at > self._done - self.period
            }
            if holds or start + self.period <= self.buffer.end:
                self._tried[start] = holds
        return holds

    def _first_signal(self, phase: int, until: int, end: int) -> int | None:
        starts = self._starts(phase, self._done, until)
        return next((start for start in starts if self._holds_signal(start, end)), None)

    def _starts(self, phase: int, begin: int, end: int) -> range:
        """Where the frames of that phase begin that reach into a range."""
        return range(begin - (begin - phase) % self.period, end, self.period)

    def _trial(self, start: int) -> TrialDecoding:
        return TrialDecoding(self.buffer, start, self.layout, self._receiver)

    def _holds_signal(self, start: int, end: int) -> bool:
        busy = self.buffer.read(start, min(start + self.layout.busy_symbols, max(start, end)))
        busy[:, : max(self._done - start, 0)] = 0
        return find_carrier(strongest_beams(busy, self.layout.hop_symbols)) is not None

    def _correction(self, phase: int, start: int) -> int:
        """By how many symbols trial decoding moves the frame at `start`, if `phase` is in doubt."""
        tracker, half = self._tracker, self.period // 2
        rivals = tracker.contenders(CERTAIN, _MOST_TRIALS)
        if phase != tracker.leader or len(rivals) == 1:
            return 0
        # The first frame may be a stub, and the next is the better witness if there is one.
        if start < self._done - SLACK and self._holds_signal(start + self.period, self.buffer.end):
            start += self.period
        lags = {(rival - phase + half) % self.period - half: tracker.lag(rival) for rival in rivals}
        alignment = self._trial(start).judge(lags)
        if alignment is None:
            return 0
        if alignment.in_doubt:
            has_idle = self.layout.busy_symbols < self.period
            lack = "too few slots are in use" if has_idle else "the waveform has no idle symbols"
            self._warnings.warn(f"{lack} to show where frames begin; slot numbers may be off")
        tracker.settle((phase + alignment.shift) % self.period)
        return alignment.shift
