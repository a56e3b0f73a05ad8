"""From a channel's windows to the samples of a recording."""

from collections.abc import Iterator

import numpy as np

from blocks.frontend.staged import oversampling_parameter
from blocks.runtime import Block, parameter
from tinsic_dsp.arrays import Complexes
from tinsic_dsp.frames import Samples
from tinsic_dsp.frontend.resampling import Resampling, rate_change
from tinsic_dsp.windows import Window


class WindowSampler(Block):
    """Joins windows into one stream, adding where they overlap, and samples that at any rate.

    It takes the pulse shaper's place when the channel has shaped each user's pulses itself. The
    windows must hold neither noise nor copies of their neighbours, so `wrap` must be off.
    """

    role = "sampler"

    samples_per_symbol: float = oversampling_parameter()
    advance: float = parameter(0.0, "Symbols by which the first sample is late", ge=0, lt=1)
    clock_ppm: float = parameter(0.0, "How fast the symbol clock runs, in ppm", ge=-1e4, le=1e4)
    clock_drift: float = parameter(0.0, "The growth of clock_ppm with each symbol", ge=-1, le=1)

    def start(self) -> None:
        self._stage: Resampling | None = None
        self._tail: Complexes = np.zeros((1, 0), np.complex64)  # what later windows may add to
        self._position = 0  # of the tail's first sample in the stream

    def work(self, window: Window) -> Iterator[Samples]:
        rate, samples = window.oversampling, window.samples.copy()
        if self._stage is None:
            self._stage, self._position = self._resampler(window), -round(window.zero * rate)
        samples[:, : self._tail.shape[1]] += self._tail
        whole, self._tail = np.hsplit(samples, [window.layout.frame_symbols * rate])
        self._least_tail = round(window.zero * rate)
        yield from self._send(whole)

    def flush(self) -> Iterator[Samples]:
        if self._stage:
            heard = np.flatnonzero(self._tail.any(axis=0)).max(initial=-1) + 1
            yield from self._send(self._tail[:, : max(heard, self._least_tail)])
            yield from self._stage.finish()

    def _send(self, samples: Complexes) -> Iterator[Samples]:
        assert self._stage is not None
        start, self._position = self._position, self._position + samples.shape[1]
        for piece in self._stage.push(Samples(samples, start)):
            yield Samples(piece.samples, piece.start, piece.start)

    def _resampler(self, window: Window) -> Resampling:
        rate, nominal = window.oversampling, 1 / self.samples_per_symbol
        highest = (1 + window.rolloff) / 2 + max(map(abs, window.search.carriers))
        bank = rate_change(rate * nominal, highest / rate).bank
        step, drift = nominal * (1 + 1e-6 * self.clock_ppm), nominal**2 * 1e-6 * self.clock_drift
        return Resampling(bank, rate * step, rate * drift, rate * self.advance)
