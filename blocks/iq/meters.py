"""Sinks that only count, for the progress bar and the summary."""

from collections.abc import Callable

from blocks.runtime import Block, parameter
from tinsic_dsp.frames import Bursts, Decoded, Samples
from tinsic_dsp.frontend.clipping import Clipping
from tinsic_dsp.iq.samples.presence import holds_bursts, holds_signal

# A signal that shows only in the spectrum is a steady one, so a look now and then finds it.
_CHUNKS_PER_SPECTRUM = 8


class SampleMeter(Block):
    """Counts the samples that arrived and those that were lost, and looks for any signal.

    At the end it warns if they were clipped.
    """

    piggyback = True

    def __post_init__(self) -> None:
        self.samples = self.lost = self.gaps = self._chunks = 0
        self.saw_signal = False
        self.clipping = Clipping()

    def work(self, chunk: Samples) -> None:
        if missing := max(0, chunk.start - self.samples - self.lost):
            self.lost += missing
            self.gaps += 1
        self.samples += chunk.samples.shape[1]
        look = holds_bursts if self._chunks % _CHUNKS_PER_SPECTRUM else holds_signal
        self.saw_signal = self.saw_signal or look(chunk.samples[0])
        self._chunks += 1
        self.clipping.add(chunk.samples)

    def flush(self) -> None:
        self.clipping.warn()


class MessageCounter(Block):
    """Counts frames and messages, and can end the run after a number of frames."""

    piggyback = True

    limit: int | None = parameter(None, "Frames after which to call `enough`", ge=1)
    enough: Callable[[], None] | None = parameter(None, "Such as the flowgraph's `stop`")

    def __post_init__(self) -> None:
        self.frames = self.messages = 0

    def work(self, decoded: Decoded) -> None:
        self.frames += 1
        self.messages += len(decoded)
        if self.frames == self.limit and self.enough:
            self.enough()


class BurstCounter(Block):
    """Counts the frames and the messages that are sent."""

    piggyback = True

    def __post_init__(self) -> None:
        self.frames = self.messages = 0

    def work(self, bursts: Bursts) -> None:
        self.frames += 1
        self.messages += len(bursts.slot)
