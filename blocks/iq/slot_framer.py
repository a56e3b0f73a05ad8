"""From a stream of symbols to frames of slots."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from blocks.runtime import Block, parameter
from tinsic_dsp import Waveform
from tinsic_dsp.arrays import Indices
from tinsic_dsp.frames import Samples, Slots
from tinsic_dsp.layout import Layout


class SlotFramer(Block):
    """Cuts samples, one to a symbol, into frames: frame n begins at start = n * frame_symbols.

    Samples lost in a gap become NaN, so the receiver skips those slots and keeps its place. A
    frame that lies wholly in a gap is left out. Slots that lie before the stream's beginning or
    past its end, even in part, are empty.
    """

    waveform: Waveform = parameter(doc="The frame's layout")
    frames: int | None = parameter(None, "Ignore what follows this many frames", ge=1)

    def start(self) -> None:
        self._open: _Frame | None = None
        self._span: range | None = None  # from the stream's first symbol to its latest
        self._sent = 0

    def work(self, chunk: Samples) -> Iterator[Slots]:
        size, end = self.waveform.frame_symbols, chunk.start + chunk.samples.shape[1]
        if end == chunk.start:
            return
        span = self._span = range(self._span.start if self._span else chunk.start, end)
        for number in range(chunk.start // size, -(-end // size)):
            if self._open and self._open.number != number:
                yield from self._close(span)
            self._open = self._open or _Frame(number, self.waveform.layout, chunk)
            self._open.fill(chunk)
        if end % size == 0:
            yield from self._close(span)

    def flush(self) -> Iterator[Slots]:
        if self._span:
            yield from self._close(self._span)

    def _close(self, span: range) -> Iterator[Slots]:
        frame, self._open = self._open, None
        if frame and self._sent != self.frames and (slots := frame.within(span)):
            self._sent += 1
            yield slots


class _Frame:
    """A frame that is being filled."""

    def __init__(self, number: int, layout: Layout, first: Samples) -> None:
        self.number, self.layout = number, layout
        self.begin = number * layout.frame_symbols
        self.air = np.full((len(first.samples), layout.frame_symbols), np.nan, np.complex64)
        self.positions = self._positions_by(first)
        self.epochs = np.full(layout.slots, first.epoch, np.float64)
        self.carrier = 0.0

    def fill(self, chunk: Samples) -> None:
        lead = chunk.start - self.begin
        part = chunk.samples[:, max(0, -lead) : self.layout.frame_symbols - lead]
        self.air[:, max(0, lead) :][:, : part.shape[1]] = part
        self.carrier = chunk.carrier
        later = self.layout.slot_starts() >= lead
        self.positions[later] = self._positions_by(chunk)[later]
        self.epochs[later] = chunk.epoch

    def within(self, span: range) -> Slots | None:
        """The frame with only the slots that lie inside `span`, or None if none does."""
        hop, busy = self.layout.hop_symbols, self.layout.busy_symbols
        first = max(0, -((self.begin - span.start) // hop) * hop)
        last = min(busy, (span.stop - self.begin) // hop * hop)
        if first >= last:
            return None
        self.air[:, :first] = self.air[:, last:busy] = 0
        slots = Slots.from_air(self.number, self.layout, self.air, self.positions)
        epochs = self.epochs if self.epochs.any() else None
        return replace(slots, carrier=self.carrier, epochs=epochs)

    def _positions_by(self, chunk: Samples) -> Indices:
        """Where each slot begins in the recording, reckoned from `chunk`."""
        symbols = self.layout.slot_starts() + (self.begin - chunk.start)
        return np.rint(chunk.origin + symbols * chunk.stride).clip(0).astype(np.int64)
