"""Turning a stream that arrives in any pieces into fixed batches with their surroundings."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Generic, Protocol, TypeVar

from tinsic_dsp.frames import Samples
from tinsic_dsp.frontend.sample_buffer import SampleBuffer

Output = TypeVar("Output")


class Streaming(Protocol):
    """Takes a stream piece by piece, and gives its output as that becomes known."""

    def push(self, piece: Samples) -> Iterator[Samples]: ...

    def finish(self) -> Iterator[Samples]: ...


class Batching(ABC, Generic[Output]):
    """A streaming computation whose output does not depend on how its input is cut.

    `process` is called for each range of `batch` samples that begins at a multiple of `batch`,
    once `ahead` more have arrived. The buffer then shows those, `behind` earlier ones, and no more.
    A gap in the stream ends the run as the end of the stream would, and starts another.
    """

    buffer: SampleBuffer

    def __init__(self, batch: int, behind: int = 0, ahead: int = 0) -> None:
        self.batch, self.behind, self.ahead = batch, behind, ahead
        self._next: int | None = None

    def limit_batch(self, symbols: int | None, samples_per_symbol: float) -> None:
        """Work in batches of at most so many symbols. Call it before the first `push`."""
        if symbols:
            self.batch = min(self.batch, round(symbols * samples_per_symbol))

    def push(self, piece: Samples) -> Iterator[Output]:
        """Take the next piece of the stream and give the output that it completes."""
        if not piece.samples.size:
            return
        if self._next is None or piece.start != self.buffer.arrived:
            yield from self.finish()
            self.buffer = SampleBuffer(piece)
            self._next = piece.start - piece.start % self.batch
            self.open_run()
        else:
            self.buffer.append(piece)
        yield from self._advance(self.buffer.arrived - self.ahead - self.batch + 1)

    def finish(self) -> Iterator[Output]:
        """Give the rest of the output."""
        if self._next is not None:
            yield from self._advance(self.buffer.arrived)
            yield from self.close_run()
            self._next = None

    def open_run(self) -> None:
        """Reset whatever does not survive a gap."""

    @abstractmethod
    def process(self, begin: int, end: int) -> Iterator[Output]:
        """The output of one batch. The first and last of a run reach beyond the buffer's ends."""

    def close_run(self) -> Iterator[Output]:
        """The output that was still held back after the run's last batch."""
        return iter(())

    def _advance(self, limit: int) -> Iterator[Output]:
        while self._next is not None and self._next < limit:
            begin, self._next = self._next, self._next + self.batch
            self.buffer.show(begin - self.behind, self._next + self.ahead)
            yield from self.process(begin, self._next)


class Stage(Batching[Samples], ABC):
    """A `Batching` whose output is a stream of samples too."""
