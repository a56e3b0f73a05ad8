"""Finding slot edges and frame starts in a stream of symbols, and counting from them."""

import logging
import math
from collections.abc import Iterator

import numpy as np

from tinsic_dsp.frames import Samples
from tinsic_dsp.frontend.carrier import find_carrier, strongest_beams
from tinsic_dsp.frontend.edges import CERTAIN, edge_evidence, quiet_evidence
from tinsic_dsp.frontend.oscillator import rotate
from tinsic_dsp.frontend.stage import Stage
from tinsic_dsp.frontend.tracker import PhaseTracker
from tinsic_dsp.frontend.trials import Trial
from tinsic_dsp.waveforms.waveform import Waveform

_log = logging.getLogger(__name__)

_SHORTEST_BATCH = 16_384
_SLACK = 2  # symbols by which timing recovery may fall short of a recording's ends
_MOST_TRIALS = 64
_MOST_WARNINGS = 10
# Hints that break ties, in nats: recordings are often cut at a frame, and signals begin with one.
_CUT_HINT = 3.0
_ONSET_HINT = 1.5


class FrameRecovery(Stage):
    """Renumbers symbols from the start of the first frame that holds a signal.

    Silence before that frame is dropped. While the frame's start is in doubt, up to `patience`
    batches of one frame or more are held back. The carrier offset is left in.
    """

    def __init__(self, waveform: Waveform, patience: int = 8) -> None:
        self.waveform, self.layout = waveform, waveform.layout
        self.period = waveform.frame_symbols
        batch = math.ceil(_SHORTEST_BATCH / self.period) * self.period
        self._longest_hold = patience * batch
        self._margin = max(2 * self.layout.hop_symbols, self.layout.idle_symbols)
        super().__init__(batch, behind=self._longest_hold + self.period, ahead=self._margin)
        self._zero: int | None = None  # the input position of frame 0's first symbol
        self._emitted = 0  # the output position after the last symbol given out
        self._warnings = 0

    def open_run(self) -> None:
        self._done = self.tape.first - _SLACK  # the input before this has been dealt with
        self._tracker = PhaseTracker(self.layout, self._done)
        self._tracker.favour(self.tape.first, _CUT_HINT)
        self._locked = self._heard = False

    def process(self, begin: int, end: int) -> Iterator[Samples]:
        self._observe(begin, end)
        if end + self.ahead <= self.tape.end:
            yield from self._release(begin if self._tracker.is_sure() else end - self._longest_hold)

    def close_run(self) -> Iterator[Samples]:
        self._tracker.favour(self.tape.end, _CUT_HINT)
        end = self.tape.end + _SLACK
        last_start = end - (end - self._tracker.leader) % self.period
        yield from self._release(end if self._holds_signal(last_start) else last_start)

    def _observe(self, begin: int, end: int) -> None:
        """Give the tracker a batch's evidence. Mere noise is withheld, or it would wander off."""
        hop, idle, margin = self.layout.hop_symbols, self.layout.idle_symbols, self._margin
        low, high = self.tape.clip(begin - margin, end + margin)
        symbols = self.tape.read(low, high)
        carrier = find_carrier(strongest_beams(symbols, hop))
        if carrier is None:
            return
        # Mirrored, the ends of a recording do not look like edges.
        first, stop = self.tape.clip(begin, end)
        padding = (0, 0), (low - (first - margin), stop + margin - high)
        symbols = np.pad(rotate(symbols, -carrier), padding, mode="symmetric")
        edge = np.zeros(end - begin, np.float32)
        quiet = np.full(end - begin, CERTAIN if idle else 0, np.float32)
        seen = slice(first - begin, stop - begin)
        edge[seen] = edge_evidence(symbols, hop)[margin - hop :][: stop - first]
        if idle:
            quiet[seen] = quiet_evidence(symbols, idle)[margin:][: stop - first]
        if not self._heard and edge.max() > CERTAIN - 1e-3:
            self._heard = True
            self._tracker.favour(begin + int((edge > CERTAIN - 1e-3).argmax()), _ONSET_HINT)
        self._tracker.advance(begin, edge, quiet)

    def _release(self, horizon: int) -> Iterator[Samples]:
        """Give out the symbols before `horizon`, along the best path."""
        path = self._tracker.path(self._done)
        ends = [*(stretch.since for stretch in path[1:]), horizon]
        for stretch, until in zip(path, np.minimum(ends, horizon).tolist(), strict=True):
            if self._done < until and not self._locked:
                self._acquire(stretch.phase, until)
            elif self._done < until:
                self._follow(stretch.phase)
            if self._done < until and self._zero is not None:
                symbols = self.tape.read(self._done, until)
                yield from self.tape.label(symbols, self._done - self._zero, self._done)
                self._done, self._emitted = until, until - self._zero

    def _acquire(self, phase: int, until: int) -> None:
        """Lock to the first frame before `until` that holds a signal, or drop them all."""
        starts = range(self._done - (self._done - phase) % self.period, until, self.period)
        start = next(filter(self._holds_signal, starts), None)
        if start is None:
            self._done = until
            return
        start += self._correction(phase, start)
        # After a long gap, the count goes on from the nearest frame that it predicts.
        frame = 0 if self._zero is None else round((start - self._zero) / self.period)
        self._done = max(self._done, start)
        while frame * self.period + self._done - start < self._emitted:
            frame += 1
        self._zero, self._locked = start - frame * self.period, True

    def _follow(self, phase: int) -> None:
        """Move the count if the frames have moved, which usually means that samples were lost."""
        assert self._zero is not None
        if (phase - self._zero) % self.period == 0:
            return
        start = self._done + (phase - self._done) % self.period
        phase += self._correction(phase, start)
        # Only a small move is taken for a repeat and not for the loss of nearly a whole frame.
        longest_repeat = min(4 * self.layout.slot_symbols, self.period // 8)
        lost = (self._zero - phase + longest_repeat) % self.period - longest_repeat
        if lost:
            self._warn_of_jump(lost, (self._done - self._zero) // self.period)
        self._zero -= lost
        self._done -= min(lost, 0)

    def _holds_signal(self, start: int) -> bool:
        busy = self.tape.read(start, start + self.layout.busy_symbols)
        busy[:, : max(self._done - start, 0)] = 0
        return find_carrier(strongest_beams(busy, self.layout.hop_symbols)) is not None

    def _correction(self, phase: int, start: int) -> int:
        """By how many symbols trial decoding moves the frame at `start`, if `phase` is in doubt."""
        tracker = self._tracker
        rivals = tracker.contenders(CERTAIN, _MOST_TRIALS)
        if phase != tracker.leader or len(rivals) == 1:
            return 0
        # The first frame may be a stub, and the next is the better witness if there is one.
        if start < self._done - _SLACK and self._holds_signal(start + self.period):
            start += self.period
        trial = Trial(self.tape, start, self.waveform)
        half = self.period // 2
        shifts = [(rival - phase + half) % self.period - half for rival in rivals]
        best = next(filter(trial.decodes, shifts), None)
        if best is None:
            return 0
        level = tracker.lag((phase + best) % self.period) + _ONSET_HINT
        ties = [
            shift
            for shift in shifts
            if shift != best
            and (shift - best) % self.layout.slot_symbols == 0
            and tracker.lag((phase + shift) % self.period) <= level
        ]
        if ties and trial.decodes(ties[0]):
            self._warn(
                "too few slots are in use to show where frames begin; slot numbers may be off"
            )
        tracker.settle((phase + best) % self.period)
        return best

    def _warn_of_jump(self, lost: int, frame: int) -> None:
        cause = (
            f"{lost:,} symbols early; samples were lost" if lost > 0 else f"{-lost:,} symbols late"
        )
        self._warn(f"found the frame again after a jump in frame {frame}: it begins {cause}")

    def _warn(self, text: str) -> None:
        self._warnings += 1
        if self._warnings <= _MOST_WARNINGS:
            last = self._warnings == _MOST_WARNINGS
            _log.warning("%s%s", text, " (no more such warnings follow)" if last else "")
